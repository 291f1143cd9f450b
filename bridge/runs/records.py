"""Records as flat rows: for a DataFrame, a notebook and the ``--csv`` file."""

from collections.abc import Sequence
from html import escape
from typing import Any

from bridge.host import HostAnswer
from bridge.runs.record import VERDICTS, Record, answer_text, derivative_text

OURS = ("value", "lower", "upper", "exact", "range_min", "range_max", "certified", "error", "status", "notes")
SIZES = ("model_states", "automaton_states", "product_states", "route", "build_seconds", "check_seconds")
HOSTS = ("name", "value", "exact", "range_min", "range_max", "seconds", "error", "automaton_states", "product_states")
_OF_A_DERIVATIVE = ("value", "lower", "upper", "elasticity", "exact")
_MOST_SHOWN = 200


class Records(list[Record]):
    """A list that a notebook shows as a table."""

    def rows(self) -> list[dict[str, Any]]:
        """One flat dictionary for each record, with the columns of ``--csv``: ``pandas.DataFrame(records.rows())``."""
        by = list(dict.fromkeys(name for record in self for name in record.sensitivity or ()))
        has_functions = any(record.function for record in self)
        return [flat(record, by, has_functions) for record in self]

    def _repr_html_(self) -> str:
        rows = [_shown(record) for record in self[:_MOST_SHOWN]]
        names = [name for name in dict.fromkeys(name for row in rows for name in row) if any(r.get(name) for r in rows)]
        style = "text-align: left; white-space: pre-wrap"
        lines = ["".join(f"<th style='{style}'>{escape(name)}</th>" for name in names)]
        lines += ["".join(f"<td style='{style}'>{_verbatim(row.get(name, ''))}</td>" for name in names) for row in rows]
        head, *body = (f"<tr>{line}</tr>" for line in lines)
        more = f"<p>and {len(self) - len(rows):,} more</p>" if len(self) > len(rows) else ""
        return f"<table><thead>{head}</thead><tbody>{''.join(body)}</tbody></table>{more}"


def _verbatim(text: str) -> str:
    """The text as HTML. A notebook would typeset what stands between dollar signs, and a caret needs even letters."""
    return f"<code>{escape(text)}</code>" if "$" in text or "\n" in text else escape(text)


def _shown(record: Record) -> dict[str, str]:
    host = record.host
    row = {"property": record.name or record.property}
    row |= {f"{name} ": str(value).lower() for name, value in record.constants.items()}
    row |= {"value": answer_text(record), "certified": "yes" if record.certified else "no"}
    row |= {f"d/d{name}": derivative_text(each) for name, each in (record.sensitivity or {}).items()}
    if host is not None:
        row |= {host.name: answer_text(host), "verdict": VERDICTS[record.agree]}
    row["time (s)"] = f"{record.seconds['check']:.3f}"
    if host is not None:
        row[f"{host.name} time (s)"] = "" if host.seconds is None else f"{host.seconds:.3f}"
    sizes = {"model": record.model_states, "automaton": record.automaton_states, "product": record.product_states}
    row |= {f"{name} states": "" if size is None else f"{size:,}" for name, size in sizes.items()}
    return row | {"notes": "; ".join(record.notes)}


def derivative_columns(name: str) -> dict[str, str]:
    """The column for each key of the derivative by a constant. No constant can have such a name."""
    return {key: f"d/d{name}" + ("" if key == "value" else f" {key}") for key in _OF_A_DERIVATIVE}


def flat(record: Record, by: Sequence[str] = (), has_function: bool = False) -> dict[str, Any]:
    """The row of a record, with its derivatives `by` some constants.

    Its constants come first, with ``const_`` before one that is named like another column.
    """

    def fields(answer: Record | HostAnswer) -> dict[str, Any]:
        least, most = answer.range or (None, None)
        return {**vars(answer), "range_min": least, "range_max": most}

    ours = fields(record) | {f"{stage}_seconds": round(record.seconds[stage], 6) for stage in ("build", "check")}
    row = {name: ours[name] for name in ("property", "name", *OURS, *SIZES)} | {"notes": " | ".join(record.notes)}
    row |= {"function": record.function} if has_function else {}
    for name in by:
        derivative = (record.sensitivity or {}).get(name, {})
        row |= {column: derivative.get(key) for key, column in derivative_columns(name).items()}
    if record.host is not None:
        row |= {f"host_{name}": fields(record.host)[name] for name in HOSTS} | {"agree": record.agree}
    return {f"const_{name}" if name in (*row, "key") else name: each for name, each in record.constants.items()} | row
