"""Random chains and formulas, and their exact values according to Storm."""

import random
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
import stormpy
from scipy import sparse

import ubacore
from ubacore.translators import spot_translator

LABELS = ("a", "b", "c")
TRANSLATORS = ("tableau", "spot") if spot_translator.available() else ("tableau",)


@dataclass
class Case:
    rows: list
    labels: dict

    def chain(self, number=Fraction):
        entries = {(s, t): number(p) for s, row in enumerate(self.rows) for t, p in row.items()}
        return ubacore.Chain(entries, self.labels)

    def storm_model(self):
        """With an extra absorbing state: Storm's product fails where its last state has no predecessor."""
        builder = stormpy.datastructures.SparseMatrixBuilder[stormpy.Rational]()
        for source, row in enumerate([*self.rows, {len(self.rows): 1}]):
            for target in sorted(row):
                builder.add_next_value(source, target, stormpy.Rational(str(row[target])))
        labeling = stormpy.models.StateLabeling(len(self.rows) + 1)
        for name, holds in {**self.labels, "init": [True] * len(self.rows)}.items():
            labeling.add_label(name)
            for state in np.flatnonzero(holds):
                labeling.add_label_to_state(name, int(state))
        components = stormpy.models.SparseModelComponents[stormpy.Rational](builder.build(), labeling)
        return stormpy.models.SparseDtmc[stormpy.Rational](components)

    def storm_values(self, path):
        result = stormpy.model_checking(self.storm_model(), stormpy.parse_property(f"P=? [ {path} ]"))
        return tuple(Fraction(str(result.get_value(state))) for state in range(len(self.rows)))

    def prism_text(self):
        commands = (
            f"[] s={s} -> " + " + ".join(f"{p.numerator}/{p.denominator}:(s'={t})" for t, p in row.items()) + ";"
            for s, row in enumerate(self.rows)
        )
        labels = (
            f'label "{name}" = ' + ("|".join(f"s={s}" for s in np.flatnonzero(holds)) or "false") + ";"
            for name, holds in self.labels.items()
        )
        return "\n".join(["dtmc", "module m", f"s:[0..{len(self.rows)}];", *commands, "endmodule", *labels])


def chain_of(source, target, weight, goal):
    size = max(source.max(), target.max()) + 1
    matrix = sparse.csr_array((weight, (source, target)), shape=(size, size))
    matrix += sparse.diags_array((matrix.sum(axis=1) == 0) * 1.0)
    return ubacore.Chain(matrix, {"goal": np.isin(np.arange(size), goal)})


def random_case(rng: random.Random, rare=False, largest=7, ends=0):
    """Some chains are strongly connected and some fall into parts. With `rare`, probabilities go down to 1e-30.

    The last `ends` states are absorbing, and the others form one SCC.
    """
    size = rng.randint(2 + 2 * ends, largest)
    drifts = rng.random() < 0.5 and not ends
    rows = []
    for state in range(size):
        choices = range(state - (rng.random() < 0.4) if state else 0, size) if drifts else range(size)
        targets = rng.sample(choices, min(len(choices), rng.choice((1, 2, 2, 3, 3))))
        if ends:
            targets = [state] if state >= size - ends else sorted({*targets, (state + 1) % (size - ends)})
        scales = [10 ** rng.choice((0, 0, 8, 17, 29)) if rare else 1 for _ in targets]
        weights = [Fraction(rng.randint(1, 9), scale) for scale in scales]
        rows.append({target: weight / sum(weights) for target, weight in zip(targets, weights, strict=True)})
    return Case(rows, {name: [rng.random() < 0.5 for _ in range(size)] for name in LABELS})


def random_formula(rng: random.Random, depth, bounds=True):
    """The formula in full syntax, and written out for Storm by the definitions of the operators."""
    if depth == 0 or rng.random() < 0.08:
        return (f'"{rng.choice(LABELS)}"',) * 2
    operator = rng.choice(["!", "X", "X", "X", "F", "G", "U", "U", "W", "R", "&", "&", "|", "=>", "<=>"])
    (a, plain_a), (b, plain_b) = (random_formula(rng, depth - 1, bounds) for _ in range(2))
    if operator in ("!", "X"):
        return f"({operator} {a})", f"({operator} {plain_a})"
    if operator in ("&", "|", "=>", "<=>"):
        plain = {"=>": f"(!{plain_a} | {plain_b})", "<=>": f"(({plain_a} & {plain_b}) | (!{plain_a} & !{plain_b}))"}
        return f"({a} {operator} {b})", plain.get(operator, f"({plain_a} {operator} {plain_b})")

    bound, low, high = "", 0, None
    if bounds and rng.random() < 0.25:
        k, j = rng.randint(1, 3), rng.randint(0, 2)
        options = [
            (f"<={k}", 0, k),
            (f"<{k}", 0, k - 1),
            (f">={k}", k, None),
            (f"={k}", k, k),
            (f"[{j},{j + k}]", j, j + k),
        ]
        bound, low, high = rng.choice(options)

    def until(left, right):
        text = f"({left} U {right})" if high is None else right
        for _ in range(low, high or 0):
            text = f"({right} | ({left} & (X {text})))"
        for _ in range(low):
            text = f"({left} & (X {text}))"
        return text

    if operator in "FG":
        return f"({operator}{bound} {a})", until(
            "true", plain_a
        ) if operator == "F" else f"(!{until('true', f'(!{plain_a})')})"
    plain = {
        "U": until(plain_a, plain_b),
        "R": f"(!{until(f'(!{plain_a})', f'(!{plain_b})')})",
        "W": f"(!{until(f'({plain_a} & !{plain_b})', f'(!{plain_a} & !{plain_b})')})",
    }
    return f"({a} {operator}{bound} {b})", plain[operator]


def small_formula(rng, depth=3, bounds=True):
    """One that Storm determinises quickly."""
    while True:
        text, plain = random_formula(rng, depth, bounds)
        if plain.count("X") <= 7 and plain.count("U") <= 4 and len(plain) < 400:
            return text, plain


def assert_encloses(result, truth, precision=1e-6, note=None):
    for value, lower, upper, exact in zip(result.values, result.lowers, result.uppers, truth, strict=True):
        assert Fraction(lower) <= exact <= Fraction(upper), note
        assert lower <= value <= upper, note
        assert upper - lower <= precision * max(lower, 1e-280), note
        assert (value == 0, value == 1) == (exact == 0, exact == 1), note
