"""Expressions as text that a host cannot misread: generated names, every bracket, no operator that it gets wrong."""

import enum
import math
from fractions import Fraction

from bridge.expressions import Apply, Constant, Expr, Literal, Name, Op, located, node, op_of, value_of
from bridge.expressions.constants import is_rational, nearest_double, prisms_double
from bridge.expressions.nodes import Hint, Undefined
from bridge.expressions.operators import FAILURES, ROUNDINGS
from bridge.expressions.printing import operation_text
from bridge.expressions.trees import as_plain
from bridge.language.ranges import Ranges
from bridge.language.rounding import Rounding
from ubacore.errors import LimitError

_CHAINS = {Op.ADD: (Op.ADD, Op.SUBTRACT), Op.SUBTRACT: (Op.ADD, Op.SUBTRACT), Op.MULTIPLY: (Op.MULTIPLY,)}
"""The operators of a left operand that needs no brackets under each operator. Storm limits their depth."""
_GROUP = 64
_LONGEST_TEXT = 10_000_000
_EXACT_INTEGERS = 2**53


class Reals(enum.Enum):
    """How real numbers are to be computed."""

    AS_PRISM = enum.auto()
    """They are doubles with each rounding where PRISM has it, since a comparison can depend on the last bit."""
    ROUGHLY = enum.auto()
    """They are doubles, computed from the nearest ones."""
    EXACTLY = enum.auto()


class Writer:
    """A writer of what both hosts read alike. With `exact`, comparisons and roundings have their exact outcome."""

    boolean_type = "bool"
    lacks_infinity = False
    rounds_integers = False
    """Whether the host computes with integers as doubles, which is wrong above 2^53."""
    must_claim_globals = False
    """Whether each module gets a command that is never taken, and that assigns all global variables.

    Storm's decision diagrams lose or invent transitions unless all modules assign the same ones.
    """

    def __init__(self, ranges: Ranges, exact: bool) -> None:
        self.ranges, self._rounding, self._exact = ranges, Rounding(ranges), exact
        self.names = {name: f"v{index}" for index, name in enumerate(ranges.variables)}
        self.inexact: list[Expr] = []
        """The comparisons and roundings that were left to doubles, though `exact` was asked for."""
        self._texts: dict[tuple[Expr, Reals], str] = {}

    def text(self, expr: Expr, reals: Reals = Reals.ROUGHLY) -> str:
        match expr := as_plain(expr):
            case Name(name):
                return self.names[name]
            case Literal():
                return self._literal(expr, reals)
            case Hint("rough", Apply() as operand):
                return self._operation(operand, Reals.ROUGHLY)
            case Hint(operand=operand):
                return self._widened(self.text(operand, reals))
            case Undefined(stand_in=stand_in):  # A hazard keeps it from being needed.
                return self.text(stand_in, reals)
            case Apply():
                if (expr, reals) not in self._texts:
                    self._texts[expr, reals] = self._compound(expr, reals)
                    if len(self._texts[expr, reals]) > _LONGEST_TEXT:
                        raise LimitError(located(expr.place, "written out for the host, this expression is too long"))
                return self._texts[expr, reals]

    def _compound(self, expr: Apply, reals: Reals) -> str:
        form, reals = self.form_of(expr, reals)
        return self._operation(expr, reals) if form is expr else self.text(form)

    def form_of(self, expr: Apply, reals: Reals) -> tuple[Expr, Reals]:
        """What to write for an operator: itself with its reals computed in that way, or a form that is exact."""
        if self.ranges.is_real(expr):
            return expr, reals
        if not any(map(self.ranges.is_real, expr.args)):
            return expr, Reals.ROUGHLY
        if self._exact:
            if rewritten := self._rounding.exact(expr):
                return rewritten, Reals.ROUGHLY
            self.inexact.append(expr)
        return expr, Reals.AS_PRISM

    def _operation(self, expr: Apply, reals: Reals) -> str:
        op, first = expr.op, expr.args[0]
        if op in FAILURES and _always_fails(expr):  # A hazard keeps it from being needed.
            return "0"
        if op in ROUNDINGS and self.ranges.is_whole(first):
            return self.text(first, reals)
        if op is Op.ROUND:
            return self._operation(node(Op.FLOOR, node(Op.ADD, first, Fraction(1, 2))), reals)
        if op is Op.MOD and self.ranges.is_real(expr):
            multiple = node(Op.MULTIPLY, expr.args[1], node(Op.FLOOR, node(Op.DIVIDE, *expr.args)))
            return self.text(node(Op.SUBTRACT, first, multiple), reals)
        if op is Op.LOG and reals is Reals.EXACTLY:
            raise _irrational(expr)
        args = [self.text(arg, reals) for arg in expr.args]
        if reals is Reals.AS_PRISM and op is not Op.IF:
            args = [self._shielded(text) if arg.args else text for arg, text in zip(expr.args, args, strict=True)]
        elif op_of(first) in _CHAINS.get(op, ()):
            args[0] = args[0][1:-1]
        return self._spelled(expr, args)

    def _spelled(self, expr: Apply, args: list[str]) -> str:
        """The operator of `expr` on the texts of its operands."""
        match op := expr.op:
            case Op.NEGATIVE:
                return f"(0 - {args[0]})"
            case Op.IMPLIES:
                return f"((!{args[0]}) | {args[1]})"
            case Op.IFF:
                return operation_text(Op.EQUAL, args)
            case Op.IF if op_of(expr.args[2]) is Op.IF:
                args[2] = args[2][1:-1]
            case Op.AND | Op.OR:
                while len(args) > _GROUP:  # The hosts nest a long conjunction as deeply as it is long.
                    args = [operation_text(op, args[at : at + _GROUP]) for at in range(0, len(args), _GROUP)]
        return operation_text(op, args)

    def _literal(self, expr: Literal, reals: Reals) -> str:
        value = expr.value
        if isinstance(value, bool):
            return "true" if value else "false"
        if isinstance(value, int) and abs(value) <= _EXACT_INTEGERS:
            return self.integer(value)
        if reals is not Reals.EXACTLY or isinstance(value, float):
            return self._double(double_of(value, reals), value)
        if not is_rational(value):
            raise _irrational(expr)
        from flint import fmpz  # Python refuses to print very long integers.

        return f"({fmpz(value.numerator)}.0 / {fmpz(value.denominator)}.0)"

    def integer(self, value: int) -> str:
        return str(value) if value >= 0 else f"(-{-value})"

    def stored(self, value: Expr) -> str:
        """The text of an expression as the value of a variable."""
        return self.text(value)

    def _double(self, double: float, meant: Constant) -> str:
        raise NotImplementedError

    def _shielded(self, text: str) -> str:
        """The same value, in a form that the host's optimiser does not look into."""
        return text

    def _widened(self, text: str) -> str:
        return text


