"""The front door: `check`."""

import copy
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from numbers import Integral
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ubacore.automata.automaton import Automaton, Specification
from ubacore.chains.chain import EPSILON, SMALLEST, Chain
from ubacore.chains.memo import Memo
from ubacore.errors import InputError
from ubacore.ltl.timing import is_timed
from ubacore.options import Limits, Options
from ubacore.result import PrecisionError, Result, RoundedEntriesError, Statistics
from ubacore.runtime.jit import Ints
from ubacore.solvers.bounds import Bounds
from ubacore.solvers.values import Values

if TYPE_CHECKING:
    from ubacore.products.live import Live
    from ubacore.questions.parametric import Questions
    from ubacore.routes.pipeline import Task
    from ubacore.solvers.equations import Equations

NOT_IN_TIME = "there are derivatives only of untimed questions, and this one has a time"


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
    witnesses: int = 0,
    derivatives: Mapping[str, Any] | None = None,
    limits: Limits | None = None,
) -> Result:
    """The probability that a path of `chain` satisfies an LTL formula, or is accepted by an unambiguous automaton.

    The method is that of Baier, Kiefer, Klein, Müller and Worrell, *Markov Chains and Unambiguous Automata*.

    Parameters
    ----------
    specification
        An automaton whose propositions are labels of the chain, or LTL over labels with PRISM's precedence. On a chain
        with rates a bound is a time, such as ``F<=0.5``, and must not stand under another temporal operator.
    states
        The states of interest: numbers or names, a Boolean mask, or ``"all"``. By default, the initial ones.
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
    witnesses
        Fill in `Result.witnesses` with that many paths of each kind. They start in the states of interest. If those
        are the initial ones, a path's probability includes that of its first state.
    derivatives
        For each parameter's name, the derivative of the matrix, in any form that `Chain` takes. Fills in
        `Result.derivatives`, whose bounds are wider than `precision` only where terms cancel in a large chain.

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
    wanted = states_of_interest(chain, states)
    chain, given = sharing(chain, derivatives), parsed(specification, chain)
    result = check_with(chain, given, wanted, options, witnesses)
    if derivatives is not None and not isinstance(given, Automaton) and is_timed(given):
        raise InputError(NOT_IN_TIME)
    return with_derivatives(result, chain, derivatives, options, lambda questions: questions.probability(given))


def sharing(chain: Chain, derivatives: object) -> Chain:
    """The chain, which for derivatives keeps the product of the value."""
    if derivatives is not None:
        (chain := copy.copy(chain)).shared = Memo()
    return chain


def with_derivatives(
    result: Result,
    chain: Chain,
    changes: Mapping[str, Any] | None,
    options: Options,
    ask: Callable[["Questions"], "Equations"],
    rewards: tuple[Any, Any] = (0, None),
) -> Result:
    if changes is None:
        return result
    from ubacore.questions.parametric import Questions, derivatives_of

    equations = ask(Questions(chain, chain.initial_states, options))
    return replace(result, derivatives=derivatives_of(equations, chain, changes, options, rewards))


def check_with(
    chain: Chain,
    specification: Specification,
    states: Ints,
    options: Options,
    witnesses: int = 0,
    kept: "list[Live] | None" = None,
    memo: Memo | None = None,
) -> Result:
    """`check` for callers whose arguments are parsed already. A live product that it builds is added to `kept`."""
    from ubacore.routes.choice import route
    from ubacore.routes.pipeline import Answer, Task, solved  # Only now, so that a host can begin to build sooner.

    require_count(witnesses)
    task = Task(chain, states, options, Statistics())
    if not isinstance(specification, Automaton) and not witnesses and is_timed(specification):
        from ubacore.transient.formulas import timed_values

        task = task._replace(options=replace(options, method="auto"))
        return finished(task, timed_values(task, specification, memo or Memo()))
    found = route(task, specification)
    values, explanation = solved(task, found)
    if kept is not None and not isinstance(found, Answer) and not found.complement:
        kept.append(found)
    if not witnesses:
        return finished(task, values, explanation=explanation)
    from ubacore.witnesses.search import witnesses_of

    paths = witnesses_of(task, specification, found, prior_of(chain, states), witnesses)
    return finished(task, values, explanation=explanation, witnesses=paths)


def require_count(witnesses: int) -> None:
    if not isinstance(witnesses, Integral) or witnesses < 0:
        raise InputError(f"the number of witnesses must be a whole number, 0 or more, not {witnesses!r}")


def finished(
    task: "Task", values: Values, is_probability: bool = True, likelihood: Values | None = None, **extras: Any
) -> Result:
    """The result, or a `PrecisionError` with it. `likelihood` is the probability of a condition in each state."""
    chain, states, options, statistics, _ = task
    certified = options.method == "auto"
    mean = _initially(chain, states, values, is_probability, likelihood)
    value, lower, upper = [None] * 3 if mean is None else (float(each[0]) for each in (mean.value, *mean.bounds))
    exact = mean.exact[0] if mean and mean.exact else None
    by_state = chain.naming.of(states), values.value, *values.bounds, values.exact
    result = Result(value, lower, upper, exact, *by_state, certified, statistics, **extras)
    if certified and not options.exact and (bad := values.bounds.imprecise(options.precision)).any():
        least, most = values.bounds.at(bad.argmax())
        raise (RoundedEntriesError if values.blames_entries else PrecisionError)(
            f"no method reached the precision {options.precision:g}: the value is between {least:.17g} and "
            f"{most:.17g}; try --exact or a coarser --precision",
            result,
        )
    return result


def parsed(specification: Automaton | str, chain: Chain) -> Specification:
    if isinstance(specification, str):
        from ubacore.ltl.parser import parse_ltl

        return parse_ltl(specification, chain.rates is not None)
    if not isinstance(specification, Automaton):
        raise InputError(f"expected an LTL formula as text or an Automaton, not {type(specification).__name__}")
    return specification


def prior_of(chain: Chain, states: Ints) -> list[Fraction]:
    """The initial distribution if these are the initial states, and otherwise 1 for each."""
    if not np.array_equal(states, chain.initial_states):
        return [Fraction(1)] * len(states)
    total = sum(chain.initial_weights)
    return [weight / total for weight in chain.initial_weights]


def states_of_interest(chain: Chain, states: Any) -> Ints:
    if not isinstance(chain, Chain):
        raise InputError(f"expected a ubacore.Chain, not {type(chain).__name__}; build one with Chain(matrix, labels)")
    if states is None:
        return chain.initial_states
    if isinstance(states, str) and states == "all":
        return np.arange(chain.size, dtype=np.int32)
    if getattr(states, "dtype", None) == np.dtype(bool):
        states = chain.naming.by_state(states, "states")
    named = chain.naming.selected(states, "states")
    array = np.atleast_1d(states) if named is None else named
    if array.dtype == bool and array.shape == (chain.size,):
        array = np.flatnonzero(array)
    are_numbers = array.ndim == 1 and len(array) and array.dtype.kind in "iu"
    if not are_numbers or not 0 <= array.min() <= array.max() < chain.size:
        raise InputError(f'states must be "all", or select at least one of the states {chain.naming.listed()}')
    return array.astype(np.int32)


def _initially(
    chain: Chain, states: Ints, values: Values, is_probability: bool, likelihood: Values | None
) -> Values | None:
    """The average under the initial distribution, if the states of interest cover it."""
    order = np.argsort(states, kind="stable")
    at = order[np.searchsorted(states, chain.initial_states, sorter=order) % len(states)]
    if (states[at] != chain.initial_states).any():
        return None
    if len(at) == 1 or np.isinf(values.bounds.lower[at]).any():
        return values.selected(at[[values.bounds.lower[at].argmax()]])
    values, weights = values.selected(at), np.array(chain.initial_weights, object)
    given = Values.certain(np.ones(len(at)), True) if likelihood is None else likelihood.selected(at)
    if values.exact is not None:
        weights = weights * np.array(given.exact, object)
        return Values.of_rationals([weights @ np.array(values.exact, object) / weights.sum()])
    middle, least, most = (weights.astype(np.float64) * each for each in (given.value, *given.bounds))
    rounding, lost = (2 * len(at) + 8) * EPSILON, len(at) * SMALLEST
    with np.errstate(all="ignore"):
        lower = np.array([(least @ values.bounds.lower - lost) / most.sum() * (1 - rounding)]).clip(0)
        upper = np.array([(most @ values.bounds.upper + lost) / least.sum() * (1 + rounding)])
        upper *= values.bounds.upper.any()
    if not is_probability:
        return Values.of_amounts(Bounds(lower, upper))
    if values.bounds.lower.max() == 0 and values.bounds.upper.min() == 1:  # Not certified: the midpoint means nothing.
        return Values.uncertified(np.array([middle @ values.value / middle.sum()]))
    return Values.within(Bounds(lower, upper), *(np.array([(values.value == bound).all()]) for bound in (0, 1)))
