"""The IR of ``i64 expand(ptr state, ptr moves)``, which writes the moves of one state and returns their words.

A move is a change for each word of the state, and then a weight, which may be 0. The moves of modules that synchronise
stand between *marks*, which have the weights `OPEN`, `NEXT` and `CLOSE`. A negative result is a failure: `HAZARD`, or
else minus the number, from 1, of one of the `overflows`.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from bridge.compiled.function import Function
from bridge.compiled.packing import Packing, signed
from bridge.compiled.planning import Action, Guard, Step, planned
from bridge.compiled.search import CLOSE, NEXT, OPEN
from bridge.compiled.terms import PRELUDE, Terms, bits_of
from bridge.expressions import Apply, Expr, Literal, Name, Op, node, value_of
from bridge.expressions.trees import rough
from bridge.language.canonical import Canonical
from bridge.language.hazards import any_of
from bridge.language.program import Branch
from bridge.language.writing import Reals, double_of

HAZARD = -(2**40)
_WORTH_A_SEARCH = 4
"""The number of guards that must fix one variable before its value is looked up, in place of testing each guard."""
_Fixed = dict[str, int]


class Expansion(NamedTuple):
    text: str
    most_moves: int
    overflows: list[Expr]


def expansion(canonical: Canonical, packing: Packing, has_checks: bool = True) -> Expansion:
    return _Expander(canonical, packing, has_checks).written()


class _Expander:
    def __init__(self, canonical: Canonical, packing: Packing, has_checks: bool) -> None:
        self._canonical, self._packing, self._code, self._has_checks = canonical, packing, Function(), has_checks
        self._terms, self._moves = Terms(self._code, packing, canonical.writer), 0
        self._is_in_action = self._may_have_failed = False

    def written(self) -> Expansion:
        code = self._code
        code.do("%cursor = alloca ptr\n%failure = alloca i64\nstore ptr %moves, ptr %cursor\nstore i64 0, ptr %failure")
        self._fail_if(any_of(self._canonical.guard_hazards))
        self._all_of(list(planned(self._canonical)), {})
        first, end = code.fresh("ptrtoint ptr %moves to i64"), code.fresh("load i64, ptr %cursor")
        code.do(f"ret i64 {code.fresh('lshr i64 ' + code.fresh(f'sub i64 {end}, {first}') + ', 3')}")
        code.begin("failed")
        code.do(f"ret i64 {code.fresh('sub i64 0, ' + code.fresh('load i64, ptr %failure'))}")
        text = "\n".join([PRELUDE, "define i64 @expand(ptr %state, ptr %moves) {", *code.lines, "}"])
        return Expansion(text, self._moves, self._terms.overflows)

    def _fail_if(self, hazard: Expr) -> None:
        if self._has_checks and value_of(hazard) is not False:
            self._code.require(self._terms.of(hazard), harmless := self._code.new_label())
            self._code.do(f"store i64 {-HAZARD}, ptr %failure")
            self._code.jump(self._terms.escape)
            self._code.begin(harmless)

    def _all_of(self, parts: Sequence[Step | Action], known: _Fixed) -> None:
        """Write each part under its guard, where these variables are `known`. Many guards share their tests."""
        counts = Counter(name for part in parts for name in part.guard.fixed if name not in known)
        rank = {name: place for place, (name, count) in enumerate(counts.most_common()) if count >= _WORTH_A_SEARCH}
        filed: dict[str, dict[int, list[Step | Action]]] = defaultdict(lambda: defaultdict(list))
        for part in parts:
            if shared := [name for name in part.guard.fixed if name in rank]:
                filed[best := min(shared, key=rank.__getitem__)][part.guard.fixed[best]].append(part)
            else:
                self._guarded(part, known)
        for name, by_value in filed.items():
            self._search(name, sorted(by_value.items()), known, end := self._code.new_label())
            self._code.begin(end)

    def _search(self, name: str, cases: list[tuple[int, list[Step | Action]]], known: _Fixed, end: str) -> None:
        """Write a binary search for the value of a variable, which jumps to `end` after that value's parts."""
        code, field, middle = self._code, self._terms.field(name), len(cases) // 2
        value, parts = cases[middle]
        bits = value - self._packing.fields[name].low
        with code.perhaps():
            if not middle:
                code.require(code.value(f"icmp eq i64 {field}, {bits}"), end)
                self._all_of(parts, known | {name: value})
                code.jump(end)
                return
            code.require(code.value(f"icmp ult i64 {field}, {bits}"), above := code.new_label())
            self._search(name, cases[:middle], known, end)
            code.begin(above)
            self._search(name, cases[middle:], known, end)

    def _guarded(self, part: Step | Action, known: _Fixed) -> None:
        code, end = self._code, self._code.new_label()
        with code.perhaps():
            self._require(part.guard, known, end)
            if isinstance(part, Action):
                self._action(part, known | part.guard.fixed, end)
            else:
                self._step(part, known | part.guard.fixed, end)
        code.go_on_at(end)

    def _require(self, guard: Guard, known: _Fixed, otherwise: str) -> None:
        code, masks, wanted = self._code, Counter[int](), Counter[int]()
        for name, value in guard.fixed.items():
            if known.get(name) != value:
                field = self._packing.fields[name]
                masks[field.word] += field.mask << field.shift
                wanted[field.word] += (value - field.low) << field.shift
        for word, mask in masks.items():
            bits = code.value(f"and i64 {self._terms.word(word)}, {signed(mask)}")
            code.require(code.fresh(f"icmp eq i64 {bits}, {signed(wanted[word])}"), otherwise)
        for test in guard.others:
            code.require(self._terms.of(test), otherwise)

    def _step(self, step: Step, known: _Fixed, end: str) -> None:
        """Write its moves. In an action, one that fails stays enabled: that counts once all modules are ready."""
        code, terms, overflows = self._code, self._terms, len(self._terms.overflows)
        terms.escape = escape = code.new_label() if self._is_in_action else "failed"
        self._fail_if(step.hazard)
        self._append([self._move(branch, known) for branch in step.branches])
        terms.escape = "failed"
        if self._is_in_action and (value_of(step.hazard) is not False or len(terms.overflows) > overflows):
            self._may_have_failed = True
            code.jump(end)
            code.begin(escape)
            self._mark(0.0)

    def _action(self, action: Action, known: _Fixed, end: str) -> None:
        code, blocked, start = self._code, self._code.new_label(), self._code.fresh("load ptr, ptr %cursor")
        self._is_in_action, self._may_have_failed = True, False
        for index, steps in enumerate(action.modules):
            before = self._mark(NEXT if index else OPEN)
            self._all_of(steps, known)
            if len(steps) > 1:
                code.require(code.fresh(f"icmp ne ptr {before}, {code.fresh('load ptr, ptr %cursor')}"), blocked)
        self._mark(CLOSE)
        if self._may_have_failed:
            code.require(code.fresh(f"icmp eq i64 {code.fresh('load i64, ptr %failure')}, 0"), "failed")
        code.jump(end)
        code.begin(blocked)
        code.do(f"store ptr {start}, ptr %cursor\nstore i64 0, ptr %failure")
        self._is_in_action = False

    def _mark(self, weight: float) -> str:
        return self._append([[""] * self._packing.width + [f"i64 {bits_of(weight)}"]])

    def _append(self, moves: list[list[str]]) -> str:
        """Write out these typed words, apart from empty ones. Returns the cursor after them."""
        code, words = self._code, [word for move in moves for word in move]
        cursor = code.fresh("load ptr, ptr %cursor")
        for index, word in enumerate(words):
            if word:
                place = code.fresh(f"getelementptr i64, ptr {cursor}, i64 {index}") if index else cursor
                code.do(f"store {word}, ptr {place}")
        cursor = code.fresh(f"getelementptr i64, ptr {cursor}, i64 {len(words)}")
        code.do(f"store ptr {cursor}, ptr %cursor")
        self._moves += len(moves)
        return cursor

    def _move(self, branch: Branch, known: _Fixed) -> list[str]:
        code, terms, width = self._code, self._terms, self._packing.width
        constant, varying = [0] * width, [list[str]() for _ in range(width)]
        for name, value, _ in branch.assignments:
            field = self._packing.fields[name]
            if (difference := _constant_difference(name, value, known)) is not None:
                constant[field.word] += difference << field.shift
                continue
            if terms.may_overflow(value):  # That is no error in a branch of weight 0.
                value = node(Op.IF, rough(Op.UNEQUAL, branch.weight, 0), value, Name(name))
            constant[field.word] -= field.low << field.shift
            change = code.value(f"sub i64 {terms.whole(value)}, {terms.field(name)}")
            varying[field.word].append(code.value(f"shl i64 {change}, {field.shift}") if field.shift else change)
        words = []
        for number, changes in zip(constant, varying, strict=True):
            total = changes.pop() if changes and not number else str(signed(number))
            for change in changes:
                total = code.value(f"add i64 {change}, {total}")
            words.append(f"i64 {total}")
        if isinstance(branch.weight, Literal):
            return [*words, f"i64 {bits_of(double_of(branch.weight.value, Reals.ROUGHLY))}"]
        return [*words, f"double {terms.real(branch.weight)}"]


def _constant_difference(name: str, value: Expr, known: _Fixed) -> int | None:
    """What an assignment adds to its variable, if that is the same in all states with the `known` values."""
    match value:
        case Literal(int(new)) if name in known:
            return new - known[name]
        case Name(other) if other == name:
            return 0
        case Apply(Op.ADD | Op.SUBTRACT as op, (Name(other), Literal(int(step)))) if other == name:
            return step if op is Op.ADD else -step
    return None
