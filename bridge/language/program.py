"""A model in the PRISM language, as written."""

from dataclasses import dataclass, field
from typing import NamedTuple

from bridge.expressions import Expr, Where
from bridge.expressions.places import Place

MAX_DEPTH = 4000
MAX_BRACKETS = 600
"""The limits on the depth of an expression. Past about twice these, Storm's parser overflows its stack."""


class Definition(NamedTuple):
    """A constant, a formula or a label. `kind` is a constant's type, else "formula" or "label"."""

    kind: str
    expr: Expr | None
    place: Place


class Declaration(NamedTuple):
    """A variable. `kind` is "bool" or "int"; an integer without `bounds` is unbounded."""

    name: str
    kind: str
    bounds: tuple[Expr, Expr] | None
    initial: Expr | None
    place: Place


class Assignment(NamedTuple):
    variable: str
    value: Expr
    place: Where


class Branch(NamedTuple):
    weight: Expr
    """A probability or a rate."""
    assignments: tuple[Assignment, ...]


class Command(NamedTuple):
    action: str
    """Its action, which is empty if it has none."""
    guard: Expr
    branches: tuple[Branch, ...]
    place: Where


class Module(NamedTuple):
    declarations: tuple[Declaration, ...]
    commands: tuple[Command, ...]
    place: Place


class RenamedModule(NamedTuple):
    base: str
    renaming: dict[str, str]
    place: Place


class RewardItem(NamedTuple):
    action: str | None
    """Its action, or None for a state reward."""
    guard: Expr
    value: Expr
    place: Where


class RewardStructure(NamedTuple):
    name: str | None
    items: tuple[RewardItem, ...]
    is_averaged: bool = False
    """Whether an item stands for rewards that differ between the branches of a command, as only JANI's can."""


class Composition(NamedTuple):
    """A term of ``system … endsystem``.

    ==================  =========  ==========================================
    op                  operands   names
    ==================  =========  ==========================================
    module, system                 its name
    ``||``, ``|||``     two
    ``|[]|``            two        the actions to synchronise on
    hide                one        the actions
    rename              one        old and new actions in turn
    ==================  =========  ==========================================
    """

    op: str
    operands: tuple["Composition", ...]
    names: tuple[str, ...]
    place: Place


@dataclass
class Program:
    source: str
    kind: str | None = None
    """Its type, "dtmc" or "ctmc"; None if the text does not say."""
    definitions: dict[str, Definition] = field(default_factory=dict)
    """The constants and the formulas."""
    labels: dict[str, Definition] = field(default_factory=dict)
    globals: list[Declaration] = field(default_factory=list)
    modules: dict[str, Module | RenamedModule] = field(default_factory=dict)
    rewards: list[RewardStructure] = field(default_factory=list)
    initial: Expr | None = None
    systems: dict[str, Composition] = field(default_factory=dict)
    """The systems by their names, which may be empty."""

    def variable_names(self) -> set[str]:
        """The names of all variables, those of renamed modules included."""
        names = {each.name for each in self.globals}
        names.update(each.name for m in self.modules.values() if isinstance(m, Module) for each in m.declarations)
        renamings = [module.renaming for module in self.modules.values() if isinstance(module, RenamedModule)]
        while renamed := {new for each in renamings for old, new in each.items() if old in names} - names:
            names |= renamed
        return names
