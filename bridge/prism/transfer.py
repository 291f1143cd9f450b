"""State spaces on their way out of the JVM, and into it."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from bridge.language.instance import Instance
from bridge.models.state_space import OnDemand, StateSpace, narrowed, row_sums
from bridge.models.writing import write_model, write_rewards
from bridge.prism.jvm import Jvm
from ubacore.embedding import offsets


def exported(jvm: Callable[[], Jvm], instance: Instance) -> StateSpace:
    """The model that `jvm` holds. A row has an entry for each action, and the extra `actions` says which."""

    def column(index: int, kind: str) -> np.ndarray:
        jvm().call("PRISM", "exportVariable", index)
        values = jvm().read("values", "<i4")
        return values.astype(bool) if kind == "bool" else narrowed(values)

    jvm().call("PRISM", "exportChain")
    order = _in_prisms_order(instance)
    ptr, weights = jvm().read("ptr", "<i4"), jvm().read("weight", "<f8")
    return StateSpace(
        ptr=ptr,
        target=jvm().read("target", "<i4"),
        weights=weights,
        exit_rates=row_sums(ptr, weights) if instance.continuous_time else None,
        labels={name: jvm().read_bits(name, len(ptr) - 1) for name in ("init", "deadlock")},
        variables=OnDemand(
            {name: partial(column, order.index(name), each.kind) for name, each in instance.variables.items()}
        ),
        extras=OnDemand({"actions": partial(_actions, jvm)}),
    )


def _in_prisms_order(instance: Instance) -> list[str]:
    """The variables: the global ones, then module by module."""
    rank = {module: index for index, module in enumerate([None, *instance.modules])}
    return sorted(instance.variables, key=lambda name: rank[instance.variables[name].module])


def _actions(jvm: Callable[[], Jvm]) -> np.ndarray:
    jvm().call("PRISM", "exportActions")
    return narrowed(jvm().read("action", "<i4"))


def exact_rows(jvm: Jvm) -> StateSpace:
    """What ``exportFractions`` has written."""
    words = (jvm.folder / "fractions").read_text().split()
    table = {word: Fraction(word) for word in set(words[2::3])}
    fractions = np.array([table[word] for word in words[2::3]], object)
    ptr, target = offsets(np.bincount(np.array(words[0::3], np.int32))), np.array(words[1::3], np.int32)
    weights = np.zeros(len(target))
    return StateSpace(ptr=ptr, target=target, weights=weights, exit_rates=None, fractions=fractions, labels={})


def write_arrays(space: StateSpace, instance: Instance, jvm: Jvm) -> None:
    """Write what `exported` has taken out, for the plug-in's ``restore``."""
    columns = {f"variable{index}": space.variables[name] for index, name in enumerate(_in_prisms_order(instance))}
    for name, array in {"ptr": space.ptr, "target": space.target, "action": space.extras["actions"], **columns}.items():
        array.astype("<i4").tofile(jvm.folder / name)
    for name, array in {"weight": space.weights, **space.labels}.items():
        jvm.write(name, array)


def write_explicit_files(space: StateSpace, jvm: Jvm) -> None:
    """Write a state space as explicit files, for the plug-in's ``buildExplicit``."""
    labels = dict(space.labels)
    if not len(space.initial_states):  # PRISM needs one. No answer depends on which it is.
        labels["init"] = np.arange(space.size) == 0
    write_model(replace(space, labels=labels), jvm.folder / "model.tra")
    write_rewards(space, jvm.folder)
