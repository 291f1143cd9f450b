"""What a front end such as `bridge` may use beyond the public names. It is not public, and changes with them.

Apart from this module, a front end imports only `ubacore` itself, `errors`, `text`, `isolation` and `ltl.formula`.
"""

from ubacore.automata.writer import quoted
from ubacore.chain import EPSILON, ROW_SUM_TOLERANCE
from ubacore.checking import check_with
from ubacore.jit import Bools, Floats, Ints, clock, load_before_forking, loading_ahead, loading_seconds
from ubacore.ltl.spot_translator import spot_version, unrolled
from ubacore.ltl.translation import automaton_for
from ubacore.options import Options
from ubacore.processes import die_with_parent
from ubacore.products.graph import indices, offsets, owners
from ubacore.result import NODES_DRAWN, Statistics
from ubacore.solvers.values import NEGLIGIBLE, Values
from ubacore.threads import available as available_cores
from ubacore.threads import share_cores

__all__ = [
    "EPSILON",
    "NEGLIGIBLE",
    "NODES_DRAWN",
    "ROW_SUM_TOLERANCE",
    "Bools",
    "Floats",
    "Ints",
    "Options",
    "Statistics",
    "Values",
    "automaton_for",
    "available_cores",
    "check_with",
    "clock",
    "die_with_parent",
    "indices",
    "load_before_forking",
    "loading_ahead",
    "loading_seconds",
    "offsets",
    "owners",
    "quoted",
    "share_cores",
    "spot_version",
    "unrolled",
]
