"""A state space as files: PRISM's ``.tra`` with ``.lab`` and ``.sta``, or Storm's ``.drn``."""

import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from bridge.expressions.constants import fraction_text
from bridge.models.explicit_files import CHAIN_SUFFIXES
from bridge.models.state_space import OF_STATES, OF_TRANSITIONS, StateSpace
from ubacore.embedding import owners


def files_for(path: Path) -> list[Path]:
    """All that `write_model` writes."""
    return [path] if path.suffix == ".drn" else [path.with_suffix(suffix) for suffix in CHAIN_SUFFIXES]


def write_model(space: StateSpace, path: Path) -> None:
    contents = [_drn(space)] if path.suffix == ".drn" else [_transitions(space), _labels(space), _variables(space)]
    for file, lines in zip(files_for(path), contents, strict=True):
        with open(file, "w", encoding="utf-8", newline="\n") as stream:
            stream.writelines(f"{line}\n" for line in lines)


def write_rewards(space: StateSpace, folder: Path) -> None:
    """Write PRISM's files ``r0.srew``, ``r0.trew`` and so on, in doubles."""
    pairs = np.column_stack((owners(space.ptr), space.target))
    for name, parts in space.rewards.items():
        for suffix, part, states in (
            (".srew", OF_STATES, np.arange(space.size)[:, None]),
            (".trew", OF_TRANSITIONS, pairs),
        ):
            amounts = np.asarray(parts.get(part, ()), np.float64)
            rows = [" ".join(map(repr, [*states[at].tolist(), amounts[at].item()])) for at in np.flatnonzero(amounts)]
            (folder / (name + suffix)).write_text("\n".join([f"{space.size} {len(rows)}", *rows, ""]))


def _numbers(space: StateSpace) -> Iterable[str]:
    if space.fractions is None:
        return map(repr, space.weights.tolist())
    return map(fraction_text, space.fractions)


def _transitions(space: StateSpace) -> Iterator[str]:
    """The lines of a ``.tra`` file, in doubles: PRISM reads fractions only in its exact mode."""
    yield f"{space.size} {len(space.target)}"
    rows = zip(owners(space.ptr).tolist(), space.target.tolist(), space.weights.tolist(), strict=True)
    yield from (f"{source} {target} {weight!r}" for source, target, weight in rows)


def _by_state(space: StateSpace, texts: dict[str, str]) -> list[str]:
    """For each state, the texts of those of these labels that it has, each after a space."""
    result = np.full(space.size, "", object)
    for name, text in texts.items():
        result[space.labels[name]] += f" {text}"
    return result.tolist()


def _labels(space: StateSpace) -> Iterator[str]:
    names = list(dict.fromkeys(["init", "deadlock", *space.labels]))
    yield " ".join(f'{number}="{name}"' for number, name in enumerate(names))
    texts = _by_state(space, {name: str(number) for number, name in enumerate(names) if name in space.labels})
    yield from (f"{state}:{text}" for state, text in enumerate(texts) if text)


def _valuations(space: StateSpace) -> Iterable[tuple[int | bool, ...]]:
    return zip(*(column.tolist() for column in space.variables.values()), strict=True)


def _variables(space: StateSpace) -> Iterator[str]:
    yield f"({','.join(space.variables)})"
    for state, values in enumerate(_valuations(space)):
        yield f"{state}:({','.join(map(str, values)).lower()})"


def _drn(space: StateSpace) -> Iterator[str]:
    """The lines of a DTMC's ``.drn`` file. As in Storm's own files, the variables stand in comments.

    The format knows a label only by its states. So those that have none get one more state, which nothing reaches.
    """
    texts = {name: name if name.isidentifier() else f'"{name}"' for name in space.labels}
    unused = [text for name, text in texts.items() if name != "deadlock" and not space.labels[name].any()]
    size = str(space.size + bool(unused))
    yield from ("@type: DTMC", f"@value_type: {'double' if space.fractions is None else 'rational'}")
    yield from ("@parameters", "", "@reward_models", "", "@nr_states", size, "@nr_choices", size)
    yield "@model"
    labels = _by_state(space, texts)
    entries = zip(space.target.tolist(), _numbers(space), strict=True)
    for state, (values, count) in enumerate(zip(_valuations(space), np.diff(space.ptr).tolist(), strict=True)):
        pairs = (f"{name}={str(value).lower()}" for name, value in zip(space.variables, values, strict=True))
        yield from (f"state {state}{labels[state]}", f"//[{' & '.join(pairs)}]", "\taction 0")
        yield from (f"\t\t{target} : {number}" for target, number in itertools.islice(entries, count))
    if unused:
        yield f"state {space.size} {' '.join(unused)}"
        yield from ("// Unreachable. It only declares its labels.", "\taction 0", f"\t\t{space.size} : 1")
