"""A reader for ``.tra``, ``.lab`` and ``.sta`` files in PRISM's and Storm's dialects.

Each host reads only its own dialect, and wants sorted rows. So both get the model from here, written out afresh.
"""

import re
from dataclasses import replace
from fractions import Fraction

import numpy as np

from bridge.messages import unsupported_type
from bridge.models.decimals import is_number, meant_by
from bridge.models.explicit_files import ExplicitFile
from bridge.models.explicit_rewards import Parallel, read_rewards
from bridge.models.source import ModelSource
from bridge.models.state_space import StateSpace, narrowed, row_sums
from ubacore import Limits
from ubacore.embedding import Bools, offsets
from ubacore.errors import InputError

_TYPE_COMMENT = re.compile(r"^#\s*Transitions\s*\((\w+)\)", re.MULTILINE)


def read_explicit(source: ModelSource, limits: Limits) -> StateSpace:
    """The files as a state space with sorted rows, and a self-loop in each deadlock. The sums are not checked yet."""
    files = {file.suffix: file for file in source.companions}
    kind, size, rows, fractions = _transitions(files[".tra"], limits)
    labels = _labels(files[".lab"], size) if ".lab" in files else {"init": np.arange(size) == 0}
    variables = _variables(files[".sta"], size) if ".sta" in files else {}

    rows = rows[np.array([bool(each) for each in fractions], bool)[rows[:, 2]]]
    deadlocks = np.flatnonzero(np.bincount(rows[:, 0], minlength=size) == 0)
    labels["deadlock"] = labels.get("deadlock", np.zeros(size, bool)) | np.isin(np.arange(size), deadlocks)
    loops = np.column_stack((deadlocks, deadlocks, np.full(len(deadlocks), len(fractions))))
    rows, fractions = np.vstack((rows, loops)), [*fractions, Fraction(1)]
    rows = rows[np.lexsort((rows[:, 1], rows[:, 0]))]
    repeated = np.flatnonzero((rows[1:, :2] == rows[:-1, :2]).all(axis=1)) + 1
    parallel: Parallel = {}
    for index in repeated.tolist():  # PRISM writes a line for each action between two states.
        source_and_target = tuple(rows[index, :2].tolist())
        parallel.setdefault(source_and_target, [fractions[rows[index - 1, 2]]]).append(fractions[rows[index, 2]])
        fractions.append(fractions[rows[index - 1, 2]] + fractions[rows[index, 2]])
        rows[index, 2] = len(fractions) - 1
    rows = np.delete(rows, repeated - 1, axis=0).astype(np.int32)

    ptr = offsets(np.bincount(rows[:, 0], minlength=size))
    weights = np.array(fractions, np.float64)[rows[:, 2]]
    space = StateSpace(
        ptr=ptr,
        target=rows[:, 1].copy(),
        weights=weights,
        exit_rates=row_sums(ptr, weights) if kind == "ctmc" else None,
        fractions=np.array(fractions, object)[rows[:, 2]],
        labels=labels,
        variables={name: narrowed(column) for name, column in variables.items()},
    )
    rewards, remarks = read_rewards(source.companions, space, parallel)
    return replace(space, rewards=rewards, extras={"declares_type": bool(kind), "rewards": remarks})


