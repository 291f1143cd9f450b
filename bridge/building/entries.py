"""A `StateSpace` in a file: a ZIP archive of NumPy arrays, with an index in JSON. Nothing in it is ever executed.

The archive's checksums show damage. The key inside shows an entry that stands under another's name. The file is
read in one piece, and the arrays are parts of that. So a thread can read it while another holds the interpreter.
"""

import io
import json
import os
import struct
import zipfile
import zlib
from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path
from typing import IO, Any

import numpy as np

from bridge.models.state_space import StateSpace

_KEY, _INDEX = "uba-bridge-key", "index.json"
_FIRST_NAME_AT = 30
"""The size of a member's header, which ends with the lengths of its name and of its extra fields."""
_ALIGNMENT, _PADDING_FIELD, _OTHER_FIELDS = 64, 0xD935, 24


def is_entry(path: Path) -> bool:
    """Whether it begins like one."""
    with open(path, "rb") as file:
        return file.read(_FIRST_NAME_AT + len(_KEY))[_FIRST_NAME_AT:] == _KEY.encode()


def write_entry(file: IO[bytes], key: str, space: StateSpace) -> None:
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(_KEY, key)
        archive.writestr(_INDEX, json.dumps(_written(vars(space), archive)))


def read_entry(path: Path, key: str) -> StateSpace | None:
    try:
        with open(path, "rb") as file, zipfile.ZipFile(file) as archive:
            if archive.read(_KEY) != key.encode():
                return None
            whole = np.empty(file.seek(0, os.SEEK_END), np.uint8)
            file.seek(0)
            file.readinto(whole.data)
            space = StateSpace(**_read(json.loads(archive.read(_INDEX)), archive, whole))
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
    info = zipfile.ZipInfo(name)
    padding = -(archive.start_dir + _FIRST_NAME_AT + len(name) + _OTHER_FIELDS) % _ALIGNMENT
    info.extra = struct.pack("<HH", _PADDING_FIELD, padding) + bytes(padding)
    with archive.open(info, "w", force_zip64=True) as member:
        np.lib.format.write_array(member, item, allow_pickle=False)
    return ["array", name]


def _read(listed: list[Any], archive: zipfile.ZipFile, whole: np.ndarray) -> Any:
    kind, content, *rest = listed
    if kind == "mapping":
        return {name: _read(each, archive, whole) for name, each in content.items()}
    if kind == "plain":
        return content
    if kind == "fractions":
        return np.array([Fraction(int(p, 16), int(q, 16)) for p, q in content], object)[_read(rest[0], archive, whole)]
    return _array(archive.getinfo(content), whole)


def _array(member: zipfile.ZipInfo, whole: np.ndarray) -> np.ndarray:
    header_end = member.header_offset + _FIRST_NAME_AT
    start = header_end + sum(struct.unpack("<HH", whole[header_end - 4 : header_end].tobytes()))
    content = whole[start : start + member.file_size]
    if zlib.crc32(content.data) != member.CRC:
        raise ValueError("an array is damaged")
    header = io.BytesIO(content[:1024].tobytes())
    np.lib.format.read_magic(header)
    shape, _, dtype = np.lib.format.read_array_header_1_0(header)
    return np.require(content[header.tell() :].view(dtype).reshape(shape), requirements="A")


def _has_the_right_shapes(space: StateSpace) -> bool:
    """Kernels do not check their indices."""
    per_state = [*space.labels.values(), *space.variables.values()]
    return bool(
        space.ptr[0] == 0
        and (np.diff(space.ptr) >= 0).all()
        and space.target.shape == space.weights.shape == (space.ptr[-1],)
        and 0 <= space.target.min() <= space.target.max() < space.size
        and all(each.shape == (space.size,) for each in per_state)
    )
