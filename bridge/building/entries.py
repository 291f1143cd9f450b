"""A `StateSpace` in a file: a ZIP archive of NumPy arrays, with an index in JSON. Nothing in it is ever executed.

The archive's checksums show damage. The key inside shows an entry that stands under another's name.
"""

import io
import json
import zipfile
from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path
from typing import IO, Any

import numpy as np

from bridge.models.state_space import StateSpace

_KEY, _INDEX = "uba-bridge-key", "index.json"


def is_entry(path: Path) -> bool:
    """Whether it begins like an entry, with the name of the key, even if the rest is damaged."""
    with open(path, "rb") as file:
        return _KEY.encode() in file.read(64)


def write_entry(file: IO[bytes], key: str, space: StateSpace) -> None:
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(_KEY, key)
        archive.writestr(_INDEX, json.dumps(_written(vars(space), archive)))


def read_entry(path: Path, key: str) -> StateSpace | None:
    try:
        with zipfile.ZipFile(path) as archive:
            if archive.read(_KEY) != key.encode():
                return None
            space = StateSpace(**_read(json.loads(archive.read(_INDEX)), archive))
        return space if _has_the_right_shapes(space) else None
    except Exception:  # Damage can make the readers raise almost anything.
        return None


def _written(item: Any, archive: zipfile.ZipFile) -> list[Any]:
    """What stands for `item` in the index: its kind, and then its parts."""
    if isinstance(item, Mapping):
        return ["mapping", {name: _written(each, archive) for name, each in item.items()}]
    if not isinstance(item, np.ndarray):
        return ["plain", item]
    if item.dtype == object:
        numbers: dict[Fraction, int] = {}
        index = np.array([numbers.setdefault(each, len(numbers)) for each in item], np.int32)
        return ["fractions", [[*map(hex, each.as_integer_ratio())] for each in numbers], _written(index, archive)]
    name = f"{len(archive.filelist)}.npy"
    with archive.open(name, "w", force_zip64=True) as member:
        np.lib.format.write_array(member, item, allow_pickle=False)
    return ["array", name]


def _read(listed: list[Any], archive: zipfile.ZipFile) -> Any:
    kind, content, *rest = listed
    if kind == "mapping":
        return {name: _read(each, archive) for name, each in content.items()}
    if kind == "plain":
        return content
    if kind == "fractions":
        return np.array([Fraction(int(p, 16), int(q, 16)) for p, q in content], object)[_read(rest[0], archive)]
    # In one piece, since a thread that read many would wait for the interpreter's lock after each.
    return np.load(io.BytesIO(archive.read(content)), allow_pickle=False)


def _has_the_right_shapes(space: StateSpace) -> bool:
    """Whether its arrays fit each other. Kernels do not check their indices."""
    per_state = [*space.labels.values(), *space.variables.values()]
    return bool(
        space.ptr[0] == 0
        and (np.diff(space.ptr) >= 0).all()
        and space.target.shape == space.weights.shape == (space.ptr[-1],)
        and 0 <= space.target.min() <= space.target.max() < space.size
        and all(each.shape == (space.size,) for each in per_state)
    )
