"""The ``--plot`` file: each property against the constant with the most values, a curve per value of the others."""

import importlib.util
import math
from pathlib import Path

from bridge.runs.record import Record, constants_text
from bridge.sweeps.constants import Ranges
from ubacore.errors import InputError

_FORMATS = (".png", ".svg", ".pdf")
_MAX_PANELS, _MAX_LEGEND = 24, 12


def require_plottable(path: Path, ranges: Ranges) -> None:
    if importlib.util.find_spec("matplotlib") is None:
        raise InputError("--plot needs Matplotlib; install uba-bridge with its extra [plot]")
    if path.suffix.lower() not in _FORMATS:
        raise InputError(f"--plot: the name {path} must end in {', '.join(_FORMATS)}")
    if all(len(values) == 1 for values in ranges.values()):
        raise InputError("--plot needs a range of constants, such as --const N=2:2:16")


def plot(path: Path, records: list[Record], ranges: Ranges) -> None:
    from matplotlib.figure import Figure

    across = max(ranges, key=lambda name: len(ranges[name]))
    panels: dict[str, dict[str, list[Record]]] = {}
    for record in records:
        others = {name: value for name, value in record.constants.items() if name != across and len(ranges[name]) > 1}
        panels.setdefault(record.name or record.property, {}).setdefault(constants_text(others), []).append(record)
    shown = list(panels.items())[:_MAX_PANELS]
    figure = Figure(figsize=(8, 3.8 * len(shown)), layout="constrained")
    for axes, (title, curves) in zip(figure.subplots(len(shown), squeeze=False)[:, 0], shown, strict=True):
        heights = []
        for label, points in curves.items():
            x = [point.constants[across] for point in points]
            low, high = ([_end(point, end) for point in points] for end in (0, 1))
            (line,) = axes.plot(x, high, marker="o", markersize=3, label=label)
            if any(point.range for point in points):
                axes.fill_between(x, low, high, color=line.get_color(), alpha=0.25)
            heights += [height for height in low + high if math.isfinite(height)]
        if heights and min(heights) > 0 and max(heights) > 1000 * min(heights):
            axes.set_yscale("log")
        axes.set_title(title if len(title) < 90 else title[:88] + "…", parse_math=False, fontsize=10)
        axes.set(xlabel=across, ylabel="value")
        axes.grid(alpha=0.3)
        if 1 < len(curves) <= _MAX_LEGEND:
            axes.legend(fontsize=8, loc="center left", bbox_to_anchor=(1, 0.5))
    figure.savefig(path, dpi=130)


def _end(record: Record, end: int) -> float:
    """A point that failed is a gap in its curve."""
    return record.range[end] if record.range else math.nan if record.value is None else float(record.value)
