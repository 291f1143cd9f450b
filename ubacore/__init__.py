"""Model checking of Markov chains with unambiguous automata. It needs no host. The names here are the public ones.

`check` takes a `Chain` and a formula or an automaton. `routes` chooses the way, and `pipeline` goes it: through the
`tableau`, or through `products` and `recurrence`. Both end in a live product, whose values the `solvers` enclose. The
same product gives `witnesses`, conditional `rewards` and `conditioning`. Each package's ``__init__`` defines its terms;
`products` has the basic ones.
"""

from ubacore.automata.automaton import Automaton
from ubacore.automata.hoa import parse_hoa, read_hoa
from ubacore.chain import Chain
from ubacore.checking import check
from ubacore.errors import AmbiguityError, InputError, LimitError, PrecisionError, UbaError
from ubacore.ltl.translation import translate
from ubacore.options import Limits
from ubacore.questions import conditioned, expected_reward, long_run_reward
from ubacore.result import Result
from ubacore.universality import measure

__all__ = [
    "AmbiguityError",
    "Automaton",
    "Chain",
    "InputError",
    "LimitError",
    "Limits",
    "PrecisionError",
    "Result",
    "UbaError",
    "check",
    "conditioned",
    "expected_reward",
    "long_run_reward",
    "measure",
    "parse_hoa",
    "read_hoa",
    "translate",
]
