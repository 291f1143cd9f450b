"""Every interpretation of every operator gives the same: on constants, on columns, on intervals and in machine code."""

import contextlib
import math
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bridge.compiled.boxes import Boxes
from bridge.compiled.columns import Columns
from bridge.compiled.packing import Packing
from bridge.evaluation.numbers import Numbers, calculate, compare
from bridge.expressions.columns import UndefinedError, evaluate
from bridge.expressions.constants import nearest_double, prisms_double
from bridge.expressions.folding import Folding
from bridge.expressions.intervals import Interval, hull
from bridge.expressions.nodes import Apply, Literal, Name
from bridge.expressions.operators import COMPARISONS, CONNECTIVES, ROUNDINGS, Op, Type
from bridge.expressions.resolving import applied, typed_literal
from bridge.expressions.trees import value_of
from bridge.language.instance import Variable
from bridge.language.ranges import Ranges
from bridge.language.writing import Writer
from ubacore import InputError

WHOLE = st.integers(-6, 6)
NUMBERS = WHOLE | st.integers(-48, 48).map(lambda each: Fraction(each, 8))  # Doubles hold these exactly.
ON_NUMBERS = [op for op in Op if op not in CONNECTIVES | COMPARISONS | {Op.IF}]
ONE_STATE = np.arange(1)
pytestmark = pytest.mark.filterwarnings("error")


def operands_of(op, data, numbers=NUMBERS):
    count = op.arity or data.draw(st.integers(2, 3))
    takes_both = op in (Op.IF, Op.EQUAL, Op.UNEQUAL)
    kind = st.booleans() if op in CONNECTIVES or (takes_both and data.draw(st.booleans())) else numbers
    return [data.draw(st.booleans() if op is Op.IF and at == 0 else kind) for at in range(count)]


def over_names(op, count):
    return Apply(op, tuple(Name(str(at)) for at in range(count)))


def on_constants(op, values):
    """None where it fails."""
    return value_of(Folding(exact=True).folded(over_names(op, len(values)), [Literal(each) for each in values]))


def on_columns(op, values, exact):
    columns = [np.array([each], bool if isinstance(each, bool) else object) for each in values]
    try:
        return evaluate(over_names(op, len(values)), lambda use: columns[int(use.name)], ONE_STATE, exact).tolist()[0]
    except UndefinedError:
        return None


def is_finite(value):
    return value is not None and math.isfinite(value)


@pytest.mark.parametrize("op", Op)
@settings(max_examples=150)
@given(data=st.data())
def test_constants_and_columns(op, data):
    values = operands_of(op, data)
    constant, exact, double = on_constants(op, values), on_columns(op, values, True), on_columns(op, values, False)
    if not is_finite(constant):
        assert repr(constant) == repr(exact) == repr(double)
        return
    assert constant == exact and double == prisms_double(constant)
    assert double == pytest.approx(nearest_double(constant), rel=1e-14, abs=0)
    kind = applied(over_names(op, len(values)), [typed_literal(each, "") for each in values], Folding()).type
    assert (kind is Type.BOOL) == isinstance(constant, bool) == isinstance(double, bool)
    assert kind is not Type.INT or op is Op.POW or isinstance(constant, int)


