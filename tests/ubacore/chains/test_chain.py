import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

import ubacore
from support import Enclosing

MATRIX = [[0.25, 0.5, 0.25], [0, 1, 0], [0, 0, 1]]
LABELS = {"goal": [False, True, False]}


@pytest.mark.parametrize(
    "form", [list, np.array, sparse.csr_array, sparse.csc_matrix, sparse.coo_array, sparse.dok_array]
)
def test_matrix_forms(form):
    matrix = form(MATRIX) if form is list else form(np.array(MATRIX))
    assert ubacore.check(ubacore.Chain(matrix, LABELS), "F goal", exact=True).exact == Fraction(2, 3)


def test_initial_state_distribution_and_states_of_interest():
    chain = ubacore.Chain(MATRIX, LABELS, initial=[Fraction(1, 2), Fraction(1, 5), Fraction(3, 10)])
    assert ubacore.check(chain, "F goal", exact=True).exact == Fraction(8, 15)
    result = ubacore.check(chain, "F goal")
    assert result.lower <= Fraction(8, 15) <= result.upper < result.lower * (1 + 1e-6)
    assert ubacore.check(chain, "F goal", method="power") == Enclosing(8 / 15)
    some = ubacore.check(chain, "F goal", states=[2, 0])
    assert (some.value, list(some.values)) == (None, [0, pytest.approx(2 / 3)])
    assert ubacore.check(ubacore.Chain(MATRIX, LABELS, initial=1), "F goal", states="all").value == 1


def test_a_stored_zero_is_no_edge():
    matrix = sparse.csr_array(([1.0, 0.0, 1.0], [0, 1, 1], [0, 2, 3]))
    assert ubacore.check(ubacore.Chain(matrix, {"goal": [0, 1]}), "F goal").value == 0
    assert matrix.nnz == 3


@pytest.mark.parametrize("formula", ["F goal", "F G goal", "(G !goal) | (F G goal) & (F goal) => (F goal)"])
@pytest.mark.parametrize("exact", [False, True])
def test_repeated_and_unsorted_entries_add_up(formula, exact):
    weights, successors = [0.375, 0.0625, 0.125, 0.375, 0.0625, 0.5, 0.5, 1], [0, 1, 2, 0, 1, 1, 1, 2]
    matrix = sparse.csr_array((weights, successors, [0, 5, 7, 8]))
    chain = ubacore.Chain(matrix, LABELS)
    result = ubacore.check(chain, formula, exact=exact)
    assert result.lower <= 0.5 <= result.upper and result.value == pytest.approx(0.5)
    assert (list(chain.successor), matrix.nnz) == ([0, 1, 2, 1, 2], 8)


@pytest.mark.parametrize("third", [0.333333, 0.33333, Fraction("0.33333")])
def test_rows_are_normalised(third):
    chain = ubacore.Chain([[third] * 3, [0, 1, 0], [0, 0, 1]], LABELS)
    assert ubacore.check(chain, "X goal").value == pytest.approx(1 / 3, rel=1e-12)


def test_a_fraction_below_the_doubles_is_still_an_edge():
    tiny = Fraction(1, 10**400)
    chain = ubacore.Chain({(0, 0): 1 - 3 * tiny, (0, 1): tiny, (0, 2): 2 * tiny, (1, 1): 1, (2, 2): 1}, LABELS)
    assert ubacore.check(chain, "F goal") == Enclosing(1 / 3)
    assert 0 < ubacore.check(chain, "X goal").value < 1e-280


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ([1 / 3, 1 / 3, 0], "sum to 0.666"),
        ([1, 1, 0], "sum to 2"),
        ([0, 0, 0], "sum to 0"),
        ([np.nan, 1, 0], "not a number"),
        ([-1, 2, 0], "negative"),
    ],
)
def test_bad_rows_name_the_state(row, message):
    with pytest.raises(ubacore.InputError, match=f"state 1 .*{message}"):
        ubacore.Chain([MATRIX[0], row, MATRIX[2]])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ubacore.Chain([[1, 0]]), "square"),
        (lambda: ubacore.Chain([["x"]]), "numbers"),
        (lambda: ubacore.Chain(MATRIX, {"goal": [1]}), "an entry for each"),
        (lambda: ubacore.Chain(MATRIX, {"goal": [0, 1, 2]}), "Boolean"),
        (lambda: ubacore.Chain(MATRIX, initial=3), "initial state 3"),
        (lambda: ubacore.Chain(MATRIX, initial=[1, 1, 0]), "sum to 1"),
        (lambda: ubacore.check(ubacore.Chain(MATRIX, LABELS), "F gaol"), 'unknown label "gaol".*"goal"'),
        (lambda: ubacore.check(ubacore.Chain(MATRIX, LABELS), "F goal &"), "formula:1:9: unexpected end"),
        (lambda: ubacore.check(ubacore.Chain(MATRIX, LABELS), "F goal", states=[-1]), "states must be"),
        (lambda: ubacore.check(ubacore.Chain(MATRIX, LABELS), "F goal", method="fast"), "unknown method"),
        (lambda: ubacore.check(MATRIX, "F goal"), "expected a ubacore.Chain"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ubacore.InputError, match=message):
        call()


def test_results_display_in_a_notebook():
    assert "<td>0.666666666667" in ubacore.check(ubacore.Chain(MATRIX, LABELS), "F goal")._repr_html_()


def test_the_core_imports_no_host():
    code = "import pkgutil, sys, ubacore; "
    code += "[__import__(each.name) for each in pkgutil.walk_packages(ubacore.__path__, 'ubacore.')]; "
    code += "print(*{'stormpy', 'py4j', 'bridge', 'spot'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "\n"
