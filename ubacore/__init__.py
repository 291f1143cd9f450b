"""Model checking of Markov chains with unambiguous automata. It needs no host. The names here are the public ones.

`questions` take one of the `chains`, and one of the `ltl` formulas or `automata`. `routes` lead from there through the
`tableau`, or through `translators`, `products` and `recurrence`. Both end in a live product, whose values the `solvers`
enclose. The same product gives `witnesses` and conditional `rewards`. Questions about a time are `transient`, and
`parameters` has derivatives and closed forms. All of it stands on the `runtime`.
Each package's ``__init__`` defines its terms; `products` has the basic ones.
"""

from ubacore.automata.automaton import Automaton
from ubacore.automata.hoa import parse_hoa, read_hoa
from ubacore.chains.chain import Chain
from ubacore.errors import AmbiguityError, InputError, LimitError, UbaError
from ubacore.options import Limits
from ubacore.questions.checking import check
from ubacore.questions.expectations import (
    conditioned,
    cumulative_reward,
    expected_reward,
    instant_reward,
    long_run_reward,
)
from ubacore.questions.universality import measure
from ubacore.result import Derivative, PrecisionError, Result
from ubacore.translators.translation import translate

__all__ = [
    "AmbiguityError",
    "Automaton",
    "Chain",
    "Derivative",
    "InputError",
    "LimitError",
    "Limits",
    "PrecisionError",
    "Result",
    "UbaError",
    "check",
    "conditioned",
    "cumulative_reward",
    "expected_reward",
    "instant_reward",
    "long_run_reward",
    "measure",
    "parse_hoa",
    "read_hoa",
    "translate",
]