@pytest.mark.parametrize("op", [*ON_NUMBERS, *sorted(COMPARISONS, key=str)])
@settings(max_examples=150)
@given(data=st.data(), widths=st.lists(st.sampled_from([0, 0, 1e-9, 0.3, 2]), min_size=6, max_size=6))
def test_numbers_with_bounds(op, data, widths):
    values = [Fraction(each) for each in operands_of(op, data) if not isinstance(each, bool)] or [Fraction(1)] * 2
    truth, doubles = on_constants(op, values), [np.array([float(each)]) for each in values]
    operands = [Numbers(x, Interval(x - widths[2 * at], x + widths[2 * at + 1])) for at, x in enumerate(doubles)]
    if op in COMPARISONS:
        (holds,), (is_unsure,) = compare(op, *operands)
        assert holds == truth and not (is_unsure and not any(widths))
    elif is_finite(truth):
        lower, upper = (end.item() for end in calculate(over_names(op, len(values)), operands, ONE_STATE).bounds)
        assert lower <= truth <= upper and (any(widths) or upper - lower <= 1e-14 * abs(truth) + 1e-300)
        assert hull(op, [Interval(x, x) for x in doubles]) == (on_columns(op, values, False),) * 2
    elif not any(widths):
        with pytest.raises(InputError):
            calculate(over_names(op, len(values)), operands, ONE_STATE)


@pytest.mark.parametrize("op", Op)
@settings(max_examples=150)
@given(data=st.data(), divisor=st.sampled_from([1, 1, 4]))
def test_ranges(op, data, divisor):
    values, variables, args = operands_of(op, data, WHOLE), {}, []
    for name, value in zip("abc", values, strict=False):
        is_boolean, (below, above) = isinstance(value, bool), data.draw(st.tuples(*[st.integers(0, 3)] * 2))
        ends = ("bool", 0, 1) if is_boolean else ("int", value - below, value + above)
        variables[name] = Variable(*ends, None, None, "")
        args.append(Name(name) if is_boolean or divisor == 1 else Apply(Op.DIVIDE, (Name(name), Literal(divisor))))
    truth = on_constants(op, [x if isinstance(x, bool) or divisor == 1 else Fraction(x, divisor) for x in values])
    ranges, expr = Ranges(variables), Apply(op, tuple(args))
    if truth is None:
        assert ranges.may_fail(expr)
    elif isinstance(truth, bool):
        assert ranges.is_boolean(expr)
    else:
        assert ranges.of(expr).holds(truth) if is_finite(truth) else ranges.of(expr) == (-math.inf, math.inf)
        assert ranges.is_real(expr) or truth % 1 == 0
        assert ranges.is_whole(expr) or op not in ROUNDINGS


@pytest.mark.parametrize("op", Op)
@settings(max_examples=40)
@given(data=st.data(), divisors=st.lists(st.sampled_from([1, 1, 4]), min_size=3, max_size=3), seed=st.integers(0, 99))
def test_machine_code_and_boxes(op, data, divisors, seed):
    kinds = [isinstance(each, bool) for each in operands_of(op, data, WHOLE)]
    variables = {
        n: Variable(*(("bool", 0, 1) if b else ("int", -6, 6)), None, None, "")
        for n, b in zip("abc", kinds, strict=False)
    }
    args = (
        Name(n) if b or d == 1 else Apply(Op.DIVIDE, (Name(n), Literal(d)))
        for n, b, d in zip("abc", kinds, divisors, strict=False)
    )
    expr, ranges, packing, rng = (
        Apply(op, tuple(args)),
        Ranges(variables),
        Packing(variables),
        np.random.default_rng(seed),
    )
    states = packing.packed({name: rng.integers(each.low, each.high + 1, 30) for name, each in variables.items()}, 30)
    values = {name: packing.column(states, name) for name in variables}
    code = Columns(SimpleNamespace(ranges=ranges, writer=Writer(ranges, False)), packing, states).computed(expr)
    sides = {
        n: Interval(np.maximum(v - rng.integers(2, size=30), variables[n].low) * 1.0, v * 1.0)
        for n, v in values.items()
    }
    box = Interval(*np.broadcast_arrays(*Boxes(sides, ranges).of(expr), code)[:2])
    for state in range(30):
        with contextlib.suppress(UndefinedError):
            (double,) = evaluate(expr, lambda use: values[use.name], np.array([state]), exact=False).tolist()
            assert code[state] == pytest.approx(double, rel=1e-15, abs=0, nan_ok=True)
            assert double != double or box.holds(double)[state]
