"""pandas' tables and series as arrays. Their entries go by name, whatever their order. pandas is never imported."""

from typing import Any

import numpy as np

from ubacore.errors import InputError

Texts = tuple[str, ...]
"""The names of the states, as text: a table that was read from a file has the row 1, but the column "1"."""


def states_of(table: Any) -> list[Any] | None:
    """The states of a DataFrame: its rows, or its columns if the rows are only numbered. None for other matrices."""
    if not (hasattr(table, "columns") and hasattr(table, "index")):
        return None
    rows, columns = (tuple(map(str, each)) for each in (table.index, table.columns))
    return list(table.columns if _is_numbering(rows) and set(columns) != set(rows) else table.index)


def in_order(values: Any, names: Texts | None, what: str) -> Any:
    """A DataFrame or a Series as an array in the order of `names`, which by default are 0, 1, …. The rest stays."""
    if not hasattr(values, "to_numpy") or not hasattr(values, "axes"):
        return values
    array = np.asarray(values.to_numpy())
    names = names or tuple(map(str, states_of(values) or ()))
    for axis, index in enumerate(values.axes):
        given = tuple(map(str, index))
        wanted = names or tuple(map(str, range(len(given))))
        if sorted(given) == sorted(wanted) and len(set(given)) == len(given):
            position = {name: at for at, name in enumerate(given)}
            array = array.take([position[name] for name in wanted], axis)
        elif not (_is_numbering(given) or _is_numbering(wanted)):
            raise InputError(
                f"the {'columns' if axis else 'index'} of {what} must name each state once: {_fault(given, wanted)}"
            )
    return array


def _is_numbering(names: Texts) -> bool:
    """Whether the names are 0, 1, …, which pandas puts where there are no names."""
    return all(name == str(at) for at, name in enumerate(names))


def _fault(given: Texts, wanted: Texts) -> str:
    if unknown := set(given) - set(wanted):
        return f"there is no state {min(unknown)!r}"
    missing = set(wanted) - set(given)
    return f"{min(missing)!r} is missing" if missing else "a name stands twice"
