"""What a front end such as `bridge` may use beyond the public names. It is not public, and changes with them.

Apart from this module, a front end imports only `ubacore`, `errors`, `text`, `isolation`, `workers` and `ltl.formula`.
"""

from ubacore.automata.writer import quoted
from ubacore.chain import EPSILON, ROW_SUM_TOLERANCE, SMALLEST, Conditioned, Rewards, doubles_of
from ubacore.checking import check_with, require_count
from ubacore.jit import Bools, Floats, Ints, clock, load_before_forking, load_routes, loading_ahead, loading_seconds
from ubacore.ltl.spot_translator import parse_spot, spot_version, unrolled
from ubacore.ltl.translation import automaton_for
from ubacore.options import Options
from ubacore.processes import is_own_process, own_process
from ubacore.products.graph import indices, offsets, owners
from ubacore.questions import conditioned_with, long_run_with, reward_with
from ubacore.result import NODES_DRAWN, ROUNDED_ENTRIES, Statistics, Witness, Witnesses
from ubacore.scratch import ScratchFolder, scratch_path
from ubacore.solvers.values import LARGEST, NEGLIGIBLE, Values
from ubacore.threads import available as available_cores
from ubacore.threads import share_cores

__all__ = [
    "EPSILON",
    "LARGEST",
    "NEGLIGIBLE",
    "NODES_DRAWN",
    "ROUNDED_ENTRIES",
    "ROW_SUM_TOLERANCE",
    "SMALLEST",
    "Bools",
    "Conditioned",
    "Floats",
    "Ints",
    "Options",
    "Rewards",
    "ScratchFolder",
    "Statistics",
    "Values",
    "Witness",
    "Witnesses",
    "automaton_for",
    "available_cores",
    "check_with",
    "clock",
    "conditioned_with",
    "doubles_of",
    "indices",
    "is_own_process",
    "load_before_forking",
    "load_routes",
    "loading_ahead",
    "loading_seconds",
    "long_run_with",
    "offsets",
    "own_process",
    "owners",
    "parse_spot",
    "quoted",
    "require_count",
    "reward_with",
    "scratch_path",
    "share_cores",
    "spot_version",
    "unrolled",
]
