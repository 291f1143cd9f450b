"""The front door: `check`."""

from fractions import Fraction
from typing import Any, Literal

import numpy as np

from ubacore.automata.automaton import Automaton
from ubacore.chain import EPSILON, SMALLEST, Chain
from ubacore.errors import InputError, PrecisionError
from ubacore.jit import Ints
from ubacore.ltl.formula import Formula
from ubacore.options import Limits, Options
from ubacore.result import Result, Statistics
from ubacore.solvers.values import Values, imprecise


def check(
    chain: Chain,
    specification: Automaton | str,
    *,
    states: Any | Literal["all"] | None = None,
    precision: float = 1e-6,
    exact: bool = False,
    translator: str = "auto",
    method: str = "auto",
    normalizer: str = "auto",
    reduce: bool = True,
    disambiguate: bool = False,
    explain: bool = False,
    limits: Limits | None = None,
) -> Result:
    """The probability that a path of `chain` satisfies an LTL formula, or is accepted by an unambiguous automaton.

    The method is that of Baier, Kiefer, Klein, Müller and Worrell, *Markov Chains and Unambiguous Automata*.

    Parameters
    ----------
    specification
        An automaton whose propositions are labels of the chain, or LTL over labels with PRISM's precedence.
    states
        The states of interest: numbers, a Boolean mask, or ``"all"``. By default, the initial ones.
    precision
        The guaranteed relative width of the bounds.
    exact
        Compute fractions.
    translator
        ``"auto"``, ``"tableau"``, ``"spot"``, or the command line of an LTL-to-HOA tool.
    method
        ``"auto"``, or the paper's ``"power"`` or ``"rank"``, which are not certified.
    normalizer
        ``"auto"`` takes the cheapest proof. ``"cut"`` and ``"nc"`` insist on the paper's two algorithms.
    reduce
        If false, build the paper's full reachable product.
    disambiguate
        Let Spot determinise an automaton that turns out to be ambiguous.
    explain
        Fill in `Result.explanation`.

    Raises
    ------
    InputError
        For bad input; `AmbiguityError` has a word with two accepting runs.
    LimitError
        Past one of the `limits`; `PrecisionError` has the bounds that could be shown.

    Examples
    --------
    >>> coin = Chain([[0.5, 0.5], [0.5, 0.5]], {"heads": [False, True]})
    >>> check(coin, "(X heads) & (X X heads)", exact=True).exact
    Fraction(1, 4)
    """
    options = Options(
        precision=precision,
        exact=exact,
        translator=translator,
        method=method,
        normalizer=normalizer,
        reduce=reduce,
        disambiguate=disambiguate,
        explain=explain,
        limits=limits or Limits(),
    )
    if not isinstance(chain, Chain):
        raise InputError(f"expected a ubacore.Chain, not {type(chain).__name__}; build one with Chain(matrix, labels)")
    if isinstance(specification, str):
        from ubacore.ltl.parser import parse_ltl

        return check_with(chain, parse_ltl(specification), _states_of_interest(chain, states), options)
    if not isinstance(specification, Automaton):
        raise InputError(f"expected an LTL formula as text or an Automaton, not {type(specification).__name__}")
    return check_with(chain, specification, _states_of_interest(chain, states), options)


def check_with(chain: Chain, specification: Automaton | Formula, states: Ints, options: Options) -> Result:
    """`check` for callers whose arguments are parsed already."""
    from ubacore.pipeline import Task, solved  # Only now, so that a host can begin to build sooner.
    from ubacore.routes import route

    task = Task(chain, states, options, Statistics())
    values, explanation = solved(task, route(task, specification))
    certified = options.method == "auto"
    result = Result(*_initially(chain, states, values), states, *values, certified, task.statistics, explanation)
    if certified and not options.exact and (bad := imprecise(values.lower, values.upper, options.precision)).any():
        worst = bad.argmax()
        raise PrecisionError(
            f"no method reached the precision {options.precision:g}: the value is between "
            f"{values.lower[worst]:.17g} and {values.upper[worst]:.17g}; try --exact or a coarser --precision",
            result,
        )
    return result


def _states_of_interest(chain: Chain, states: Any) -> Ints:
    if states is None:
        return chain.initial_states
    if isinstance(states, str) and states == "all":
        return np.arange(chain.size, dtype=np.int32)
    array = np.atleast_1d(states)
    if array.dtype == bool and array.shape == (chain.size,):
        array = np.flatnonzero(array)
    if (
        array.ndim != 1
        or not len(array)
        or array.dtype.kind not in "iu"
        or not 0 <= array.min() <= array.max() < chain.size
    ):
        raise InputError(f'states must be "all", or select at least one of the states 0 to {chain.size - 1}')
    return array.astype(np.int32)


def _initially(
    chain: Chain, states: Ints, values: Values
) -> tuple[float | None, float | None, float | None, Fraction | None]:
    """The average under the initial distribution, if the states of interest cover it."""
    order = np.argsort(states, kind="stable")
    at = order[np.searchsorted(states, chain.initial_states, sorter=order) % len(states)]
    if (states[at] != chain.initial_states).any():
        return None, None, None, None
    weights = chain.initial_weights
    if values.exact is not None:
        mean = Values.of_rationals([sum(w * values.exact[i] for w, i in zip(weights, at, strict=True)) / sum(weights)])
    elif len(at) == 1:
        mean = Values(values.value[at], values.lower[at], values.upper[at])
    else:
        doubles = np.array(weights, np.float64)
        value, lower, upper = (np.array([doubles @ each[at] / doubles.sum()]) for each in values[:3])
        rounding, lost = (2 * len(at) + 4) * EPSILON, len(at) * SMALLEST
        zero, one = (np.array([(values.value[at] == bound).all()]) for bound in (0, 1))
        mean = Values.within(lower * (1 - rounding) - lost, upper * (1 + rounding) + lost, zero, one)
        if values.lower[at].max() == 0 and values.upper[at].min() == 1:  # Not certified, so the midpoint means nothing.
            mean = Values(value, lower, upper)
    return float(mean.value[0]), float(mean.lower[0]), float(mean.upper[0]), mean.exact[0] if mean.exact else None
