"""The errors that users can cause. Anything else that is raised is a bug."""


class UbaError(Exception):
    """The base class of our errors. The message is meant for the user."""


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


class NotRationalError(InputError):
    """A fraction was asked for, where the answer is made of exponentials."""

    def __str__(self) -> str:
        return "a value at a time of a continuous-time chain is not rational, so it cannot be exact; leave out --exact"


class ImpossibleConditionError(InputError):
    """A condition has probability 0 in that state."""

    def __str__(self) -> str:
        return f"the condition has probability 0 in state {self.args[0]!r}"


class LimitError(UbaError):
    """A limit on time, size or precision was reached."""


class TimeLimitError(LimitError):
    """A time limit of that many seconds was reached."""

    def __init__(self, seconds: float, message: str = "") -> None:
        super().__init__(seconds, message)
        self.seconds = seconds

    def __str__(self) -> str:
        return self.args[1] or f"no answer within the time limit of {self.seconds:g} s"


class CrashError(LimitError):
    """A child process ended without a result, with that exit code."""

    def __str__(self) -> str:
        return f"the computation crashed or ran out of memory (exit code {self.args[0]})"


def syntax_error(source: str, text: str, offset: int, message: str) -> InputError:
    """An error at a character offset in `text`, as ``source:line:column: message``."""
    line = text.count("\n", 0, offset) + 1
    column = offset - text.rfind("\n", 0, offset)
    return InputError(f"{source}:{line}:{column}: {message}")
