"""Everything that uses Spot, which is optional. It translates trees, not users' text: its precedence differs."""

import functools
import importlib.util
import re
from typing import Any

from ubacore.automata.automaton import Automaton
from ubacore.automata.hoa import parse_hoa
from ubacore.errors import InputError, LimitError
from ubacore.ltl import formula as ltl
from ubacore.ltl.formula import Formula
from ubacore.options import Limits

_MAX_UNROLLED = 2_000
_TRUTHS = {"0": "false", "1": "true"}


def spot_version() -> str | None:
    return load().version() if available() else None


def available() -> bool:
    try:
        return importlib.util.find_spec("spot") is not None
    except (ImportError, ValueError):
        return False


@functools.cache
def load() -> Any:
    try:
        import spot
    except ImportError:
        raise InputError(
            "this needs Spot's Python module, which is not installed (Linux: pip install spottl)"
        ) from None
    return spot


def parse_spot(text: str) -> Formula | None:
    """The LTL formula in a text, as Spot reads it. None if it is not that, or if Spot is not installed."""
    from ubacore.ltl.parser import parse_ltl

    if not available() or any(int(number) > _MAX_UNROLLED for number in re.findall(r"\b[0-9]{1,99}\b", text)):
        return None
    try:
        bracketed = load().unabbreviate(load().formula(text), "ei^M").to_str("spot", True)
        return parse_ltl(re.sub(r'"[^"]*"|\b[01]\b', lambda found: _TRUTHS.get(found[0], found[0]), bracketed))
    except (SyntaxError, RuntimeError, InputError):
        return None


def unrolled(formula: Formula) -> Formula:
    """The formula without step bounds, for any translator but the tableau."""
    if (size := ltl.unrolled_size(formula)) > _MAX_UNROLLED:
        raise LimitError(f"{size:,} steps of bounds are too many to write out with X; use the tableau")
    return ltl.without_bounds(formula)


def spot_automaton(formula: Formula, limits: Limits, *, unambiguous: bool) -> Automaton:
    """A state-based unambiguous Büchi automaton, as in the paper, or else whatever Spot translates to fastest."""
    spot = load()
    names = {name: f"p{index}" for index, name in enumerate(ltl.atoms(formula))}

    def convert(each: Formula, operands: list[Any]) -> Any:
        match each.operator:
            case "true":
                return spot.formula.tt()
            case "atom":
                return spot.formula.ap(names[each.name])
            case "and":
                return spot.formula.And(operands)
        return {"not": spot.formula.Not, "next": spot.formula.X, "until": spot.formula.U}[each.operator](*operands)

    tree = ltl.fold(unrolled(formula), convert)
    try:
        automaton = spot.translate(tree, *(("Buchi", "sbacc", "unambig") if unambiguous else ("small", "low")))
    except RuntimeError as error:
        raise LimitError(f"Spot cannot translate the formula: {error}") from None
    return imported(automaton, limits).renamed({short: name for name, short in names.items()})


def disambiguated(automaton: Automaton, limits: Limits) -> Automaton:
    """An equivalent deterministic automaton."""
    spot = load()
    names = {name: f"p{index}" for index, name in enumerate(automaton.propositions)}
    try:
        parsed = spot.automaton(automaton.renamed(names).to_hoa(), trust_hoa=False)
        repaired = spot.postprocess(parsed, "generic", "deterministic")
    except (RuntimeError, SyntaxError) as error:
        raise LimitError(f"Spot cannot determinise the automaton: {error}") from None
    return imported(repaired, limits).renamed({short: name for name, short in names.items()})


def imported(automaton: Any, limits: Limits) -> Automaton:
    # Spot sometimes claims state-based marks where a state's edges differ, and then refuses to print its own automaton.
    automaton.prop_state_acc(False)
    return parse_hoa(automaton.to_str("hoa", "t"), source="Spot's automaton", limits=limits)
