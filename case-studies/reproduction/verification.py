"""Today's sizes and probabilities against the published ones, and against each other."""

import math
from collections.abc import Iterator

from reproduction import published
from reproduction.cells import OK, Measurement
from reproduction.plan import Cell

KNOWN_DIFFERENCES = [
    "In Table 1, our extension checks are the pairs of runs that our cut algorithm examines. That depends on the order "
    "of the search, so they are shown and not checked.",
    "In Table 3, the product of B^200 is larger than that of B^1000. A run of B^k goes on only if no acknowledgement "
    "comes in the k steps after a retransmission, and a chunk is acknowledged or given up within about 515 steps. So "
    "for k = 200, runs get through all 16 chunks. For k = 1000, the wait must include giving up, after which the "
    "protocol is back at the first chunk. Those runs never get past the second chunk, and the product covers an eighth "
    "of the chain.",
    "Table 3 prints 131,037 states for the deterministic automaton of B^16. It has 2^17 + 1 = 131,073, like that of "
    "A^16.",
    "The paper does not define its deterministic automata for Table 3. Ours have the same languages and numbers of "
    "states, but their products differ. PRISM's own DRAs in Tables 4 and 5 depend on its version and on how the "
    "formula is written. The sizes on these routes are shown, and not checked.",
    "The paper used Spot 2.7. Spot 2.13 no longer shrinks the UBA of φ^k to k + 2 states from k = 14 on, so those "
    "sizes in Table 4 are not checked. Spot's version changes Table 6 too, which is checked against known counts for "
    "2.13.",
    "From k = 500 on, φ^k and ψ^k are given with a step bound; up to there they are written out with X for every "
    "route.",
]


def size_classes(sizes: list[int]) -> tuple[int, ...]:
    return tuple(sum(size <= bound for size in sizes) for bound in published.SIZE_CLASSES)


def mismatches(results: dict[Cell, Measurement], spot_version: str | None) -> Iterator[str]:
    for cell, measurement in results.items():
        if measurement.status == "failed" and cell.route not in ("prism", "rabinizer", "storm"):
            yield f"{cell.key} failed: {measurement.details['message']}"
        if measurement.status != OK:
            continue
        for name, (found, expected) in _sizes(cell, measurement, spot_version).items():
            if expected is not None and found != expected:
                yield f"{cell.key}: {name} is {found}, not {expected}"
        if measurement.value is None:
            continue
        default = results[cell._replace(route="default")].value
        for name, value in (("the reference", published.probability(cell.family, cell.k)), ("our default", default)):
            # PRISM's iteration stops at a change of 1e-6, which can leave a somewhat larger error.
            if value is not None and not math.isclose(measurement.value, value, rel_tol=1e-4, abs_tol=1e-280):
                yield f"{cell.key}: the probability is {measurement.value}, but {name} is {value}"


def _sizes(cell: Cell, measurement: Measurement, spot_version: str | None) -> dict[str, tuple[object, object]]:
    family, k, route = cell
    details = measurement.details
    if route == "spot":
        known = {"2.13": published.FORMULAS_UP_TO_SIZE_SPOT_2_13, "2.7": published.FORMULAS_UP_TO_SIZE}
        expected = known.get(".".join((spot_version or "").split(".")[:2]), {})
        return {f"the {kind} row": (size_classes(sizes), expected.get(kind)) for kind, sizes in details.items()}
    if route in ("power", "rank") and (
        row := (published.COMPLETE if family == "complete" else published.NEARLY_COMPLETE).get(k)
    ):
        found = {
            "the automaton": measurement.automaton,
            "the SCC": details["scc_size"],
            "the cut": details.get("cut_size"),
        }
        return {name: (size, expected) for (name, size), expected in zip(found.items(), row, strict=False)}
    if route == "paper" and k in published.BRP[family] and not (family == "phi" and k >= 14):
        automaton, product, _ = published.BRP[family][k][2]
        return {"the automaton": (measurement.automaton, automaton), "the product": (measurement.product, product)}
    return {}
