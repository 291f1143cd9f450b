"""The operators as machine code: Booleans are ``i1``, integers ``i64`` and reals ``double``.

No instruction can trap, so small operands are evaluated whether or not they are needed, which saves jumps. The caller
keeps hazards from being needed. An integer that the ranges cannot keep within 64 bits is checked, and so is evaluated
only where it is needed.
"""

import math
import struct
from functools import reduce
from typing import assert_never

from bridge.compiled.function import Function
from bridge.compiled.packing import Packing
from bridge.expressions import Apply, Expr, Literal, Name, Op, Type, op_of
from bridge.expressions.nodes import Hint, Undefined
from bridge.expressions.operators import COMPARISONS, ROUNDINGS
from bridge.expressions.trees import as_plain
from bridge.language.writing import Reals, Writer, double_of

PRELUDE = """
declare double @llvm.floor.f64(double)
declare double @llvm.ceil.f64(double)
declare double @llvm.fabs.f64(double)
declare double @pow(double, double)
declare double @log(double)
declare double @fmod(double, double)

define internal i64 @power(i64 %base, i64 %exponent) {
entry:
  br label %loop
loop:
  %result = phi i64 [1, %entry], [%next, %loop]
  %square = phi i64 [%base, %entry], [%squared, %loop]
  %left = phi i64 [%exponent, %entry], [%halved, %loop]
  %is_odd = trunc i64 %left to i1
  %factor = select i1 %is_odd, i64 %square, i64 1
  %next = mul i64 %result, %factor
  %squared = mul i64 %square, %square
  %halved = lshr i64 %left, 1
  %is_done = icmp eq i64 %halved, 0
  br i1 %is_done, label %done, label %loop
done:
  ret i64 %next
}
"""
"""What the code of a term may call."""

_LARGEST = 9.2e18
"""The largest integer, which is far enough below 2^63 to be tested for in doubles."""
_WORTH_A_JUMP = 24
"""The size of an operand from which it is evaluated only where it is needed."""
_TYPES = {Type.BOOL: "i1", Type.INT: "i64", Type.DOUBLE: "double"}
_ARITHMETIC = {Op.ADD: "add", Op.SUBTRACT: "sub", Op.MULTIPLY: "mul"}
_PREDICATES = {Op.EQUAL: ("eq", "oeq"), Op.UNEQUAL: ("ne", "une"), Op.IFF: ("eq", "oeq")}
_PREDICATES |= {
    Op.LESS: ("slt", "olt"),
    Op.AT_MOST: ("sle", "ole"),
    Op.GREATER: ("sgt", "ogt"),
    Op.AT_LEAST: ("sge", "oge"),
}
"""The comparison of integers, and that of doubles."""
_GROWING = frozenset({*_ARITHMETIC, Op.POW, *ROUNDINGS})


def bits_of(number: float) -> int:
    return struct.unpack("q", struct.pack("d", number))[0]


def _double(number: float) -> str:
    return f"0x{bits_of(number) % 2**64:016X}"


_ZERO, _ONE, _NAN = map(_double, (0.0, 1.0, math.nan))


