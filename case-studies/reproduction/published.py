"""The paper's figures. Its times are in seconds, from two Xeon E5-2680 with limits of 30 minutes and 10 GB.

A route has (automaton states, product states, time); None is a dash in the paper.
"""

from typing import Any

_SHORT = "< 0.1"

# k: automaton, SCC, cut size, time for the cut, extension checks, iterations, time for power, and the rank method's
# times for positivity and for the values.
COMPLETE: dict[int, tuple[Any, ...]] = {
    5: (193, 258, 32, 0.1, 10124, 215, _SHORT, 0.5, 0.4),
    6: (449, 578, 64, 0.1, 40717, 282, _SHORT, 4.3, 4.3),
    7: (1025, 1282, 128, 0.9, 172102, 358, 0.1, 56.5, 56.9),
    8: (2305, 2818, 256, 1.8, 929413, 443, 0.1, 830.8, 835.1),
    9: (5121, 6146, 512, 17.9, 6818124, 537, 0.1, None, None),
}
NEARLY_COMPLETE: dict[int, tuple[Any, ...]] = {
    5: (193, 250, None, None, None, 52, _SHORT, 0.4, None),
    6: (449, 569, None, None, None, 78, _SHORT, 4.1, None),
    7: (1025, 1272, None, None, None, 112, _SHORT, 54.4, None),
    8: (2305, 2807, None, None, None, 155, 0.1, 844.0, None),
    9: (5121, 6134, None, None, None, 205, 0.1, None, None),
}

# By family and k: PRISM's standard route, PRISM with Rabinizer, the UBA procedure, its positivity time, its cut time.
BRP: dict[str, dict[int, tuple[Any, ...]]] = {
    "A": {
        4: ((33, 61025, 0.4), None, (6, 34118, 0.3), None, None),
        6: ((129, 62428, 0.5), None, (8, 36164, 0.2), None, None),
        8: ((513, 64715, 0.6), None, (10, 38207, 0.3), None, None),
        14: ((32769, 83845, 4.2), None, (16, 44340, 0.3), None, None),
        16: ((131073, None, None), None, (18, 46390, 0.3), None, None),
        48: (None, None, (50, 79206, 0.8), None, None),
    },
    "B": {
        4: ((33, 75026, 0.4), None, (6, 68474, 1.3), 1.0, None),
        6: ((129, 97754, 0.5), None, (8, 99460, 1.7), 1.3, None),
        8: ((513, 134943, 0.7), None, (10, 136427, 2.6), 2.1, None),
        14: ((32769, 444653, 4.9), None, (16, 246346, 6.8), 6.1, None),
        16: ((131037, None, None), None, (18, 282699, 8.9), 8.0, None),
        48: (None, None, (50, 843414, 72.4), 70.3, None),
    },
    "phi": {
        4: ((122, 62162, 1.7), (18, 60642, 0.6), (6, 34118, 0.6), None, None),
        6: ((4602, 72313, 3.3), (66, 61790, 0.6), (8, 36164, 0.5), None, None),
        8: (None, (258, 63698, 1.0), (10, 38207, 0.6), None, None),
        10: (None, (1026, 66739, 3.8), (12, 40249, 0.7), None, None),
        12: (None, (4098, 71660, 38.5), (14, 42293, 1.0), None, None),
        14: (None, (16386, 79576, 925.5), (16, 44340, 5.8), None, None),
        16: (None, None, (18, 46390, 132.9), None, None),
    },
    "psi": {
        1: ((6, 29358, 0.7), (5, 29358, 0.4), (4, 31422, 0.3), _SHORT, None),
        2: ((17, 37678, 0.9), (7, 35630, 0.5), (8, 41822, 5.4), 4.8, 0.2),
        3: ((65, 39726, 1.1), (11, 37678, 0.5), (14, 45934, 5.8), 5.2, 0.2),
        4: ((314, 43806, 1.5), (23, 41758, 0.6), (22, 54126, 6.6), 5.8, 0.3),
        5: ((1443, 47902, 2.3), (59, 45854, 0.9), (32, 62334, 7.3), 6.5, 0.3),
        6: ((9016, 56029, 5.3), (167, 53997, 2.1), (44, 78669, 10.3), 9.5, 0.2),
        7: ((67964, None, None), (491, 58081, 9.6), (58, 86853, 11.3), 10.4, 0.2),
        8: (None, (1463, 66217, 76.1), (74, 103157, 15.0), 13.9, 0.3),
        9: (None, (4379, 70291, 783.7), (92, 111321, 16.8), 15.2, 0.3),
        10: (None, None, (112, 127562, 22.7), 20.1, 0.3),
    },
}

SIZE_CLASSES = (1, 2, 3, 4, 5, 7, 10, 20)
FORMULAS_UP_TO_SIZE = {"NBA": (12, 49, 103, 145, 158, 176, 181, 188), "UBA": (12, 42, 74, 108, 123, 153, 168, 180)}
"""The counts of Table 6, which the paper made with Spot 2.7."""
FORMULAS_UP_TO_SIZE_SPOT_2_13 = {
    "NBA": (8, 45, 103, 149, 163, 181, 186, 188),
    "UBA": (8, 39, 88, 131, 143, 165, 179, 182),
}

# The paper prints no probabilities. These come from Storm, and from summing over paths.
_FIRST_ACK = {
    4: 0.01,
    6: 0.02,
    8: 0.000498,
    10: 0.00020596,
    12: 8.9996e-6,
    14: 2.1984e-6,
    16: 1.3216408e-7,
    48: 7.647547900481655e-23,
}


def probability(family: str, k: int) -> float | None:
    """The reference probability for that member of a family, where there is one."""
    if family in ("A", "phi"):
        return _FIRST_ACK.get(k)
    return {"complete": 1, "nearly": 0, "B": 0, "psi": int(k > 1)}[family]
