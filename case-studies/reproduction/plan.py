"""Which cells each table has."""

from typing import NamedTuple

from reproduction import published

ROUTE_NAMES = {
    "prism": "PRISM",
    "rabinizer": "PRISM with Rabinizer",
    "storm": "Storm",
    "paper": "the paper's UBA procedure",
    "power": "power method",
    "rank": "rank method",
    "default": "our default",
    "spot": "Spot",
}
FAMILY_NAMES = {
    "complete": "complete",
    "nearly": "nearly complete",
    "A": "A",
    "B": "B",
    "phi": "φ",
    "psi": "ψ",
    "patterns": "patterns",
}
FAMILIES = {1: ["complete"], 2: ["nearly"], 3: ["A", "B"], 4: ["phi"], 5: ["psi"], 6: ["patterns"]}

_PUBLISHED_ROWS = {
    "complete": published.COMPLETE,
    "nearly": published.NEARLY_COMPLETE,
    **published.BRP,
    "patterns": [0],
}
_FURTHER_ROWS = {
    "complete": [10, 12, 13, 16],
    "nearly": [10, 12, 13, 16],
    "A": [200, 500, 1000],
    "B": [200, 1000, 4000],
    "phi": [18, 20, 48, 200, 500, 1000],
    "psi": [11, 12, 14, 48, 200, 1000, 4000],
    "patterns": [],
}


class Cell(NamedTuple):
    family: str
    k: int
    route: str

    @property
    def key(self) -> str:
        return f"{self.family}-{self.k}-{self.route}"


def rows(family: str, quick: bool) -> list[int]:
    every = [*_PUBLISHED_ROWS[family], *_FURTHER_ROWS[family]]
    return every[:1] if quick else every


def routes(family: str) -> list[str]:
    if family in ("complete", "nearly"):
        return ["power", "rank", "default"]
    if family in ("A", "B"):
        return ["prism", "storm", "paper", "default"]
    return ["spot"] if family == "patterns" else ["prism", "rabinizer", "storm", "paper", "default"]


def cells(tables: list[int], quick: bool) -> list[Cell]:
    families = [family for table in tables for family in FAMILIES[table]]
    return [Cell(family, k, route) for family in families for k in rows(family, quick) for route in routes(family)]
