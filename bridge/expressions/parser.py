"""The parser of expressions, by precedence climbing. Those of models and of properties extend it.

It is written by hand: generated models have millions of tokens, and reading counts towards every build.
"""

import abc
from collections.abc import Sequence

from bridge.expressions.lexer import Tokens, is_number, number_in
from bridge.expressions.nodes import Apply, Expr, Literal, Name
from bridge.expressions.operators import FUNCTIONS, ORDERS, Op
from bridge.expressions.places import Where, counted, located
from bridge.expressions.trees import balanced, node
from ubacore.errors import InputError

_LEVELS = (
    *([Op.IF], [Op.IMPLIES], [Op.IFF], [Op.OR], [Op.AND], [Op.EQUAL, Op.UNEQUAL], ORDERS.values()),
    *([Op.ADD, Op.SUBTRACT], [Op.MULTIPLY, Op.DIVIDE], [Op.MOD], [Op.POW]),
)
_SIGNS = {Op.MOD: "%", Op.POW: "^"}
INFIX = {_SIGNS.get(op, op.symbol): (op, strength) for strength, level in enumerate(_LEVELS) for op in level}
"""The operator of each symbol, and how tightly it binds. ``%`` is Storm's alone, and has its place there."""
SUM = INFIX["+"][1]
COUNTS = {"atLeastOneOf": Op.AT_LEAST, "atMostOneOf": Op.AT_MOST, "exactlyOneOf": Op.EQUAL}
"""Storm's functions that compare the number of true arguments with 1."""
CONSTANT_TYPES = {"int": "int", "bool": "bool", "double": "double", "rate": "double", "prob": "double"}
_TO_THE_RIGHT, _AMBIGUOUS = (Op.IMPLIES, Op.POW), (Op.OR, Op.EQUAL)
_NOT, _MINUS = INFIX["="][1], INFIX["^"][1] + 1
_SHALLOW = 50
_HINTS = {
    "&": "; 'and' is a single &",
    "|": "; 'or' is a single |",
    "=": "; equality is a single =",
    '"': "; a label cannot be used inside the model, but a formula can",
    "#": "; is this a file for PRISM's preprocessor?",
}


def function_call(name: str, args: Sequence[Expr], place: Where) -> Expr:
    """The function of that name on its arguments. ``func(f, x)`` is an old way to write ``f(x)``."""
    if name in COUNTS:
        return node(COUNTS[name], balanced(Op.ADD, [node(Op.IF, arg, 1, 0) for arg in args]), 1)
    if name == "func" and isinstance(args[0], Name):
        name, args = args[0].name, args[1:]
    if (op := FUNCTIONS.get(name)) is None:
        raise InputError(located(place, f"there is no function {name}; the functions are {', '.join(FUNCTIONS)}"))
    if not args or op.arity not in (None, len(args)):
        raise InputError(located(place, f"there is no function {name} of {counted(len(args), 'argument')}"))
    return args[0] if len(args) == 1 and op.arity is None else Apply(op, tuple(args), place)


class ExpressionParser(Tokens, abc.ABC):
    nesting = 0
    """The number of operators that are waiting for the operand that is being read."""

    @abc.abstractmethod
    def require_depth(self, depth: int) -> None:
        """Refuse a tree of that depth, or make room for it on the stack."""

    def is_call(self) -> bool:
        """Whether the next word, which stands before a bracket, names a function."""
        return True

    def is_operator(self) -> bool:
        """Whether the next word, which is ``|`` or ``=``, is that operator and not the start of something else."""
        return True

    def require_brackets(self, count: int) -> None:
        """Refuse that many opening brackets in a row."""

    def within_brackets(self, first: Expr | None) -> Expr:
        return self.expression(0, first)

    def expression(self, weakest: int = 0, first: Expr | None = None) -> Expr:
        """The longest expression whose outer operators bind at least so tightly. Its `first` operand may be given."""
        self.nesting += 1
        if self.nesting > _SHALLOW:
            self.require_depth(self.nesting)
        left = first or self.operand()
        while (infix := INFIX.get(self.words[self.position])) and infix[1] >= weakest:
            op, strength = infix
            if op in _AMBIGUOUS and not self.is_operator():
                break
            place = self.skip()
            args = [left, self.expression(0 if op is Op.IF else strength + (op not in _TO_THE_RIGHT))]
            if op is Op.IF:
                self.expect(":")
                args.append(self.expression())
            while op.arity is None and self.peek() == op.symbol and (op is Op.AND or self.is_operator()):
                self.position += 1
                args.append(self.expression(strength + 1))
            if (left := Apply(op, tuple(args), place)).depth > _SHALLOW:
                self.require_depth(left.depth)
        self.nesting -= 1
        return left

    def operand(self) -> Expr:
        word = self.words[self.position]
        if word.isidentifier() and word not in self.reserved:
            return self._call() if self.words[self.position + 1] == "(" and self.is_call() else Name(word, self.skip())
        if is_number(word):
            return Literal(number_in(word, place := self.skip()), place)
        if word == "(":
            return self._bracketed()
        if word in ("true", "false"):
            return Literal(word == "true", self.skip())
        if word in ("!", "-"):
            place = self.skip()
            op, weakest = (Op.NOT, _NOT) if word == "!" else (Op.NEGATIVE, _MINUS)
            return Apply(op, (self.expression(weakest),), place)
        if word == "+" and is_number(self.peek(1)):
            self.position += 1
            return self.operand()
        raise self.unexpected("an expression", _HINTS.get(word[:1], ""))

    def _bracketed(self) -> Expr:
        """What stands in a run of brackets, read from the inside out. So only operators count as nesting."""
        count = 0
        while self.accept("("):
            count += 1
        self.require_brackets(count)
        self.nesting -= 1
        inside = self.within_brackets(None)
        for _ in range(count - 1):
            self.expect(")")
            inside = self.within_brackets(inside)
        self.expect(")")
        self.nesting += 1
        return inside

    def _call(self) -> Expr:
        name, place = self.peek(), self.skip(2)
        args = self.separated(self.expression, ",")
        self.expect(")")
        return function_call(name, args, place)
