"""The constants and the slots of a JANI model, and what assignments do to them."""

import itertools
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from bridge.expressions import Apply, Constant, Expr, Literal, Name, Op, Type, value_of
from bridge.expressions.folding import Folding
from bridge.expressions.parameters import Opening
from bridge.expressions.resolving import Typed, typed_literal
from bridge.jani.document import Part, kind_of
from bridge.jani.expressions import Function, Scope, Slots, Translator, Valuation, Value, flattened, mapped
from bridge.language.binding import TYPES, constant_value
from bridge.language.instance import UNBOUNDED, Variable, require_initial_within, require_range
from ubacore.errors import InputError

Written = dict[str, Typed]
"""The new values of some slots."""


class Element(NamedTuple):
    name: str
    automaton: Part
    scope: Scope
    locations: dict[str, Part]
    location_slot: str | None
    """The slot of its location, or None if it has only one."""
    input_enabled: list[str]

    def location_number(self, name: Part) -> int:
        if name.text() not in self.locations:
            raise name.error(f"there is no location {name.value}")
        return list(self.locations).index(name.value)


class Write(NamedTuple):
    """A value that a slot gets where a condition holds."""

    slot: str
    condition: Typed
    value: Typed
    place: str


class Storage:
    def __init__(
        self, document: Part, given: Mapping[str, Constant], folding: Folding, file_size: int, opening: Opening
    ) -> None:
        self.variables: dict[str, Variable] = {}
        """The slots that make up a state. Their modules are not known yet."""
        self.translator, self.scope = Translator(folding, self.variables, file_size), Scope()
        self._types: dict[str, tuple[Part, Scope]] = {}
        self._transients: Written = {}
        self._define_functions(document, self.scope)
        for name, declaration in document.by_name("constants").items():
            self.scope.values[name] = self._constant(name, declaration, given, opening)
        self._declare_variables(document, self.scope, "")
        self.elements = list(self._elements(document))

        names = {name: Typed(Name(name), TYPES[each.kind]) for name, each in self.variables.items()}
        self.plain = Valuation(names)
        self.in_step = Valuation(names | self._transients)
        """The values when a transition begins, where transient variables have their initial ones."""
        self.in_state = Valuation(names | self._transients | self._at_locations())

    def note_other_keys(self, part: Part, *known: str) -> None:
        self.translator.folding.notes.update(dict.fromkeys(part.notes_on_other_keys(*known)))

    def _define_functions(self, owner: Part, scope: Scope) -> None:
        scope.functions.update({name: Function(each, scope) for name, each in owner.by_name("functions").items()})

    def _constant(self, name: str, declaration: Part, given: Mapping[str, Constant], opening: Opening) -> Typed:
        declared, kind = declaration.at("type"), kind_of(declaration.at("type"))
        part, what = None if name in given else declaration.get("value"), f"the constant {name}"
        defined = self.translator.scalar(kind, part, self.scope, Valuation({}), what).expr if part else None
        if opened := opening.constant(name, defined, declaration.place):
            return Typed(opened, TYPES[kind])
        value = constant_value(kind, defined, part.place, what) if part and defined else given[name]
        if isinstance(value, float):
            raise declaration.error(f"the constant {name} is not finite; is there a division by zero?")
        low, high = self.translator.bounds(declared, self.scope)
        if (low is not None and value < low) or (high is not None and value > high):
            raise declaration.error(f"the value of the constant {name} is outside its bounds")
        return Typed(Literal(value, declaration.place), TYPES[kind])

    def _elements(self, document: Part) -> Iterator[Element]:
        automata, uses = document.by_name("automata"), document.at("system").at("elements").entries()
        if not uses:
            raise document.at("system").error("there is no automaton")
        counts, seen = Counter(each.at("automaton").text() for each in uses), Counter[str]()
        for use in uses:
            if (automaton := automata.get(name := use.at("automaton").text())) is None:
                raise use.error(f"there is no automaton {name}")
            seen[name] += 1
            name = f"{name}_{seen[name]}" if counts[name] > 1 else name
            keys = "name", "variables", "functions", "restrict-initial", "locations", "initial-locations", "edges"
            self.note_other_keys(automaton, *keys)
            self.note_other_keys(use, "automaton", "input-enable")
            scope = Scope(dict(self.scope.values), dict(self.scope.variables), dict(self.scope.functions))
            self._define_functions(automaton, scope)
            self._declare_variables(automaton, scope, f"{name}_")
            locations = automaton.by_name("locations")
            if (slot := self._fresh(f"_loc_{name}") if len(locations) > 1 else None) is not None:
                self.variables[slot] = Variable("int", 0, len(locations) - 1, None, None, automaton.place)
            yield Element(name, automaton, scope, locations, slot, [each.text() for each in use.each("input-enable")])

    def _fresh(self, name: str) -> str:
        while name in self.variables or name in self._types or name in self.scope.values:
            name += "_"
        return name

    def _declare_variables(self, owner: Part, scope: Scope, prefix: str) -> None:
        for name, declaration in owner.by_name("variables").items():
            if name in scope.values:
                raise declaration.error(f"{name} is defined twice")
            self.note_other_keys(declaration, "name", "type", "transient", "initial-value")
            part = declaration.get("initial-value")
            initial = part and self.translator.value(part, scope, Valuation({}))
            scope.variables[name] = self._slots(prefix + name, declaration, declaration.at("type"), scope, initial)

    def _slots(self, name: str, declaration: Part, declared: Part, scope: Scope, initial: "Value | None") -> Slots:
        """Declare the slots of a variable, under the names that Storm gives them."""
        if isinstance(declared.value, dict) and declared.value.get("kind") == "array":
            if not isinstance(initial, list):
                raise declaration.error(f"the array {name} needs an array as its initial value")
            base = declared.at("base")
            return [self._slots(f"{name}_at_{at}", declaration, base, scope, each) for at, each in enumerate(initial)]
        name, place, kind = self._fresh(name), declaration.place, kind_of(declared)
        what, is_transient = f"the initial value of {name}", declaration.flag("transient")
        if isinstance(initial, list) or (is_transient and initial is None):
            raise declaration.error(f"{what} must be a single value")
        self._types[name] = declared, scope
        if initial is not None and is_transient:
            self._transients[name] = self.translator.as_declared(declared, scope, initial, place, what)
            return name
        if kind == "double":
            raise declaration.error(f"{name} is a real variable, which is supported only if it is transient")
        ends = zip(self.translator.bounds(declared, scope), (0, 1) if kind == "bool" else UNBOUNDED, strict=True)
        low, high = (default if end is None else int(end) for end, default in ends)
        require_range(name, low, high, place)
        value = initial and constant_value(kind, self.translator.as_kind(kind, initial, place, what).expr, place, what)
        if value is not None:
            require_initial_within(name, value, low, high, place)
        self.variables[name] = Variable(kind, low, high, value, None, place)
        return name

    def is_at(self, element: Element, location: int, place: str) -> Typed:
        if element.location_slot is None:
            return typed_literal(True, place)
        return self.translator.apply(Op.EQUAL, place, self.plain.slots[element.location_slot], location)

    def _at_locations(self) -> Written:
        """The values that the locations give to transient variables."""
        writes = []
        for element in self.elements:
            for number, location in enumerate(element.locations.values()):
                self.note_other_keys(location, "name", "transient-values")
                here = self.is_at(element, number, location.place)
                for assignment in location.each("transient-values"):
                    writes += self._writes(assignment, element.scope, self.plain, here)
        if lasting := next((each for each in writes if each.slot in self.variables), None):
            raise InputError(f"{lasting.place}: a location can give values only to transient variables")
        return self._merged(writes, self._transients, is_last=False)

    def after(self, assignments: list[tuple[Part, Element]]) -> Written:
        """What a transition with these assignments writes. Those with the same index are made at once."""
        written: Written = {}
        levels = [list(group) for _, group in itertools.groupby(sorted(assignments, key=_index), _index)]
        for level in levels:
            now = Valuation({**self.in_step.slots, **written}) if written else self.in_step
            always = typed_literal(True, "")
            writes = [write for part, element in level for write in self._writes(part, element.scope, now, always)]
            written = written | self._merged(writes, now.slots, is_last=level is levels[-1])
        return written

    def _writes(self, assignment: Part, scope: Scope, valuation: Valuation, condition: Typed) -> list[Write]:
        self.note_other_keys(assignment, "ref", "value", "index")
        value, place = self.translator.value(assignment.at("value"), scope, valuation), assignment.place
        writes = []
        for slots, is_meant in self._targets(assignment.at("ref"), scope, valuation, condition):
            pairs = flattened(mapped(lambda *pair: pair, place, slots, value))
            writes += [Write(slot, is_meant, each, place) for slot, each in pairs]
        return writes

    def _targets(self, ref: Part, scope: Scope, valuation: Valuation, condition: Typed) -> list[tuple[Slots, Typed]]:
        """What the left side of an assignment may stand for, each with the condition that it does."""
        if isinstance(ref.value, str):
            if ref.value not in scope.variables:
                raise ref.error(f"{ref.value} is not a variable")
            return [(scope.variables[ref.value], condition)]
        if ref.at("op").value != "aa":
            raise ref.error("only a variable or an entry of an array can be assigned")
        apply, place, targets = self.translator.apply, ref.place, []
        index = self.translator.scalar("int", ref.at("index"), scope, valuation, "an index")
        for array, is_meant in self._targets(ref.at("exp"), scope, valuation, condition):
            if not isinstance(array, list) or not array:
                raise ref.error("only an array with entries can have an index")
            checked = self.translator.checked_index(index, len(array), place)
            tests = [apply(Op.EQUAL, place, checked, at) for at in range(len(array))]
            targets += [(each, apply(Op.AND, place, is_meant, test)) for each, test in zip(array, tests, strict=True)]
        return [(slots, test) for slots, test in targets if value_of(test.expr) is not False]

    def _merged(self, writes: list[Write], before: Mapping[str, Typed], is_last: bool) -> Written:
        """Writes that are made at once. Where two give a slot different values, it is undefined.

        The range of a variable's last value is left to the audit, whose message is better.
        """
        translator, apply, written = self.translator, self.translator.apply, dict[str, Typed]()
        earlier: dict[str, list[Write]] = {}
        for slot, condition, value, place in writes:
            what, (declared, scope) = f"the new value of {slot}", self._types[slot]
            if is_last and slot in self.variables:
                value = translator.as_kind(kind_of(declared), value, place, what)
            else:
                value = translator.as_declared(declared, scope, value, place, what)
            for other in earlier.setdefault(slot, []):
                if not _exclude_each_other(other.condition.expr, condition.expr):
                    agrees = apply(Op.IMPLIES, place, other.condition, apply(Op.EQUAL, place, other.value, value))
                    value = translator.only_if(agrees, value, place, f"{slot} gets two different values at once")
            earlier[slot].append(Write(slot, condition, value, place))
            written[slot] = apply(Op.IF, place, condition, value, written.get(slot, before[slot]))
        return written


def _exclude_each_other(first: Expr, second: Expr) -> bool:
    """Whether two conditions are those of different locations of one element."""
    match first, second:
        case Apply(Op.EQUAL, (slot, Literal(here))), Apply(Op.EQUAL, (other, Literal(there))):
            return slot is other and here != there
    return False


def index_of(assignment: Part) -> int:
    if (part := assignment.get("index")) is not None and typed_literal(part.value, "").type != Type.INT:
        raise part.error("expected an integer")
    return part.value if part else 0


def _index(pair: tuple[Part, Element]) -> int:
    return index_of(pair[0])
