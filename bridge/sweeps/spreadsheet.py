"""Cells that a spreadsheet cannot take for formulas, and output files that are never overwritten unasked."""

import math
import os
from pathlib import Path
from typing import Any

from ubacore.errors import InputError

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


def cell(value: Any) -> str:
    """A value as a cell. Text that starts like a formula, or with an apostrophe, gets an apostrophe before it."""
    if isinstance(value, str):
        return "'" + value if value.lstrip(" ").startswith(_FORMULA_STARTS) else value
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    return "'-inf" if value == -math.inf else str(value).lower()


def text_of(cell: str) -> str:
    return cell.removeprefix("'")


def require_writable(path: Path, overwrite: bool, advice: str = "") -> None:
    """Raise an `InputError` unless the file may be written. That is checked before any work is done."""
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists already; use --overwrite to replace it{advice}")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise InputError(f"cannot write {path}: its folder does not exist, or is not writable")
