"""Today's times and sizes against k, on log scales."""

from pathlib import Path

from measuring import lacks_extra
from reproduction import plan
from reproduction.cells import NOT_INSTALLED, NOT_TRIED, OK, Measurement
from reproduction.plan import Cell

try:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D
    from matplotlib.ticker import FuncFormatter, NullFormatter
except ImportError:
    lacks_extra("Matplotlib")

_STYLES = {
    "prism": ("#D55E00", "s"),
    "rabinizer": ("#CC79A7", "D"),
    "storm": ("#E69F00", "^"),
    "paper": ("#009E73", "v"),
    "power": ("#009E73", "v"),
    "rank": ("#CC79A7", "D"),
    "default": ("#0072B2", "o"),
}
_QUANTITIES = {"seconds": "time of the check (s)", "automaton": "automaton states", "product": "product states"}


def plot(
    path: Path, results: dict[Cell, Measurement], families: list[str], quantities: list[str], limit: float
) -> None:
    """Draw a figure with a panel for each family and quantity, and save it as `path`."""
    figure = Figure(figsize=(max(3.3 * len(families), 7), 2.9 * len(quantities) + 0.6), layout="constrained")
    panels = figure.subplots(len(quantities), len(families), squeeze=False, sharey="row")
    drawn: dict[str, None] = {}
    for row, quantity in zip(panels, quantities, strict=True):
        row[0].set_ylabel(_QUANTITIES[quantity])
        for axes, family in zip(row, families, strict=True):
            drawn |= dict.fromkeys(
                _panel(axes, {c: m for c, m in results.items() if c.family == family}, quantity, limit)
            )
            name = plan.FAMILY_NAMES[family]
            axes.set_title(f"{name} automaton" if len(name) > 1 else f"{name}$^k$", fontsize=11)
    handles = [Line2D([], [], color=_STYLES[r][0], marker=_STYLES[r][1], label=plan.ROUTE_NAMES[r]) for r in drawn]
    handles.append(
        Line2D(
            [],
            [],
            color="black",
            marker="x",
            linestyle="",
            label=f"no answer: over {limit:g} s, too large, or below 1e-280",
        )
    )
    figure.legend(
        handles=handles,
        loc="outside lower center",
        ncols=min(len(handles), 1 + len(families)),
        frameon=False,
        fontsize=9,
    )
    figure.savefig(path, dpi=120)


def _panel(axes: Axes, results: dict[Cell, Measurement], quantity: str, limit: float) -> list[str]:
    """Draw a curve of one quantity for each route. Returns the routes that it has drawn."""
    drawn = []
    for route, (colour, marker) in _STYLES.items():
        series = {cell.k: each for cell, each in results.items() if cell.route == route}
        points = {
            k: getattr(each, quantity) for k, each in series.items() if each.status == OK and getattr(each, quantity)
        }
        if points:
            drawn.append(route)
            axes.plot(list(points), list(points.values()), color=colour, marker=marker, markersize=4, linewidth=1.3)
        if quantity != "seconds":
            continue
        for k in (k for k, each in series.items() if each.status not in (OK, NOT_INSTALLED, NOT_TRIED)):
            last = list(points.items())[-1:]
            axes.plot(
                [*(x for x, _ in last), k], [*(y for _, y in last), limit], color=colour, linestyle=":", linewidth=1
            )
            axes.plot(k, limit, color=colour, marker="x", markersize=8, markeredgewidth=2)
    axes.set(xlabel="k", yscale="log")
    if max(cell.k for cell in results) > 30:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(FuncFormatter(lambda k, _: f"{k:g}"))
        axes.xaxis.set_minor_formatter(NullFormatter())
    axes.grid(alpha=0.25)
    return drawn
