"""The errors that users can cause. Anything else that is raised is a bug."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ubacore.result import Result


class UbaError(Exception):
    """Base class; the message is meant for the user."""


class InputError(UbaError, ValueError):
    """Bad input, or a missing tool."""


class AmbiguityError(InputError):
    """The automaton has two accepting runs on the word ``prefix`` followed by ``cycle`` for ever.

    Each letter is the set of propositions that hold.
    """

    def __init__(
        self, message: str, prefix: tuple[frozenset[str], ...] = (), cycle: tuple[frozenset[str], ...] = ()
    ) -> None:
        super().__init__(message)
        self.prefix = prefix
        self.cycle = cycle


class NotCoSafeError(InputError):
    """No finite part of a path fulfils this goal of a reward."""


class ImpossibleConditionError(InputError):
    """A condition has probability 0 in that state."""

    def __str__(self) -> str:
        return f"the condition has probability 0 in state {self.args[0]}"


class LimitError(UbaError):
    """A limit on time, size or precision was reached."""


class TimeLimitError(LimitError):
    """The time limit was reached."""

    def __str__(self) -> str:
        return f"no answer within the time limit of {self.args[0]:g} s"


class CrashError(LimitError):
    """A child process ended without a result, with that exit code."""

    def __str__(self) -> str:
        return f"the computation crashed or ran out of memory (exit code {self.args[0]})"


class PrecisionError(LimitError):
    """No method reached the precision. ``result`` has the bounds that do hold."""

    def __init__(self, message: str, result: "Result | None" = None) -> None:
        super().__init__(message)
        self.result = result


def syntax_error(source: str, text: str, offset: int, message: str) -> InputError:
    """An error at a character offset in `text`, as ``source:line:column: message``."""
    line = text.count("\n", 0, offset) + 1
    column = offset - text.rfind("\n", 0, offset)
    return InputError(f"{source}:{line}:{column}: {message}")
