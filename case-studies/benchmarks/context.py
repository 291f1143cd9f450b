"""What all sections share."""

import statistics
from dataclasses import dataclass, field
from pathlib import Path

from benchmarks.sides import Timing


@dataclass
class Context:
    models: Path | None
    with_prism: bool
    limit: float
    reach_limit: float
    disagreements: list[str] = field(default_factory=list)

    def ratio(self, name: str, ours: Timing, theirs: Timing) -> float:
        """Their time over ours. A time-out counts as the limit, which can only understate the ratio."""
        if ours.range is None or not ours.agrees_with(theirs):
            self.disagreements.append(f"{name}: {ours.range} against {theirs.range}")
        return (theirs.seconds or float("nan")) / (ours.seconds or float("nan"))


def summary(ratios: list[float], digits: int = 1) -> str:
    ratios = [ratio for ratio in ratios if ratio > 0]
    mean = statistics.geometric_mean(ratios)
    return f"Geometric mean **{mean:.{digits}f}×** over {len(ratios)} properties; lowest {min(ratios):.2f}×.\n"
