"""What a front end such as `bridge` may use beyond the public names. It is not public, and changes with them.

Apart from this module and `embedding_parameters`, a front end imports only `ubacore`, `errors`, `text`, `ltl` and
`runtime`.
"""

from ubacore.automata.writer import quoted
from ubacore.chains.chain import EPSILON, ROW_SUM_TOLERANCE, SMALLEST, Conditioned, Rewards, doubles_of
from ubacore.chains.ending import Ending
from ubacore.chains.memo import Memo
from ubacore.chains.rates import ExactRates, Rates, per_visit
from ubacore.options import Options
from ubacore.preloading import load_before_forking, load_routes, loading_ahead
from ubacore.products.graph import indices, offsets, owners
from ubacore.questions.checking import check_with, require_count
from ubacore.questions.expectations import (
    conditioned_with,
    in_time_with,
    long_run_with,
    reward_with,
    rewards_by_state,
    total_with,
)
from ubacore.questions.paths import on_some_path, with_counters
from ubacore.result import NODES_DRAWN, RoundedEntriesError, Statistics, Witness, Witnesses
from ubacore.runtime.jit import Bools, Floats, Ints, clock, loading_seconds
from ubacore.runtime.processes import is_own_process, own_process
from ubacore.runtime.scratch import ScratchFolder, scratch_path
from ubacore.runtime.threads import available as available_cores
from ubacore.runtime.threads import share_cores
from ubacore.solvers.bounds import LARGEST, NEGLIGIBLE, Bounds
from ubacore.solvers.values import Values
from ubacore.translators.spot_translator import parse_spot, spot_version, unrolled
from ubacore.translators.translation import automaton_for
