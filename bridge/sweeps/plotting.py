"""The ``--plot`` file: a panel for each property, against one constant, with a curve for each value of the others."""

import importlib.util
import logging
import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from bridge.hosts import host_class
from bridge.runs.record import Record, constants_text
from bridge.sweeps.constants import Ranges
from ubacore.errors import InputError

_FORMATS = (".png", ".svg", ".pdf")
_MOST_PANELS, _MOST_CURVES, _LEGEND_ROWS = 24, 100, 17
_MARKERS, _DASHES = "os^vDP*X<>h", ("-", "--", "-.")
"""The styles of curves. With Matplotlib's ten colours, they repeat only after 110, even if the dashes mean the tool."""
_log = logging.getLogger("ubacore")


class Plot(NamedTuple):
    path: Path
    across: str
    """The constant on the x-axis. Without one, elasticities are drawn as bars."""
    shows_time: bool
    shows_elasticities: bool = False
    logarithmic: str = ""
    """The axes that must be. Values that span many orders of magnitude get such an axis anyway."""


def planned_plot(
    path: Path, x: str | None, y: str, ranges: Ranges, properties: int, has_derivatives: bool = False
) -> Plot:
    """The plot that the options ask for, checked before any work is done."""
    if importlib.util.find_spec("matplotlib") is None:
        raise InputError("--plot needs Matplotlib; install uba-bridge with its extra [plot]")
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"--plot: the name {path} must end in {', '.join(_FORMATS)}")
    varied = {name: len(values) for name, values in ranges.items() if len(values) > 1}
    if not varied and not (has_derivatives and y == "value"):
        raise InputError("--plot needs a range of constants, such as --const N=2:2:16, or --sensitivity")
    if x is not None and x not in varied:
        raise InputError(f"--plot-x: {x} is no constant with a range; those are: {', '.join(varied)}")
    if y not in ("value", "time"):
        raise InputError(f"--plot-y takes value or time, not {y!r}")
    across = x or max(varied, key=varied.__getitem__, default="")
    if properties > _MOST_PANELS or math.prod(varied.values()) > _MOST_CURVES * varied.get(across, 1):
        raise InputError(
            f"--plot can show {_MOST_PANELS} properties with {_MOST_CURVES} curves each; ask for fewer, or use --csv"
        )
    return Plot(path, across, y == "time", has_derivatives and y == "value")


def with_logarithmic(plot: Plot, axes: str, ranges: Ranges) -> Plot:
    if axes not in ("x", "y", "xy", "yx"):
        raise InputError(f"--plot-log takes x, y or xy, not {axes!r}")
    if not plot.across:
        raise InputError("--plot-log is for the curves of a sweep; the bars of --sensitivity have signs")
    if "x" in axes and (least := min(ranges[plot.across])) <= 0:
        raise InputError(f"--plot-log: {plot.across} has the value {float(least):g}, which no logarithmic axis has")
    return plot._replace(logarithmic=axes)


def draw(plot: Plot, records: list[Record], ranges: Ranges) -> None:
    figure_of(plot, records, ranges).savefig(plot.path, dpi=130)


def figure_of(plot: Plot, records: list[Record], ranges: Ranges) -> Any:
    from matplotlib.figure import Figure

    if not plot.across:
        return _bars(records)
    panels: dict[str, dict[str, list[Record]]] = {}
    for record in records:
        others = {
            name: each for name, each in record.constants.items() if name != plot.across and len(ranges[name]) > 1
        }
        panels.setdefault(record.name or record.property, {}).setdefault(constants_text(others), []).append(record)
    sides = _sides(plot, records)
    lines = len(sides) * max(map(len, panels.values()))
    columns = math.ceil(lines / _LEGEND_ROWS)
    figure = Figure(figsize=(6.5 + 1.7 * columns, 3.8 * len(panels)), layout="constrained")
    for axes, (title, curves) in zip(figure.subplots(len(panels), squeeze=False)[:, 0], panels.items(), strict=True):
        heights = _draw_curves(axes, plot.across, curves, sides)
        _set_title(axes, title)
        height = "checking time (s)" if plot.shows_time else "elasticity" if plot.shows_elasticities else "value"
        axes.set(xlabel=plot.across, ylabel=height)
        axes.grid(alpha=0.3)
        if "x" in plot.logarithmic:
            axes.set_xscale("log")
        else:
            _set_ticks(axes.xaxis, [record.constants[plot.across] for record in records])
        _scale_heights(axes, plot, heights, title)
        if lines > 1 or (lines and plot.shows_elasticities):
            axes.legend(fontsize=8, loc="center left", bbox_to_anchor=(1, 0.5), ncols=columns, handlelength=3)
    return figure