class Terms:
    """A writer of plain expressions into a function that has the pointers ``%state`` and ``%failure``.

    Where the integer ``overflows[n]`` does not fit, the code stores ``n + 1`` as the failure, and jumps to `escape`.
    """

    def __init__(self, code: Function, packing: Packing, writer: Writer) -> None:
        self.code, self.packing, self.ranges, self._writer = code, packing, writer.ranges, writer
        self.escape, self.overflows = "failed", list[Expr]()
        self._may_overflow: dict[Expr, bool] = {}

    def word(self, index: int) -> str:
        address = self.code.value(f"getelementptr i64, ptr %state, i64 {index}")
        return self.code.value(f"load i64, ptr {address}")

    def field(self, name: str) -> str:
        """The bits of a variable, as a number."""
        field = self.packing.fields[name]
        shifted = (
            self.code.value(f"lshr i64 {self.word(field.word)}, {field.shift}")
            if field.shift
            else self.word(field.word)
        )
        return self.code.value(f"and i64 {shifted}, {field.mask}")

    def of(self, expr: Expr, reals: Reals = Reals.ROUGHLY) -> str:
        """Its value, in its own type."""
        match expr := as_plain(expr):
            case Name(name):
                if self.ranges.is_boolean(expr):
                    return self.code.value(f"icmp ne i64 {self.field(name)}, 0")
                low = self.packing.fields[name].low
                return self.code.value(f"add i64 {self.field(name)}, {low}") if low else self.field(name)
            case Literal(value):
                return _double(double_of(value, reals)) if self.ranges.is_real(expr) else str(int(value))
            case Hint("rough", Apply() as operand):
                return self._operation(operand, Reals.ROUGHLY)
            case Hint() | Undefined():
                return self.of(expr.args[0], reals)
            case Apply():
                if (expr, reals) not in self.code.known:
                    form, its_reals = self._writer.form_of(expr, reals)
                    self.code.known[expr, reals] = self._operation(expr, its_reals) if form is expr else self.of(form)
                return self.code.known[expr, reals]
            case _:
                assert_never(expr)

    def real(self, expr: Expr, reals: Reals = Reals.ROUGHLY) -> str:
        """A number as a double. A product or a power that may not fit an integer is computed in doubles."""
        if isinstance(expr, Literal):
            return _double(double_of(expr.value, reals))
        if self.ranges.is_real(expr):
            return self.of(expr, reals)
        if isinstance(expr, Apply) and expr.op in (Op.MULTIPLY, Op.POW) and self._is_checked(expr):
            return self._on_doubles(expr.op, [self.real(arg, reals) for arg in expr.args])
        return self._converted(self.of(expr, reals))

    def whole(self, expr: Expr) -> str:
        """A Boolean or a whole number as an integer."""
        if self.ranges.is_boolean(expr):
            return self.code.value(f"zext i1 {self.of(expr)} to i64")
        return self._truncated(self.of(expr)) if self.ranges.is_real(expr) else self.of(expr)

    def may_overflow(self, expr: Expr) -> bool:
        if not expr.args:
            return False
        if expr not in self._may_overflow:
            self._may_overflow[expr] = True in [self.may_overflow(arg) for arg in expr.args] or self._is_checked(expr)
        return self._may_overflow[expr]

    def _is_checked(self, expr: Expr) -> bool:
        return op_of(expr) in _GROWING and self.ranges.is_whole(expr) and not self.ranges.magnitude(expr) < _LARGEST

    def _is_lazy(self, expr: Expr) -> bool:
        return expr.size >= _WORTH_A_JUMP or self.may_overflow(expr)

    def _converted(self, integer: str) -> str:
        return self.code.value(f"sitofp i64 {integer} to double")

    def _truncated(self, double: str) -> str:
        """The integer for a whole double. One that does not fit gives some number, and not LLVM's poison."""
        return self.code.value(f"freeze i64 {self.code.value(f'fptosi double {double} to i64')}")

    def _select(self, test: str, kind: str, yes: str, no: str) -> str:
        return self.code.value(f"select i1 {test}, {kind} {yes}, {kind} {no}")

    def _call(self, function: str, *operands: str) -> str:
        return self.code.value(f"call double @{function}({', '.join(f'double {each}' for each in operands)})")

    def _operation(self, expr: Apply, reals: Reals) -> str:
        op, args, value = expr.op, expr.args, self.code.value
        if op in (Op.AND, Op.OR, Op.IMPLIES):
            return self._connected(op, args)
        if op is Op.IF:
            return self._chosen(expr, reals)
        if op is Op.NOT:
            return value(f"xor i1 {self.of(args[0])}, 1")
        has_reals = any(map(self.ranges.is_real, args))
        operand = self.real if has_reals or self.ranges.is_real(expr) else self.of
        operands = [operand(arg, reals) for arg in args]
        if op in COMPARISONS or op is Op.IFF:
            of_integers, of_doubles = _PREDICATES[op]
            test = (
                f"fcmp {of_doubles} double" if has_reals else f"icmp {of_integers} {_TYPES[self.ranges.kind(args[0])]}"
            )
            return value(f"{test} {operands[0]}, {operands[1]}")
        if self.ranges.is_real(expr):
            return self._on_doubles(op, operands)
        if has_reals:  # A rounding.
            rounded = self._on_doubles(op, operands)
            return self._truncated(self._fitting(expr, rounded) if self._is_checked(expr) else rounded)
        if op not in ROUNDINGS and self._is_checked(expr):
            self._fitting(expr, self._on_doubles(op, [*map(self._converted, operands)]))
        return self._on_integers(op, operands)

    def _fitting(self, expr: Expr, double: str) -> str:
        """The same value of `expr`, after a test that it fits an integer."""
        code, fits = self.code, self.code.new_label()
        self.overflows.append(expr)
        is_small = code.value(f"fcmp olt double {self._call('llvm.fabs.f64', double)}, {_double(_LARGEST)}")
        code.require(is_small, fits, wanted=False)
        code.do(f"store i64 {len(self.overflows)}, ptr %failure")
        code.jump(self.escape)
        code.begin(fits)
        return double

    def _on_integers(self, op: Op, operands: list[str]) -> str:
        value, first, last = self.code.value, operands[0], operands[-1]
        match op:
            case Op.ADD | Op.SUBTRACT | Op.MULTIPLY:
                return value(f"{_ARITHMETIC[op]} i64 {first}, {last}")
            case Op.NEGATIVE:
                return value(f"sub i64 0, {first}")
            case Op.MIN | Op.MAX:
                test = "slt" if op is Op.MIN else "sgt"
                return reduce(lambda a, b: self._select(value(f"icmp {test} i64 {a}, {b}"), "i64", a, b), operands)
            case Op.POW:
                return value(f"call i64 @power(i64 {first}, i64 {last})")
            case Op.MOD:
                divisor = self._select(value(f"icmp sgt i64 {last}, 0"), "i64", last, "1")
                rest = value(f"srem i64 {first}, {divisor}")
                return self._select(value(f"icmp slt i64 {rest}, 0"), "i64", value(f"add i64 {rest}, {divisor}"), rest)
        assert op in ROUNDINGS, op
        return first

    def _on_doubles(self, op: Op, operands: list[str]) -> str:
        value, first, last = self.code.value, operands[0], operands[-1]
        match op:
            case Op.ADD | Op.SUBTRACT | Op.MULTIPLY | Op.DIVIDE:
                return value(f"f{_ARITHMETIC.get(op, 'div')} double {first}, {last}")
            case Op.NEGATIVE:
                return value(f"fsub double {_ZERO}, {first}")
            case Op.MIN | Op.MAX:
                return reduce(lambda a, b: self._extreme("olt" if op is Op.MIN else "ogt", a, b), operands)
            case Op.FLOOR | Op.CEIL:
                return self._call(f"llvm.{op.symbol}.f64", first)
            case Op.ROUND:
                return self._call("llvm.floor.f64", value(f"fadd double {first}, {_double(0.5)}"))
            case Op.POW:
                return self._call("pow", first, last)
        is_defined = value(f"fcmp ogt double {last}, {_ZERO}")
        if op is Op.MOD:
            rest = self._call("fmod", first, last)
            raised = value(f"fadd double {rest}, {last}")
            result = self._select(value(f"fcmp olt double {rest}, {_ZERO}"), "double", raised, rest)
        else:
            assert op is Op.LOG, op
            is_defined = value(f"and i1 {is_defined}, {value(f'fcmp une double {last}, {_ONE}')}")
            result = value(f"fdiv double {self._call('log', first)}, {self._call('log', last)}")
        return self._select(is_defined, "double", result, _NAN)

    def _extreme(self, test: str, first: str, second: str) -> str:
        """The one of two doubles that passes the test against the other, or the one that is NaN."""
        value = self.code.value
        wins, is_nan = value(f"fcmp {test} double {first}, {second}"), value(f"fcmp uno double {first}, {first}")
        return self._select(value(f"or i1 {wins}, {is_nan}"), "double", first, second)

    def _connected(self, op: Op, args: tuple[Expr, ...]) -> str:
        """A conjunction or a disjunction. Before a costly operand, it jumps to the end if it is decided."""
        code, is_and, result = self.code, op is Op.AND, self.of(args[0])
        result = code.value(f"xor i1 {result}, 1") if op is Op.IMPLIES else result
        end, exits, size = code.new_label(), [], 0
        with code.perhaps():
            for arg in args[1:]:
                if self._is_lazy(arg) or size >= _WORTH_A_JUMP:
                    exits.append(f"[{int(not is_and)}, %{code.block}]")
                    code.require(result, end, wanted=is_and)
                    result, size = self.of(arg), 0
                else:
                    result = code.value(f"{'and' if is_and else 'or'} i1 {result}, {self.of(arg)}")
                size += arg.size
        if not exits:
            return result
        exits.append(f"[{result}, %{code.block}]")
        code.go_on_at(end)
        return code.fresh(f"phi i1 {', '.join(exits)}")

    def _chosen(self, expr: Apply, reals: Reals) -> str:
        code, (test, *arms), kind = self.code, expr.args, _TYPES[self.ranges.kind(expr)]
        holds, operand = self.of(test), self.real if kind == "double" else self.of
        if not any(map(self._is_lazy, arms)):
            return self._select(holds, kind, operand(arms[0], reals), operand(arms[1], reals))
        labels, end, results = (code.new_label(), code.new_label()), code.new_label(), []
        code.do(f"br i1 {holds}, label %{labels[0]}, label %{labels[1]}")
        for label, arm in zip(labels, arms, strict=True):
            code.begin(label)
            with code.perhaps():
                results.append(f"[{operand(arm, reals)}, %{code.block}]")
            code.jump(end)
        code.begin(end)
        return code.fresh(f"phi {kind} {', '.join(results)}")


def overflow_message(state: str) -> str:
    return f"in state {state}, this integer overflows 64 bits; if it may be rounded, make it a real, as in 2.0 for 2"
