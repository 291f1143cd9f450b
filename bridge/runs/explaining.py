"""`ubacore`'s explanations in the model's own variable names."""

from typing import Any

from bridge.models.built import BuiltModel
from ubacore import Result
from ubacore.embedding import quoted

_KEY = (
    "The value of a node is the probability of the paths from its state that {}.",
    "The result is the sum of the values of the nodes with a double border.",
    "The values of the filled nodes in a box, which form a cut, sum to 1.",
)
_ALIKE = "Nodes with the same text differ in what they count or remember of other steps."


def described(result: Result, model: BuiltModel) -> dict[str, Any]:
    assert result.explanation is not None
    meanings, recurrent = result.explanation.meanings, []
    for scc in result.explanation.recurrent:
        entry = {
            "size": scc.size,
            "proof": scc.proof,
            "state": model.describe(scc.normaliser[0][0]),
            "normaliser": {f"q{copy}": str(weight) for _, copy, weight in scc.normaliser},
        }
        if meanings is not None:
            entry["meanings"] = {f"q{copy}": list(meanings[state, copy]) for state, copy, _ in scc.normaliser}
        recurrent.append(entry)
    return {
        "route": result.statistics.route,
        "solvers": result.statistics.solvers or ["graph analysis alone"],
        "recurrent_count": result.explanation.recurrent_count,
        "recurrent": recurrent,
    }


def drawing(result: Result, model: BuiltModel) -> str | None:
    """The product in the DOT language, if it is small. Recurrent SCCs are boxed, and their cuts are filled."""
    explanation = result.explanation
    if explanation is None or explanation.nodes is None or explanation.edges is None:
        return None
    meanings = explanation.meanings
    are_alike = meanings is not None and len({(state, each) for (state, _), each in meanings.items()}) < len(meanings)
    key = _label(*_KEY, *[_ALIKE] * are_alike).format("it accepts" if meanings is None else "satisfy its formulas")
    lines = ["digraph product {", f"  rankdir=LR; label={key}; node [shape=box, style=rounded];"]
    for node, (state, copy, scc, in_cut) in enumerate(explanation.nodes):
        where = model.describe(state)
        label = _label(f"{where}, q{copy}") if meanings is None else _label(where, *meanings[state, copy])
        style = ', style="rounded,filled", fillcolor=gold' * in_cut + ", peripheries=2" * (node in explanation.starts)
        line = f"{node} [label={label}{style}];"
        box = f'subgraph cluster{scc} {{ label="recurrent SCC {scc + 1}"; {line} }}'
        lines.append(f"  {box if scc >= 0 else line}")
    lines += [f'  {source} -> {target} [label="{weight:.4g}"];' for source, target, weight in explanation.edges]
    return "\n".join([*lines, "}\n"])


def _label(*lines: str) -> str:
    return '"' + "\\n".join(quoted(line)[1:-1] for line in lines) + '"'
