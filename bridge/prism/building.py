"""PRISM's explicit builder. It always keeps the variables, so one build serves all needs."""

from collections.abc import Callable
from dataclasses import replace

from bridge.building.supervisor import Supervisor
from bridge.expressions import Expr, Label, located
from bridge.expressions.printing import to_text
from bridge.host import Built
from bridge.language.audit import audit
from bridge.language.canonical import Canonical
from bridge.language.instance import UNBOUNDED, Instance
from bridge.language.writing import PrismWriter
from bridge.models.bound import BoundModel
from bridge.models.reward_sources import ProgramRewards, program_model
from bridge.models.state_space import StateSpace
from bridge.prism import transfer
from bridge.prism.checker import PrismChecker
from bridge.prism.copy import Copy
from bridge.prism.jvm import Jvm
from ubacore.errors import InputError, LimitError


def build(running_jvm: Callable[[], Jvm], bound: BoundModel, supervisor: Supervisor) -> tuple[Built, Copy]:
    if bound.instance:
        _require_fit_for_prism(bound.instance)
        return _Program(running_jvm, supervisor, bound.instance).built()
    if (source := bound.source).format != "explicit":
        raise InputError(f"{source.name} is in the {source.format.upper()} format, which needs --host storm")
    model = supervisor.explicit_files()
    unreadable = (name for name in model.space.labels if not (name.isidentifier() and name.isascii()))
    aliases = {name: f"uba_label_{number}" for number, name in enumerate(unreadable)}
    space = replace(model.space, labels={aliases.get(name, name): each for name, each in model.space.labels.items()})

    def put_into(jvm: Jvm) -> None:
        transfer.write_explicit_files(space, jvm)
        jvm.call(source.name, "buildExplicit", bool(space.variables), len(space.rewards), model.continuous_time)

    def spelled(expr: Expr) -> str:
        if not isinstance(expr, Label):
            return to_text(expr)
        is_empty = expr.name == "init" and not len(model.initial_states)
        return "false" if is_empty else to_text(Label(aliases.get(expr.name, expr.name)))

    copy = Copy(running_jvm, supervisor, put_into)
    return Built(model, PrismChecker(copy, model, spelled)), copy


class _Program:
    """The build of a model from its canonical text."""

    def __init__(self, running_jvm: Callable[[], Jvm], supervisor: Supervisor, instance: Instance) -> None:
        self._instance, self._canonical = instance, Canonical(instance, PrismWriter)
        self._text, self._copy = self._canonical.text(rewards=True), Copy(running_jvm, supervisor, self._put_into)
        self._stored = space = supervisor.stored(self._text)
        if space is None:
            self._copy.hold()
            with supervisor.exporting():
                space = transfer.exported(self._copy.jvm, instance)
            supervisor.store(self._text, space)
        self._model = program_model(space, ProgramRewards(self._canonical), in_rationals=self._in_rationals)

    def built(self) -> tuple[Built, Copy]:
        return Built(self._model, PrismChecker(self._copy, self._model, self._spelled)), self._copy

    def _put_into(self, jvm: Jvm) -> None:
        name = self._instance.source
        if self._stored is not None:
            transfer.write_arrays(self._stored, self._instance, jvm)
            jvm.call(name, "restore", self._text)
            return
        try:
            size = self._copy.slowly(jvm, name, "build", self._text)
        except InputError as error:
            reason = self._canonical.in_users_terms(str(error).removeprefix(f"{name}: "))
            raise InputError(f"{name}: {reason}") from None
        if size == "0":
            raise InputError(f"{name}: there is no initial state")

    def _in_rationals(self) -> StateSpace:
        canonical, copy = Canonical(self._instance, PrismWriter, rationals=True), self._copy
        try:
            audit(canonical, self._model.least_state)
            text = canonical.text()
            if (space := copy.supervisor.stored(variant := f"exact {text}")) is not None:
                return space
            has_same_states = copy.slowly(copy.jvm(), self._instance.source, "exportFractions", text) == "true"
        except InputError as error:
            raise InputError(canonical.in_users_terms(str(error))) from None
        if not has_same_states:
            raise LimitError("PRISM's exact model has other states than its rounded one; use --host storm --exact")
        copy.supervisor.store(variant, space := transfer.exact_rows(copy.jvm()))
        return space

    def _spelled(self, expr: Expr) -> str:
        if not isinstance(expr, Label):
            return self._canonical.writer.text(self._instance.checked(expr))
        definition = self._instance.labels.get(expr.name)
        return to_text(expr) if definition is None else self._canonical.writer.text(definition)


def _require_fit_for_prism(instance: Instance) -> None:
    for name, variable in instance.variables.items():
        span = variable.high - variable.low
        if (variable.low, variable.high) != UNBOUNDED and max(-variable.low, variable.high, span) >= 2**31 - 1:
            message = f"the range of {name} does not fit PRISM's 32-bit integers; use --host storm"
            raise InputError(located(variable.place, message))
    for _, _, (name, _, place) in instance.synchronous_writes():
        message = f"PRISM lets no command with an action change a global variable such as {name}; use --host storm"
        raise InputError(located(place, message))
