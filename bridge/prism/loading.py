"""Handing a model to PRISM."""

from collections.abc import Callable, Mapping

import numpy as np

from bridge.host import Needs
from bridge.language.canonical import Canonical
from bridge.language.instance import UNBOUNDED, Instance
from bridge.language.writing import PrismWriter
from bridge.models.explicit import ExplicitModel, read_explicit
from bridge.models.source import ModelSource
from bridge.prism.jvm import Jvm
from bridge.prism.model import ExplicitFilesModel, PrismModel, ProgramModel
from bridge.properties.places import located
from bridge.properties.syntax import Constant, Expr
from ubacore.embedding import Options, owners
from ubacore.errors import InputError


class PrismLoaded:
    """`running_jvm` starts a new JVM if the last one was lost. The model is then built again."""

    def __init__(
        self, running_jvm: Callable[[], Jvm], source: ModelSource, constants: Mapping[str, Constant], options: Options
    ) -> None:
        if source.format not in ("prism", "explicit"):
            raise InputError(f"{source.name} is in the {source.format.upper()} format, which needs --host storm")
        self._running_jvm, self._name, self._exact = running_jvm, source.name, options.exact
        self._model: PrismModel | None = None
        self._content: ExplicitModel | Canonical
        if source.format == "explicit":
            self._content, self.notes = read_explicit(source, options.limits), []
        else:
            instance = Instance(source.program(), constants, options.exact)
            _require_fit_for_prism(instance)
            self._content, self.notes = Canonical(instance, PrismWriter), instance.notes

    def definition(self, name: str) -> Expr | None:
        return self._content.instance.definition(name) if isinstance(self._content, Canonical) else None

    def build(self, needs: Needs) -> PrismModel:
        """PRISM always keeps the variables, so one build serves all needs."""
        if self._model is None and isinstance(self._content, Canonical):
            self._model = ProgramModel(self._built, self._content)
        elif self._model is None and isinstance(self._content, ExplicitModel):
            self._model = ExplicitFilesModel(self._built, self._content, self._name, self._exact)
        assert self._model is not None
        return self._model

    def _built(self) -> tuple[Jvm, int]:
        """The JVM with this model built, and its number of states."""
        jvm, content = self._running_jvm(), self._content
        if jvm.holds is not self:
            jvm.holds = None
            if isinstance(content, Canonical):
                try:
                    report = jvm.call(self._name, "build", content.text(rewards=True))
                except InputError as error:
                    raise InputError(content.in_users_terms(str(error))) from None
            else:
                _write_explicit(content, jvm)
                report = jvm.call(self._name, "buildExplicit", bool(content.variables), content.continuous_time)
            jvm.holds, self._size = self, int(report[1])
        return jvm, self._size


def _require_fit_for_prism(instance: Instance) -> None:
    for name, variable in instance.variables.items():
        span = variable.high - variable.low
        if (variable.low, variable.high) != UNBOUNDED and max(-variable.low, variable.high, span) >= 2**31 - 1:
            message = f"the range of {name} does not fit PRISM's 32-bit integers; use --host storm"
            raise InputError(located(variable.place, message))
    for _, _, (name, _, place) in instance.synchronous_writes():
        message = f"PRISM lets no command with an action change a global variable such as {name}; use --host storm"
        raise InputError(located(place, message))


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
