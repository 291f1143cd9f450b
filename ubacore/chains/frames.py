"""pandas' tables and series as arrays. Their entries go by name, whatever their order. pandas is never imported."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from ubacore.errors import InputError

_NO_NAME = re.compile(r"|nan|Unnamed: \d+")
Texts = tuple[str, ...]
"""The names of the states, as text: a table that was read from a file has the row 1, but the column "1"."""


def states_of(table: Any) -> list[Any] | None:
    """The states of a DataFrame: its rows, or its columns if the rows are only numbered. None for other matrices."""
    if not (hasattr(table, "columns") and hasattr(table, "index")):
        return None
    table = _without_blanks(table)
    rows, columns = _texts(table.index), _texts(table.columns)
    names = table.columns if _is_numbering(rows) and set(columns) != set(rows) else table.index
    return [each.strip() if isinstance(each, str) else each for each in names]


def in_order(values: Any, names: Texts | None, what: str) -> Any:
    """A DataFrame or a Series as an array in the order of `names`, which by default are 0, 1, …. The rest stays."""
    if not hasattr(values, "to_numpy") or not hasattr(values, "axes"):
        return values
    values = _without_blanks(values) if hasattr(values, "columns") else values
    array, names = np.asarray(values.to_numpy()), _texts(names or states_of(values) or ())
    for axis, index in enumerate(values.axes):
        given = _texts(index)
        wanted = names or tuple(map(str, range(len(given))))
        if sorted(given) == sorted(wanted) and len(set(given)) == len(given):
            position = {name: at for at, name in enumerate(given)}
            array = array.take([position[name] for name in wanted], axis)
        elif not (_is_numbering(given) or _is_numbering(wanted)):
            raise InputError(
                f"the {'columns' if axis else 'index'} of {what} must name each state once: {_fault(given, wanted)}"
            )
    return array


def _texts(names: Iterable[Any]) -> Texts:
    return tuple(str(each).strip() for each in names)


def _without_blanks(table: Any) -> Any:
    """The table without the rows and columns that have neither a name nor an entry, which spreadsheets leave."""
    is_empty = table.isna().to_numpy()
    rows, columns = (
        ~is_empty.all(axis=1 - axis) | np.array([not _NO_NAME.fullmatch(each) for each in _texts(names)], bool)
        for axis, names in enumerate(table.axes)
    )
    return table if rows.all() and columns.all() else table.iloc[rows, columns]


def _is_numbering(names: Texts) -> bool:
    """Whether the names are 0, 1, …, which pandas puts where there are no names."""
    return all(name == str(at) for at, name in enumerate(names))


def _fault(given: Texts, wanted: Texts) -> str:
    if unknown := set(given) - set(wanted):
        return f"there is no state {min(unknown)!r}"
    missing = set(wanted) - set(given)
    return f"{min(missing)!r} is missing" if missing else "a name stands twice"
