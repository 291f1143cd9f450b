"""The answer to one property for one set of constants."""

import math
from dataclasses import dataclass, field, fields
from html import escape
from typing import Any

import numpy as np

from bridge.host import HostAnswer
from bridge.models.state_space import StateSpace
from ubacore.errors import LimitError, TimeLimitError

OK, DISAGREEMENT, BAD_INPUT, LIMIT = 0, 1, 2, 3
VERDICTS = {True: "agree", False: "DISAGREE", None: "-"}
SELF_LOOP = "got a self-loop"
"""The words by which a stored note is known for a warning."""
_NOT_KEYS = {"state_table", "drawing", "conditioned", "warnings", "timed_out", "has_run", "shows_counters"}
_NOT_KEYS |= {"copy_states", "cancelled"}
_ONLY_IF_ASKED = ("printed", "explanation", "quotient_states", "witnesses", "sensitivity", "function")


@dataclass(repr=False)
class Record:
    """An answer, whose attributes are the keys of an entry in ``--json``, as docs/command-line.md describes them."""

    property: str
    constants: dict[str, bool | int | float]
    name: str | None = None
    value: float | bool | None = None
    lower: float | None = None
    upper: float | None = None
    exact: str | None = None
    range: list[float] | None = None
    error: str | None = None
    status: int = OK
    certified: bool = False
    notes: list[str] = field(default_factory=list)
    model_states: int | None = None
    automaton_states: int | None = None
    product_states: int | None = None
    route: str | None = None
    solvers: list[str] = field(default_factory=list)
    counters: dict[str, int] = field(default_factory=dict)
    seconds: dict[str, float] = field(default_factory=lambda: {"build": 0.0, "check": 0.0})
    printed: list[dict[str, Any]] | None = None
    explanation: list[dict[str, Any]] | None = None
    host: HostAnswer | None = None
    agree: bool | None = None
    state_table: dict[str, np.ndarray] | None = None
    drawing: str | None = None
    """The product for ``--draw``. Like the table for ``--export-states`` above, it is no key, and not public."""
    cached: bool = False
    quotient_states: int | None = None
    witnesses: dict[str, list[dict[str, Any]]] | None = None
    conditioned: StateSpace | None = None
    """The chain for ``--export-conditioned``. Neither this nor what follows is a key."""
    warnings: list[str] = field(default_factory=list)
    """Those of the `notes` that go to standard error."""
    timed_out: bool = False
    shows_counters: bool = False
    """Whether one of the paper's methods was used, whose counters are part of the result."""
    engine: str | None = None
    """The engine that has built the model. This one is a key."""
    cancelled: float = 0.0
    """The largest expected gains from which losses were subtracted. It is no key."""
    sensitivity: dict[str, dict[str, Any]] | None = None
    function: str | None = None

    def fail(self, error: BaseException | str, status: int | None = None) -> None:
        self.error = "out of memory" if isinstance(error, MemoryError) else str(error)
        self.status = status or (LIMIT if isinstance(error, LimitError | MemoryError) else BAD_INPUT)
        self.value = self.range = self.sensitivity = self.function = None
        self.certified, self.timed_out = False, isinstance(error, TimeLimitError)

    def to_dict(self) -> dict[str, Any]:
        """The entry, ready for ``json.dumps``. JSON has no infinity, so that is the string ``"Infinity"``."""
        entry = {each.name: getattr(self, each.name) for each in fields(self) if each.name not in _NOT_KEYS}
        if self.host is None:
            del entry["host"], entry["agree"]
        else:
            entry["host"] = {key: value for key, value in vars(self.host).items() if key not in _NOT_KEYS}
        return _finite({key: value for key, value in entry.items() if value is not None or key not in _ONLY_IF_ASKED})

    def __repr__(self) -> str:
        return f"Record({self.property!r}: {answer_text(self)})"

    def _repr_html_(self) -> str:
        rows = {"property": self.property, "constants": constants_text(self.constants), "value": answer_text(self)}
        if self.lower is not None:
            rows["certified bounds"] = f"[{self.lower!r}, {self.upper!r}]"
        for name, row in (self.sensitivity or {}).items():
            rows[f"derivative by {name}"] = derivative_text(row)
        if self.host is not None:
            rows[self.host.name] = answer_text(self.host)
        cells = (f"<tr><th>{name}</th><td>{escape(text)}</td></tr>" for name, text in rows.items() if text)
        return f"<table>{''.join(cells)}</table>"


def _finite(item: Any) -> Any:
    if isinstance(item, dict):
        return {key: _finite(value) for key, value in item.items()}
    if isinstance(item, list):
        return [_finite(value) for value in item]
    if isinstance(item, float) and not math.isfinite(item):
        return "NaN" if math.isnan(item) else "Infinity" if item > 0 else "-Infinity"
    return item


def number_text(value: float | bool, width: float = 0.0, digits: int = 12) -> str:
    """A number with up to so many digits, and no more than bounds of that `width` support. Only 1 is shown as 1."""
    if isinstance(value, bool):
        return str(value).lower()
    if math.isinf(value):
        return "Infinity" if value > 0 else "-Infinity"
    is_short = digits < 12
    if 0 < width < abs(value) < math.inf:
        digits = min(digits, max(6, math.floor(math.log10(abs(value) / width)) + 1))
    text = f"{value:.{digits}g}"
    if text != "1" or value == 1:
        return text
    return f"1{value - 1:+.2g}" if is_short else repr(value)


def answer_text(answer: Record | HostAnswer, digits: int = 12) -> str:
    if answer.error is not None:
        return answer.error
    if isinstance(answer, Record) and answer.function is not None:
        return answer.function
    if answer.range is not None:
        return f"[{', '.join(number_text(end, digits=digits) for end in answer.range)}]"
    assert answer.value is not None
    if isinstance(answer, Record) and answer.lower is not None and answer.upper is not None:
        return number_text(answer.value, answer.upper - answer.lower, digits)
    return number_text(answer.value, digits=digits)


def by_importance(table: dict[str, dict[str, Any]]) -> dict[str, dict[str, Any]]:
    """The derivatives by constant, that with the largest elasticity first."""
    return dict(sorted(table.items(), key=lambda item: (-abs(item[1]["elasticity"] or 0), -abs(item[1]["value"]))))


def is_signed(row: dict[str, Any]) -> bool:
    """Whether the bounds of a derivative exclude 0."""
    return bool(row["lower"] > 0 or row["upper"] < 0)


def derivative_text(row: dict[str, Any]) -> str:
    """A derivative with the digits that its bounds support. It is 0 if they leave its sign open."""
    return number_text(row["value"] if is_signed(row) else 0.0, row["upper"] - row["lower"])


def constants_text(constants: dict[str, Any]) -> str:
    return ",".join(f"{name}={str(value).lower()}" for name, value in constants.items())


def exit_status(records: list[Record]) -> int:
    """The status of a whole run: bad input outranks a disagreement, which outranks a limit."""
    statuses = {record.status for record in records}
    return next((status for status in (BAD_INPUT, DISAGREEMENT, LIMIT) if status in statuses), OK)


def named(name: str | None, text: str) -> str:
    """A property as it would stand in a file."""
    return f'"{name}": {text}' if name else text
