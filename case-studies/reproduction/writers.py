"""The report as HTML, Markdown, CSV and LaTeX."""

import base64
import csv
import itertools
import re
from dataclasses import dataclass
from html import escape
from pathlib import Path

from measuring import markdown_table
from reproduction.tables import PAPER, TITLES, Table
from reproduction.verification import KNOWN_DIFFERENCES

TITLE = "The paper's tables, measured again"
LEGEND = (
    "Times are in seconds and leave out building the model. The rows marked “paper” are from Baier, Kiefer, Klein, "
    "Müller and Worrell, Markov Chains and Unambiguous Automata. Their times come from other hardware (two Xeon "
    "E5-2680, limits of 30 minutes and 10 GB), so they cannot be compared with today's; a dash there is no answer. "
    "“UBA procedure” is the paper's: the full product, the power method and, for LTL, Spot's UBA. After its first "
    "failure a route is not tried on larger k."
)
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; margin: 2em auto; padding: 0 1em; max-width: 1500px;
       color: #1a1a1a; background: #fff }
p, ul { max-width: 60em } img { max-width: 100% } .wide { overflow-x: auto } .bad { color: #b00020 }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums }
th, td { padding: 2px 8px; text-align: right; white-space: nowrap } thead { border-bottom: 2px solid #444 }
th[colspan] { text-align: center } .first { border-left: 1px solid #bbb } td:nth-child(-n+2) { text-align: left }
tr.paper { color: #666; background: #f3f3f3; font-style: italic } tbody tr:not(.paper) { border-bottom: 1px solid #ddd }
"""


@dataclass(frozen=True)
class Report:
    setup: str
    tables: list[Table]
    plots: dict[str, Path]
    """The file of each plot, by its caption."""
    mismatches: list[str]

    @property
    def verdict(self) -> str:
        if self.mismatches:
            return f"{len(self.mismatches)} checks failed:"
        return "Every size that is checked equals the published one, and all probabilities agree."

    def write(self, out: Path) -> None:
        for name, text in (("report.html", _html(self)), ("report.md", _markdown(self)), ("tables.tex", _latex(self))):
            (out / name).write_text(text, encoding="utf-8")
        for table in self.tables:
            with open(out / f"table{table.number}.csv", "w", encoding="utf-8", newline="") as file:
                rows = ([re.sub(r"(?<=\d),(?=\d{3})", "", cell) for cell in row] for row in table.cells)
                csv.writer(file).writerows([table.header, *rows])


def _groups(table: Table) -> list[tuple[str, int]]:
    return [
        (group, len(list(columns))) for group, columns in itertools.groupby(table.columns, key=lambda column: column[0])
    ]


def _raised(text: str, before: str, after: str) -> str:
    return re.sub(r"\^(\w+)", lambda exponent: before + exponent[1] + after, text)


def _markdown(report: Report) -> str:
    parts = [f"# {TITLE}", report.setup, LEGEND, report.verdict, "\n".join(f"- {line}" for line in report.mismatches)]
    parts += [f"![{caption}]({path.name})" for caption, path in report.plots.items()]
    for table in report.tables:
        parts += [f"## {table.title}", markdown_table(table.header, table.cells).rstrip()]
    parts += ["## Known differences", "\n".join(f"- {line}" for line in KNOWN_DIFFERENCES)]
    return _raised("\n\n".join(filter(None, parts)), "<sup>", "</sup>") + "\n"


def _html(report: Report) -> str:
    def text(plain: str) -> str:
        return _raised(escape(plain), "<sup>", "</sup>")

    def items(lines: list[str], style: str = "") -> str:
        return f"<ul class='{style}'>{''.join(f'<li>{text(line)}</li>' for line in lines)}</ul>" if lines else ""

    parts = [
        f"<!doctype html><html lang=en><meta charset=utf-8><title>{TITLE}</title><style>{_STYLE}</style>",
        f"<h1>{TITLE}</h1>",
    ]
    parts += [
        f"<p>{text(report.setup)}</p><p>{text(LEGEND)}</p><p><b>{report.verdict}</b></p>",
        items(report.mismatches, "bad"),
    ]
    for caption, path in report.plots.items():
        data = base64.b64encode(path.read_bytes()).decode()
        parts.append(f'<h2>{text(caption)}</h2><img alt="{escape(caption)}" src="data:image/png;base64,{data}">')
    for table in report.tables:
        firsts = set(itertools.accumulate(span for _, span in _groups(table)))

        def line(tag: str, cells: list[str], firsts: set[int] = firsts) -> str:
            return "".join(
                f"<{tag}{' class=first' if i in firsts else ''}>{text(cell)}</{tag}>" for i, cell in enumerate(cells)
            )

        groups = "".join(f"<th colspan={span}>{text(group)}</th>" for group, span in _groups(table))
        head = f"<tr>{groups}</tr><tr>{line('th', [name for _, name in table.columns])}</tr>"
        body = "".join(f"<tr{' class=paper' if PAPER in row else ''}>{line('td', row)}</tr>" for row in table.cells)
        parts.append(f"<h2>{text(table.title)}</h2>")
        parts.append(f"<div class=wide><table><thead>{head}</thead><tbody>{body}</tbody></table></div>")
    return "\n".join([*parts, "<h2>Known differences</h2>", items(KNOWN_DIFFERENCES), "</html>\n"])


def _latex(report: Report) -> str:
    def text(plain: str) -> str:
        for sign, command in {"φ": r"$\varphi$", "ψ": r"$\psi$", "<": "$<$", "–": "--"}.items():
            plain = plain.replace(sign, command)
        return _raised(plain, r"\textsuperscript{", "}")

    lines = [
        r"% Needs \usepackage{booktabs,graphicx}. The paper's times come from other hardware.",
        f"% {report.setup}",
    ]
    for table in report.tables:
        groups = [rf"\multicolumn{{{span}}}{{c}}{{{group}}}" for group, span in _groups(table)]
        head, body = [groups, [name for _, name in table.columns]], table.cells
        lines += [
            r"\begin{table}\centering",
            rf"\caption{{{text(TITLES[table.number])}}}",
            r"\resizebox{\textwidth}{!}{%",
        ]
        lines += [rf"\begin{{tabular}}{{ll{'r' * (len(table.columns) - 2)}}}"]
        for rule, rows in ((r"\toprule", head), (r"\midrule", body)):
            lines += [rule, *(" & ".join(map(text, row)) + r" \\" for row in rows)]
        lines += [r"\bottomrule", r"\end{tabular}}", r"\end{table}"]
    return "\n".join(lines) + "\n"
