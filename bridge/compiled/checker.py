"""A host's checker for a model that we have built. The host builds a copy of its own, and only when it is needed."""

from bridge.building.supervisor import Supervisor
from bridge.expressions import Expr
from bridge.host import Built, Callbacks, Host, HostAnswer, HostSettings, Needs
from bridge.models.bound import BoundModel
from ubacore.errors import UbaError


class HostCopy:
    """The `Checker`. It shares nothing with our model but the text."""

    def __init__(self, host: Host, bound: BoundModel, needs: Needs, supervisor: Supervisor) -> None:
        self.title, self._host = host.title, host
        self._build = lambda: host.builder(is_symbolic=False)(bound, needs, supervisor.for_the_hosts_copy())
        self._copy: Built | UbaError | None = None

    def _built(self) -> Built:
        """The host's model and checker. A build that has failed is not tried again."""
        if self._copy is None:
            try:
                self._copy = self._build()
            except UbaError as error:
                self._copy = error
        if isinstance(self._copy, UbaError):
            raise self._copy
        return self._copy

    def prepare(self) -> None:
        """Do nothing, since the host has no part in our answer."""

    def conclude(self, expr: Expr, bridge: Callbacks) -> None:
        """Give None, for the same reason."""

    def own_answer(self, expr: Expr, settings: HostSettings, seconds: float | None) -> HostAnswer:
        model, checker = self._built()
        assert checker is not None
        try:
            answer = checker.own_answer(expr, settings, seconds)
        except (UbaError, MemoryError) as error:
            answer = HostAnswer(self._host.name).fail(error)
        answer.copy_states = model.size
        return answer

    def abandon(self) -> None:
        if isinstance(self._copy, Built) and self._copy.checker:
            self._copy.checker.abandon()
