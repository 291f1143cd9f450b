"""A model inside the JVM."""

from collections.abc import Callable
from typing import TypeVar

from bridge.building.supervisor import Supervisor
from bridge.prism.jvm import Jvm, JvmLostError
from ubacore.errors import InputError

T = TypeVar("T")


class Copy:
    """PRISM's copy of a model, made when it is needed: perhaps never for a cached one, and again if the JVM is lost.

    `running_jvm` starts a new JVM if there is none, or if the last one was lost.
    """

    def __init__(self, running_jvm: Callable[[], Jvm], supervisor: Supervisor, put_into: Callable[[Jvm], None]) -> None:
        self._running_jvm, self.supervisor, self._put_into = running_jvm, supervisor, put_into
        self._jvm: Jvm | None = None

    @property
    def is_held(self) -> bool:
        return self._jvm is not None and self._jvm.holds is self

    def jvm(self) -> Jvm:
        """A JVM that holds it, or has held it when it was last asked."""
        return self._jvm if self._jvm is not None and self.is_held else self.hold()

    def hold(self) -> Jvm:
        """A JVM that is alive, and holds it."""
        with self.supervisor.aside():
            self._jvm = jvm = self._running_jvm()
        if jvm.holds is not self:
            jvm.holds = None
            self._put_into(jvm)
            jvm.holds = self
        return jvm

    def slowly(self, jvm: Jvm, context: str, method: str, text: str) -> str:
        """The answer to a call that builds, under the supervisor. A JVM that is left at work is of no further use."""
        try:
            return self.supervisor.run(lambda: jvm.call(context, method, text)[1])
        except InputError:
            raise
        except BaseException as error:
            jvm.close()
            if isinstance(error, JvmLostError):
                raise self.supervisor.too_large(f"could not be built: {error}") from None
            raise

    def abandon(self) -> None:
        if self._jvm is not None:
            self._jvm.close()
