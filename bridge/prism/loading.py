"""Handing a model to PRISM."""

from collections.abc import Callable, Mapping

from bridge.building.builder import Builder
from bridge.expressions.constants import Constant
from bridge.expressions.nodes import Expr
from bridge.expressions.places import located
from bridge.host import Needs
from bridge.language.canonical import Canonical
from bridge.language.instance import UNBOUNDED, Instance
from bridge.language.writing import PrismWriter
from bridge.models.source import ModelSource
from bridge.prism.jvm import Jvm
from bridge.prism.model import ExplicitFilesModel, PrismModel, ProgramModel
from ubacore.embedding import Options
from ubacore.errors import InputError


class PrismLoaded:
    """`running_jvm` starts a new JVM if there is none, or if the last one was lost."""

    def __init__(
        self, running_jvm: Callable[[], Jvm], source: ModelSource, constants: Mapping[str, Constant], options: Options
    ) -> None:
        if source.format in ("drn", "umb"):
            raise InputError(f"{source.name} is in the {source.format.upper()} format, which needs --host storm")
        self._running_jvm, self._source, self._options = running_jvm, source, options
        self._model: PrismModel | None = None
        self._instance = None if source.lists_states else source.instance(constants, options.exact)
        self.notes = self._instance.notes if self._instance else []
        self.most_states: float = self._instance.most_states if self._instance else source.most_listed_states
        if self._instance:
            _require_fit_for_prism(self._instance)

    def definition(self, name: str) -> Expr | None:
        return self._instance.definition(name) if self._instance else None

    def build(self, needs: Needs, builder: Builder) -> PrismModel:
        """PRISM always keeps the variables, so one build serves all needs."""
        builder.require_explicit("it needs --host storm")
        if self._model is not None and not builder.has_cache:
            self._model.builder = builder
        elif self._instance:
            self._model = ProgramModel(self._running_jvm, builder, Canonical(self._instance, PrismWriter))
        else:
            self._model = ExplicitFilesModel(self._running_jvm, builder, self._source, self._options)
        return self._model


def _require_fit_for_prism(instance: Instance) -> None:
    for name, variable in instance.variables.items():
        span = variable.high - variable.low
        if (variable.low, variable.high) != UNBOUNDED and max(-variable.low, variable.high, span) >= 2**31 - 1:
            message = f"the range of {name} does not fit PRISM's 32-bit integers; use --host storm"
            raise InputError(located(variable.place, message))
    for _, _, (name, _, place) in instance.synchronous_writes():
        message = f"PRISM lets no command with an action change a global variable such as {name}; use --host storm"
        raise InputError(located(place, message))
