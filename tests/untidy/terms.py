"""Random expressions: each is a text with as few brackets as PRISM needs, and a Python function with its meaning."""

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

ITE, IMPLIES, IFF, OR, AND, NOT, EQUAL, ORDER, SUM, PRODUCT, POWER, MINUS, ATOM = range(13)
INFIX = {
    "=>": (IMPLIES, lambda a, b: not a or b),
    "<=>": (IFF, operator.eq),
    "|": (OR, operator.or_),
    "&": (AND, operator.and_),
    "=": (EQUAL, operator.eq),
    "!=": (EQUAL, operator.ne),
    "<": (ORDER, operator.lt),
    "<=": (ORDER, operator.le),
    ">": (ORDER, operator.gt),
    ">=": (ORDER, operator.ge),
    "+": (SUM, operator.add),
    "-": (SUM, operator.sub),
    "*": (PRODUCT, operator.mul),
    "^": (POWER, operator.pow),
}
FUNCTIONS = {
    "min": lambda *values: min(values),
    "max": lambda *values: max(values),
    "floor": math.floor,
    "ceil": math.ceil,
    "round": lambda value: math.floor(value + Fraction(1, 2)),
    "pow": operator.pow,
    "mod": operator.mod,
    "log": lambda value, base: math.log(value) / math.log(base),
}


class Scope(NamedTuple):
    lookup: Callable
    real: type
    """`float` or `Fraction`."""


class Term(NamedTuple):
    text: str
    value: Callable
    """From a `Scope`."""
    strength: int = ATOM

    def within(self, strength):
        return self.text if self.strength >= strength else f"({self.text})"


def whole(number):
    return Term(str(number), lambda _: number, ATOM if number >= 0 else MINUS)


def decimal(text):
    return Term(text, lambda scope: scope.real(text))


def named(name):
    return Term(name, lambda scope: scope.lookup(name))


def infix(left, op, right):
    if op == "/":
        strength, value = PRODUCT, lambda scope: scope.real(left.value(scope)) / right.value(scope)
    else:
        strength, function = INFIX[op]
        value = lambda scope: function(left.value(scope), right.value(scope))  # noqa: E731
    to_the_right = op in ("=>", "^")
    texts = left.within(strength + to_the_right), right.within(strength + (not to_the_right))
    return Term(
        f"{texts[0]} {op} {texts[1]}" if strength < SUM or texts[1][0] == "-" else op.join(texts), value, strength
    )


def call(name, *args, old_style=False):
    texts = ", ".join(arg.text for arg in args)
    text = f"func({name}, {texts})" if old_style else f"{name}({texts})"
    return Term(text, lambda scope: FUNCTIONS[name](*(arg.value(scope) for arg in args)))


def minus(term):
    return Term(f"-{term.within(MINUS)}", lambda scope: -term.value(scope), MINUS)


def negation(term):
    return Term(f"!{term.within(NOT)}", lambda scope: not term.value(scope), NOT)


def choice(test, yes, no):
    text = f"{test.within(IMPLIES)} ? {yes.within(IMPLIES)} : {no.text}"
    return Term(text, lambda scope: (yes if test.value(scope) else no).value(scope), ITE)


class Terms:
    """Makes terms over the given ones. Without `logs`, all of them are rational."""

    def __init__(self, rng, integers, booleans, reals, logs):
        self.rng, self.integers, self.booleans, self.reals, self.logs = rng, integers, booleans, reals, logs

    def _one_of(self, *makers):
        return self.rng.choice(makers)()

    def positive(self, depth):
        return call("max", self.integer(depth), whole(self.rng.randint(1, 3)))

    def integer(self, depth):
        rng, less = self.rng, depth - 1
        if depth <= 0:
            return rng.choice(self.integers) if self.integers and rng.random() < 0.7 else whole(rng.randint(-3, 4))
        return self._one_of(
            lambda: self.integer(0),
            lambda: infix(self.integer(less), rng.choice("+-*"), self.integer(less)),
            lambda: minus(self.integer(less)),
            lambda: call(rng.choice(("min", "max")), *(self.integer(less) for _ in range(rng.randint(1, 3)))),
            lambda: call("mod", self.integer(less), self.positive(less - 1), old_style=rng.random() < 0.2),
            lambda: call("pow", self.integer(0), call("mod", self.integer(less), whole(3))),
            lambda: infix(rng.choice((minus, lambda same: same))(self.integer(0)), "^", whole(rng.randint(0, 3))),
            lambda: call(rng.choice(("floor", "ceil", "round")), self.real(less), old_style=rng.random() < 0.2),
            lambda: choice(self.boolean(less), self.integer(less), self.integer(less)),
        )

    def real(self, depth):
        rng, less = self.rng, depth - 1
        number = decimal(rng.choice(("0.1", "0.3", "0.5", "0.7", "1.5", ".25", "2.0", "1e-1", "1.1")))
        if depth <= 0:
            return self._one_of(
                lambda: rng.choice([*self.reals, number]),
                lambda: infix(self.integer(0), "/", whole(rng.choice((2, 3, 10, -7, 49)))),
                lambda: infix(self.integer(0), rng.choice("*/"), number),
            )
        return self._one_of(
            lambda: infix(self.real(less), rng.choice("+-*"), self.real(less)),
            lambda: infix(self.real(less), rng.choice("+-*"), self.integer(less)),
            lambda: infix(self.real(less), "/", self.positive(less)),
            lambda: call(rng.choice(("min", "max")), self.real(less), self.integer(less)),
            lambda: call(
                "pow",
                decimal(rng.choice(("0.5", "2.0"))),
                call("max", call("min", self.integer(0), whole(4)), whole(-4)),
            ),
            lambda: minus(self.real(less)),
            lambda: choice(self.boolean(less), self.real(less), self.real(less)),
        )

    def boolean(self, depth):
        rng, less = self.rng, depth - 1
        comparison = rng.choice(("=", "!=", "<", "<=", ">", ">="))
        if depth <= 0:
            if self.booleans and rng.random() < 0.3:
                return rng.choice(self.booleans)
            return infix(self.integer(0), comparison, whole(rng.randint(-1, 2)))
        return self._one_of(
            lambda: infix(self.integer(less), comparison, self.integer(less)),
            lambda: infix(self.real(less), comparison, self.real(less)),
            lambda: infix(self.boolean(less), rng.choice(("&", "|", "=>", "<=>", "=", "!=")), self.boolean(less)),
            lambda: infix(self.boolean(0), "=>", infix(self.boolean(less), rng.choice(("=>", "|")), self.boolean(0))),
            lambda: negation(self.boolean(less)),
            lambda: choice(self.boolean(less), self.boolean(less), self.boolean(less)),
            lambda: (
                infix(call("log", self.positive(less), whole(2)), ">", decimal("1.3")) if self.logs else self.boolean(0)
            ),
        )
