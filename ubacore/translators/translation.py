"""LTL to automata through Spot or an external tool, each formula once."""

from functools import partial

from ubacore.automata.automaton import Automaton
from ubacore.errors import InputError
from ubacore.ltl import formula as ltl
from ubacore.ltl.formula import Formula
from ubacore.options import Limits
from ubacore.runtime.isolation import run_limited
from ubacore.translators import spot_translator

SPOT_PLAIN = "spot, plain"
"""Spot's ordinary translation, which is often unambiguous by luck."""

_REMEMBERED = 256
_translations: dict[tuple[Formula, str, Limits], Automaton] = {}


def translate(formula: str, translator: str = "spot", *, limits: Limits | None = None) -> Automaton:
    """An unambiguous Büchi automaton for an LTL formula over labels, from Spot or from an external command."""
    from ubacore.ltl.parser import parse_ltl

    return automaton_for(parse_ltl(formula), translator, limits or Limits())


def automaton_for(formula: Formula, translator: str, limits: Limits, seconds: float | None = None) -> Automaton:
    if translator == "tableau":
        raise InputError("the tableau is built together with a chain, so it has no automaton to show; use spot")
    if ltl.has_past(formula):
        name = "Spot" if translator in ("auto", "spot") else "an external translator"
        raise InputError(f"{name} takes no past operators; only the tableau does, which is the default for a check")
    require_within(formula, limits)
    key = (formula, translator, limits)
    if key not in _translations:
        if translator in ("auto", "spot", SPOT_PLAIN):
            spot_translator.load()
            work = partial(spot_translator.spot_automaton, formula, limits, unambiguous=translator != SPOT_PLAIN)
        else:
            from ubacore.translators.external import external_automaton

            work = partial(external_automaton, translator, formula, limits)
        if len(_translations) == _REMEMBERED:
            del _translations[next(iter(_translations))]
        _translations[key] = run_limited(work, seconds)
    return _translations[key]


def require_within(formula: Formula, limits: Limits) -> None:
    temporal_depth: int = ltl.fold(formula, lambda each, depths: max(depths, default=0) + ltl.is_temporal(each))
    limits.require("nesting", temporal_depth, "the formula's nesting")
    bound = max(max(each.low, each.high or 0) for each in ltl.subformulas(formula))
    limits.require("step_bound", bound, f"the step bound {bound:,}")
