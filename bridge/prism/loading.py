"""Handing a model to PRISM."""

import functools
from collections.abc import Callable, Mapping
from fractions import Fraction

import numpy as np

from bridge.host import Needs, unsupported_type
from bridge.models.explicit import ExplicitModel, read_explicit
from bridge.models.source import ModelSource
from bridge.prism.jvm import Jvm
from bridge.prism.model import PrismModel
from bridge.properties.syntax import Constant
from ubacore.errors import InputError
from ubacore.options import Limits
from ubacore.products.graph import owners


class PrismLoaded:
    """`running_jvm` starts a new JVM if the last one was lost. The model is then parsed and built again."""

    def __init__(
        self, running_jvm: Callable[[], Jvm], source: ModelSource, constants: Mapping[str, Constant], limits: Limits
    ) -> None:
        if source.format not in ("prism", "explicit"):
            raise InputError(f"{source.name} is in the {source.format.upper()} format, which needs --host storm")
        self._running_jvm, self.source, self._given = running_jvm, source, constants
        self.explicit = read_explicit(source, limits) if source.format == "explicit" else None
        self.constant = functools.cache(self._constant)
        self._model: PrismModel | None = None
        self.parsed()

    def parsed(self) -> Jvm:
        """The JVM, with this model loaded."""
        jvm = self._running_jvm()
        if jvm.holds is not self:
            jvm.holds = None
            if self.explicit is not None:
                _write_explicit(self.explicit, jvm)
                arguments = ("parseExplicit", bool(self.explicit.variables), self.explicit.continuous_time)
                self.kind = jvm.call(self.source.name, *arguments)[1]
            else:
                definitions = "\n".join(self._definition(name, value) for name, value in self._given.items())
                self.kind = jvm.call(self.source.name, "parse", self.source.text, definitions)[1]
            if self.kind not in ("DTMC", "CTMC"):
                raise unsupported_type(self.source.name, self.kind)
            jvm.holds, self._size = self, 0
        return jvm

    def built(self) -> tuple[Jvm, int]:
        """The JVM with this model built, and its number of states."""
        jvm = self.parsed()
        if not self._size:
            self._size = int(jvm.call(self.source.name, "build")[1])
        return jvm, self._size

    def _definition(self, name: str, value: Constant) -> str:
        if self.source.constants[name][0] == "int" and not -(2**31) <= value < 2**31:
            raise InputError(f"the constant {name} does not fit PRISM's 32-bit integers")
        return f"{name} {self.source.constants[name][0]} {str(value).lower()} {float(value)!r}"

    def _constant(self, name: str) -> Constant | None:
        if name not in self.source.constants:
            return None
        if name in self._given:
            return self._given[name]
        text = self.parsed().call(self.source.name, "constant", name)[1]
        if text in ("true", "false"):
            return text == "true"
        try:
            return int(text) if self.source.constants[name][0] == "int" else Fraction(text)
        except ValueError:
            return None

    def build(self, needs: Needs) -> PrismModel:
        """PRISM evaluates expressions on a built model, so one build serves all needs."""
        self._model = self._model or PrismModel(self)
        return self._model


def _write_explicit(model: ExplicitModel, jvm: Jvm) -> None:
    weights = np.array(model.fractions, np.float64)[model.weights]
    rows = zip(owners(model.ptr).tolist(), model.target.tolist(), weights.tolist(), strict=True)
    files = {
        "tra": [f"{model.size} {len(weights)}", *(f"{source} {target} {weight!r}" for source, target, weight in rows)]
    }

    names = [
        "init",
        "deadlock",
        *(name for name in model.labels if name.isidentifier() and name not in ("init", "deadlock")),
    ]
    states, labels = np.nonzero(np.column_stack([model.labels[name] for name in names]))
    groups = zip(np.unique(states).tolist(), np.split(labels, np.flatnonzero(np.diff(states)) + 1), strict=True)
    files["lab"] = [" ".join(f'{number}="{name}"' for number, name in enumerate(names))]
    files["lab"] += [f"{state}: {' '.join(map(str, group))}" for state, group in groups]

    valuations = zip(*(column.tolist() for column in model.variables.values()), strict=True)
    files["sta"] = [f"({','.join(model.variables)})"]
    files["sta"] += [f"{state}:({','.join(map(str, values)).lower()})" for state, values in enumerate(valuations)]
    for suffix, lines in files.items():
        (jvm.folder / f"model.{suffix}").write_text("\n".join(lines) + "\n", encoding="utf-8")