def _transitions(file: ExplicitFile, limits: Limits) -> tuple[str, int, np.ndarray, list[Fraction]]:
    """The declared type, the number of states, the rows (source, target, weight), and the weights."""
    comment = _TYPE_COMMENT.search(file.text[:1000])
    kind = comment[1].lower() if comment else ""
    size, promised = limits.product_states, None
    weights: dict[str, int] = {}
    rows: list[int] = []
    for line, text in file.lines():
        words = text.split()
        if not rows and promised is None and len(words) == 1 and words[0].isalpha():
            kind = words[0].lower()
        elif not rows and promised is None and len(words) == 2:
            size, promised = (file.state(line, word, 10**12) for word in words)
            limits.require("product_states", size, f"{file.path}: the number of states")
        elif len(words) < 3:
            raise file.error(line, f"expected 'source target probability', found {text[:40]!r}")
        elif len(words) > 4 or (len(words) == 4 and is_number(words[3])):
            raise unsupported_type(f"{file.path}, with choices on line {line},", "mdp")
        else:
            if words[2] not in weights and (not is_number(words[2]) or words[2][0] == "-"):
                hint = "; write a decimal point, not a comma" if "," in words[2] else ""
                raise file.error(
                    line, f"{words[2][:40]!r}, from state {words[0]}, is not a probability or a rate{hint}"
                )
            source, target = file.state(line, words[0], size), file.state(line, words[1], size)
            rows += (source, target, weights.setdefault(words[2], len(weights)))
        if kind not in ("", "dtmc", "ctmc"):
            raise unsupported_type(file.path, kind)
    table = np.array(rows, np.int64).reshape(-1, 3)
    if promised is not None and promised != len(table):
        raise InputError(f"{file.path} promises {promised:,} transitions in its first line, but has {len(table):,}")
    if not len(table) and (promised is None or not size):
        raise InputError(f"{file.path} has no transitions")
    fractions = [meant_by(word) for word in weights]
    if any(each > 10**300 for each in fractions):
        raise InputError(f"{file.path} has a number above 1e300")
    return kind, size if promised is not None else int(table[:, :2].max()) + 1, table, fractions


def _labels(file: ExplicitFile, size: int) -> dict[str, Bools]:
    lines = file.lines()
    line, first = next(lines, (1, ""))
    if first == "#DECLARATION":
        declared = []
        for line, text in lines:  # noqa: B007
            if text == "#END":
                break
            declared += text.split()
        else:
            raise file.error(line, "'#DECLARATION' has no '#END'")
        names = {name: name for name in declared}
    elif re.fullmatch(r'(\d+\s*=\s*"[^"]*"\s*)+', first):
        names = dict(re.findall(r'(\d+)\s*=\s*"([^"]*)"', first))
    else:
        raise file.error(line, """expected the labels, as 0="init" 1="goal" or after #DECLARATION""")
    labels = {name: np.zeros(size, bool) for name in names.values()}
    for line, text in lines:
        word, *keys = text.replace(":", " ", first != "#DECLARATION").split() or [text]
        state = file.state(line, word, size)
        for key in keys:
            if key not in names:
                raise file.error(line, f"the label {key[:40]!r} is not declared")
            labels[names[key]][state] = True
    return {"init": np.zeros(size, bool), **labels}


def _variables(file: ExplicitFile, size: int) -> dict[str, np.ndarray]:
    lines = file.lines()
    line, first = next(lines, (1, ""))
    names = [name.strip() for name in first.strip("()").split(",")]
    if not all(name.isidentifier() for name in names) or len(set(names)) < len(names):
        raise file.error(line, "expected the variables, as (x,y)")
    rows: dict[int, list[str]] = {}
    for line, text in lines:
        word, _, values = text.partition(":")
        row = [value.strip().lower() for value in values.strip().strip("()").split(",")]
        if len(row) != len(names) or not all(re.fullmatch(r"true|false|-?[0-9]{1,18}", value) for value in row):
            raise file.error(line, f"expected a state and {len(names)} whole numbers or Booleans, as 0:(1,true)")
        if rows.setdefault(file.state(line, word.strip(), size), row) != row:
            raise file.error(line, f"state {word} has other values on an earlier line")
    if len(rows) < size:
        raise InputError(f"{file.path} has no values for state {next(s for s in range(size) if s not in rows)}")
    columns = {}
    for name, column in zip(names, np.array([rows[state] for state in range(size)]).T, strict=True):
        boolean = np.isin(column, ("true", "false"))
        if boolean.any() and not boolean.all():
            raise InputError(f"{file.path} gives {name} both numbers and Booleans")
        columns[name] = column == "true" if boolean.any() else column.astype(np.int64)
    return columns