class PrismWriter(Writer):
    def integer(self, value: int) -> str:
        """The text of an integer. Past 32 bits, PRISM has only doubles."""
        return super().integer(value) if abs(value) < 2**31 else f"({value}.0)"

    def _double(self, double: float, meant: Constant) -> str:
        return f"({double!r})" if math.isfinite(double) else f"({_sign(double)} / 0)"

    def _widened(self, text: str) -> str:
        return f"(1.0 * {text})"

    def _spelled(self, expr: Apply, args: list[str]) -> str:
        is_real = [self.ranges.is_real(arg) or isinstance(arg, Hint) for arg in expr.args]
        if expr.op in (Op.EQUAL, Op.UNEQUAL) and any(is_real) and not self.ranges.is_boolean(expr.args[0]):
            # Its explicit engine takes -0.0 and 0.0 for different numbers.
            equal = f"(({args[0]} <= {args[1]}) & ({args[0]} >= {args[1]}))"
            return f"({equal})" if expr.op is Op.EQUAL else f"(!{equal})"
        if expr.op is Op.POW and self.ranges.is_real(expr):
            args[0] = self._widened(args[0])
        return super()._spelled(expr, args)


class StormWriter(Writer):
    """The writer for Storm, whose ExprTk reorders products and misreads long decimals by a bit or two."""

    rounds_integers = True

    def _double(self, double: float, meant: Constant) -> str:
        if not math.isfinite(double):
            return f"({self._shielded(_sign(double))} / {self._shielded('0')})"
        numerator, denominator = double.as_integer_ratio()
        if not isinstance(meant, float) and max(abs(meant.numerator), meant.denominator) <= _EXACT_INTEGERS:
            numerator, denominator = meant.as_integer_ratio() if float(meant) == double else (numerator, denominator)
        # Integers are read exactly. So it is their quotient, with powers of two split off until both are short enough.
        scaling = ""
        while denominator > _EXACT_INTEGERS:
            denominator, scaling = denominator >> 52, f"{scaling} / {2**52}"
        while abs(numerator) > _EXACT_INTEGERS:
            shift = min(52, abs(numerator).bit_length() - 53) or 1
            numerator, scaling = numerator >> shift, f"{scaling} * {2**shift}"
        if not scaling:
            return self.integer(numerator) if denominator == 1 else f"({self.integer(numerator)} / {denominator})"
        return f"({self._shielded(self.integer(numerator))} / {denominator}{scaling})"

    def _shielded(self, text: str) -> str:
        return f"((v0 = v0) ? {text} : 0)"

    def _spelled(self, expr: Apply, args: list[str]) -> str:
        op = expr.op
        if op is Op.MOD:  # Its own is wrong for some negative numbers, and is missing from its exact arithmetic.
            return f"({args[0]} - {args[1]} * floor(({args[0]} + 0.5) / {args[1]}))"
        if op is Op.POW:  # It takes pow(-1, 2) for -(1^2), and multiplies out small powers, which rounds differently.
            is_simple = self.ranges.is_whole(expr) and self.ranges.of(expr.args[0]).lower >= 0
            args = args if is_simple else [self._shielded(each) for each in args]
        elif op is Op.LOG:  # It has functions of their own for the bases 2 and 10, which round differently.
            args[1] = self._shielded(args[1])
            if self.ranges.of(expr.args[1]).lower <= 1:
                is_base = f"(({args[1]} > 0) & ({args[1]} != 1))"
                return f"({is_base} ? {super()._spelled(expr, args)} : {self._double(math.nan, math.nan)})"
        elif op in (Op.DIVIDE, Op.MULTIPLY):  # It dies of a constant division by 0, and takes any 0/x and 0*x for 0.
            args = [self._shielded(each) if each == "0" or "(0.0 /" in each[:6] else each for each in args]
        return super()._spelled(expr, args)


