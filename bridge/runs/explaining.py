"""`ubacore`'s explanations in the model's own variable names."""

from typing import Any

from bridge.models.built import BuiltModel
from ubacore import Result
from ubacore.embedding import quoted


def described(result: Result, model: BuiltModel) -> dict[str, Any]:
    assert result.explanation is not None
    return {
        "route": result.statistics.route,
        "solvers": result.statistics.solvers or ["graph analysis alone"],
        "recurrent_count": result.explanation.recurrent_count,
        "recurrent": [
            {
                "size": scc.size,
                "proof": scc.proof,
                "state": model.describe(scc.normaliser[0][0]),
                "normaliser": {f"q{automaton_state}": str(weight) for _, automaton_state, weight in scc.normaliser},
            }
            for scc in result.explanation.recurrent
        ],
    }


def drawing(result: Result, model: BuiltModel) -> str | None:
    """The product in the DOT language, if it is small. Recurrent SCCs are boxed, and their cuts are filled."""
    explanation = result.explanation
    if explanation is None or explanation.nodes is None or explanation.edges is None:
        return None
    lines = ["digraph product {", "  rankdir=LR; node [shape=box, style=rounded];"]
    for node, (state, automaton_state, scc, in_cut) in enumerate(explanation.nodes):
        style = ', style="rounded,filled", fillcolor=gold' if in_cut else ""
        line = f"{node} [label={quoted(f'{model.describe(state)}, q{automaton_state}')}{style}];"
        box = f'subgraph cluster{scc} {{ label="recurrent SCC {scc + 1}"; {line} }}'
        lines.append(f"  {box if scc >= 0 else line}")
    lines += [f'  {source} -> {target} [label="{weight:.4g}"];' for source, target, weight in explanation.edges]
    return "\n".join([*lines, "}\n"])
