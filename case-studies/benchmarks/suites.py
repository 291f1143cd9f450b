"""What the benchmark runs."""

import importlib.util
from dataclasses import dataclass, field
from pathlib import Path

import brp_families
from benchmarks.patterns import patterns


@dataclass(frozen=True)
class Case:
    model: Path
    constants: str = ""
    properties: dict[str, str] = field(default_factory=dict)
    """Path formulas or whole properties, by name."""


# Models of the PRISM benchmark suite, by file name: constants, everyday formulas, and the four atoms of the patterns.
_PUBLIC = {
    "crowds.pm": (
        "TotalRuns=5,CrowdSize=15",
        ["(F observe0>1) & (G observe1<2)", "F (observe0=1 & (X X X observe0=1) & (F observe1>0))"],
        ("observe0=1", "observe1=1", "runCount=3", "observe2=1"),
    ),
    "herman13.pm": (
        "",
        ['(F G "stable") & (G F (x1=1 & (X x2=1)))', '(!"stable") U (x1=1 & (X X "stable"))'],
        ("x1=1 & x2=1 & x3=1", "x4=1", "x7=1", '"stable"'),
    ),
    "nand.pm": (
        "N=40,K=1",
        ["F G (s=4 & z/N<0.1)", "G (!(s=3) | (X (s=0 & (F z>2))))"],
        ("z=3", "s=3 & x=0", "u=2", "z>5"),
    ),
    "egl.pm": (
        "N=5,L=8",
        ['(F (!"knowA" & "knowB")) & (F G "knowA")'],
        ('"knowB"', "party=2", "phase=2", '"knowA"'),
    ),
    "leader_sync5_8.pm": (
        "",
        ['(X (u1 U "elected")) & (F G "elected")'],
        ("u1", "p2=3", "c=2", '"elected"'),
    ),
}


def everyday(folder: Path | None) -> list[Case]:
    """Ordinary LTL on the public models in `folder`, and on each X.pm there with an X.ltl: a path formula per line."""
    found = {path: (constants, formulas) for path, (constants, formulas, _) in _public_models(folder).items()}
    for file in sorted(folder.glob("*.ltl")) if folder else ():
        found[file.with_suffix(".pm")] = (
            "",
            [line.strip() for line in file.read_text("utf-8-sig").splitlines() if line.strip()],
        )
    return [
        Case(path, constants, {formula: formula for formula in formulas})
        for path, (constants, formulas) in found.items()
    ]


def pattern_cases(folder: Path | None) -> list[Case]:
    """The patterns on the project's BRP, on stormpy's crowds model, and on the public models in `folder`."""
    stormpy = importlib.util.find_spec("stormpy")
    assert stormpy is not None and stormpy.origin is not None
    crowds = Path(stormpy.origin).parent / "examples/files/dtmc/crowds5_5.pm"
    brp_atoms = ('"retransmit"', '"ack_send"', '"msg_send"', '"ack_received" & chunk=8')
    return [
        Case(brp_families.MODEL, brp_families.CONSTANTS, patterns(*brp_atoms)),
        Case(crowds, "", patterns("observe0=1", "observe1=1", "runCount=3", "observe2=1")),
        *(Case(path, constants, patterns(*atoms)) for path, (constants, _, atoms) in _public_models(folder).items()),
    ]


def tables() -> list[Case]:
    """The formulas of the paper's Tables 4 and 5."""
    formulas = {f"φ^{k}": brp_families.phi(k) for k in range(4, 17, 2)} | {
        f"ψ^{k}": brp_families.psi(k) for k in range(1, 11)
    }
    return [Case(brp_families.MODEL, brp_families.CONSTANTS, formulas)]


def _public_models(folder: Path | None) -> dict[Path, tuple[str, list[str], tuple[str, str, str, str]]]:
    return {file: entry for name, entry in _PUBLIC.items() if (file := find(folder, name))}


def find(folder: Path | None, name: str) -> Path | None:
    """The file of that name in the folder, or else below it."""
    return min(folder.rglob(name), key=lambda file: (len(file.parts), file), default=None) if folder else None