class DiagramWriter(StormWriter):
    """The writer for decision diagrams, in which Boolean variables are the integers 0 and 1.

    Storm's decision diagrams would have a module's Booleans after its integers. The order that the user has declared
    usually keeps related variables together, which makes the diagrams much smaller.
    """

    boolean_type = "[0..1]"
    lacks_infinity = must_claim_globals = True

    def _spelled(self, expr: Apply, args: list[str]) -> str:
        if self._exact and expr.op is Op.POW and not self._is_whole(expr.args[1]):
            raise _irrational(expr)  # In rationals, they drop the fraction of an exponent.
        return super()._spelled(expr, args)

    def _is_whole(self, expr: Expr) -> bool:
        return self.ranges.is_whole(expr) or (isinstance(expr, Literal) and expr.value % 1 == 0)

    def text(self, expr: Expr, reals: Reals = Reals.ROUGHLY) -> str:
        text = super().text(expr, reals)
        return f"({text} = 1)" if isinstance(expr, Name) and self.ranges.is_boolean(expr) else text

    def stored(self, value: Expr) -> str:
        if not self.ranges.is_boolean(value):
            return self.text(value)
        return str(int(value.value)) if isinstance(value, Literal) else f"({self.text(value)} ? 1 : 0)"


def _sign(number: float) -> str:
    return "0" if math.isnan(number) else "1" if number > 0 else "(-1)"


def double_of(value: Constant, reals: Reals) -> float:
    """PRISM's double, or else the nearest one, except that a probability which is too small does not become 0."""
    if reals is Reals.AS_PRISM:
        return prisms_double(value)
    return nearest_double(value) or (value > 0) * 5e-324 - (value < 0) * 5e-324


def _always_fails(call: Apply) -> bool:
    last = value_of(call.args[-1])
    return last is not None and (not last > 0 if call.op is Op.MOD else isinstance(last, float))


def _irrational(expr: Expr) -> LimitError:
    return LimitError(located(expr.place, "there is no exact model, because this is irrational or too long a fraction"))