def _scale_heights(axes: Any, plot: Plot, heights: list[Any], title: str) -> None:
    least, most = min(heights, default=0), max(heights, default=0)
    is_asked = "y" in plot.logarithmic and not any(isinstance(each, bool) for each in heights)
    if is_asked and heights and least <= 0:
        what = "leaves out the points that are not positive" if most > 0 else "stays linear, since no point is positive"
        _log.warning("warning: the plot of %s %s", title, what)
    if (is_asked and most > 0) or (least > 0 and most > (20 if plot.shows_time else 1000) * least):
        axes.set_yscale("log", nonpositive="mask")
    else:
        _set_ticks(axes.yaxis, heights)


def _bars(records: list[Record]) -> Any:
    """A panel for each property, with a bar for each constant. The one that matters most is on top."""
    from matplotlib.figure import Figure

    tables = [{name: row["elasticity"] or 0.0 for name, row in (each.sensitivity or {}).items()} for each in records]
    heights = [1.2 + 0.3 * max(len(each), 1) for each in tables]
    figure = Figure(figsize=(7.5, sum(heights)), layout="constrained")
    panels = figure.subplots(len(records), squeeze=False, height_ratios=heights)[:, 0]
    for axes, record, table in zip(panels, records, tables, strict=True):
        _set_title(axes, record.name or record.property)
        if not table or not record.value:
            axes.text(0.5, 0.5, "no elasticities", ha="center", va="center")
            axes.set_axis_off()
            continue
        bars = axes.barh(
            range(len(table)), table.values(), color=["C0" if each > 0 else "C1" for each in table.values()]
        )
        axes.set_yticks(range(len(table)), table, parse_math=False)
        axes.bar_label(bars, fmt="%.3g", padding=3, fontsize=8)
        axes.axvline(0, color="black", linewidth=0.8)
        axes.use_sticky_edges = False
        axes.margins(x=0.15)
        axes.invert_yaxis()
        axes.set_xlabel("elasticity: the result's change in % for 1% more of the constant")
    return figure


def _set_title(axes: Any, title: str) -> None:
    axes.set_title(title if len(title) < 80 else title[:78] + "…", parse_math=False, fontsize=10)


_Ends = Callable[[Record], list[Any]]
"""A function for a point's least and greatest height. Both are NaN if it failed, which leaves a gap in its curve."""


def _sides(plot: Plot, records: list[Record]) -> dict[str, _Ends]:
    def elasticity(name: str, record: Record) -> list[float]:
        found = (record.sensitivity or {}).get(name, {}).get("elasticity")
        return [math.nan if found is None else found] * 2

    def time(error: str | None, seconds: float | None) -> list[float]:
        return [math.nan if error is not None or seconds is None else seconds] * 2

    if plot.shows_elasticities:
        return {name: partial(elasticity, name) for record in records for name in record.sensitivity or ()}
    if not plot.shows_time:
        return {"": lambda record: record.range or [math.nan if record.value is None else record.value] * 2}
    sides: dict[str, _Ends] = {"UBA": lambda record: time(record.error, record.seconds["check"])}
    if (example := records[0]).host is not None:
        title = host_class(example.host.name).title
        sides[title] = lambda record: time(record.host.error, record.host.seconds)  # type: ignore[union-attr]
    return sides


def _draw_curves(axes: Any, across: str, curves: dict[str, list[Record]], sides: dict[str, _Ends]) -> list[Any]:
    """Draw the curves and return their finite heights. Markers are hollow, so a curve shows through one on top."""
    heights: list[Any] = []
    for number, (label, points) in enumerate(curves.items()):
        points.sort(key=lambda point: point.constants[across])  # A list of values may be in any order.
        x = [point.constants[across] for point in points]
        for side, (name, ends) in enumerate(sides.items()):
            low, high = zip(*map(ends, points), strict=True)
            look = number if len(curves) > 1 else side
            colour, dashes = f"C{look % 10}", _DASHES[(side if len(sides) > 1 else number) % len(_DASHES)]
            marker = {"marker": _MARKERS[look % len(_MARKERS)], "markersize": 5, "markerfacecolor": "none"}
            axes.plot(x, high, color=colour, linestyle=dashes, label=", ".join(filter(None, (name, label))), **marker)
            if any(least < most for least, most in zip(low, high, strict=True)):
                axes.fill_between(x, low, high, color=colour, alpha=0.25)
            heights += filter(math.isfinite, low + high)
    return heights


def _set_ticks(axis: Any, values: list[Any]) -> None:
    from matplotlib.ticker import MaxNLocator

    if values and all(isinstance(each, bool) for each in values):
        axis.set_ticks([0, 1], ["false", "true"])
    elif values and all(each % 1 == 0 for each in values):
        axis.set_major_locator(MaxNLocator(nbins="auto", integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
