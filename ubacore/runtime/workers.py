"""Processes that work for this one: forked if this is our own command, and freshly started in a user's program.

A fork of someone else's process can hang on a lock that one of its threads holds, and inherits the state of its
libraries. A fresh worker is our own process, so it may fork. It keeps its kernels from call to call, and ends with the
process that started it, however that ends.
"""

import contextlib
import fcntl
import gc
import json
import logging
import os
import signal
import socket
import subprocess
import sys
import traceback
import weakref
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from multiprocessing.connection import Connection, Pipe, wait
from typing import Any, NamedTuple, TypeVar

from ubacore.errors import CrashError, InputError, UbaError
from ubacore.runtime.processes import forked, is_own_process, own_process

T = TypeVar("T")

_START = """
import json, sys
sys.path[:] = json.loads(sys.argv[1])
from ubacore.runtime.workers import main
main(sys.argv[2:])
"""
_LONGEST_MESSAGE = 2000
_log = logging.getLogger("ubacore")


class _Request(NamedTuple):
    """A piece of work, with the caller's present folder and environment, in which a worker does it."""

    work: Callable[[], Iterable[Any]]
    folder: str | None
    environment: dict[str, str]
    log_level: int


class Done(NamedTuple):
    """What follows the last item of a piece of work."""

    error: BaseException | None = None


class Worker:
    """A process that does one piece of work at a time, and sends back each item that the work yields."""

    def __init__(self) -> None:
        self.connection, theirs = Pipe()
        self.messages: socket.socket | None = None
        self._process: subprocess.Popen[bytes] | int
        self.owner, self.is_busy, self.is_fresh = os.getpid(), False, not is_own_process()
        with theirs:
            self._process = self._started(theirs) if self.is_fresh else forked(partial(_serve_fork, theirs))
        self._finalizer = weakref.finalize(self, _end, self._process, [self.connection, self.messages], self.owner)

    def _started(self, theirs: Connection) -> "subprocess.Popen[bytes]":
        """Start a fresh worker. Its standard input is its *lifeline*: never written to, and fatal when it closes."""
        self.messages, their_messages = socket.socketpair(socket.AF_UNIX, socket.SOCK_DGRAM)
        descriptors = theirs.fileno(), their_messages.fileno()
        path = json.dumps([os.path.abspath(each) for each in sys.path if isinstance(each, str)])
        try:
            with their_messages:
                return subprocess.Popen(
                    [sys.executable, "-P", "-c", _START, path, *map(str, descriptors)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    env={"OPENBLAS_THREAD_TIMEOUT": "20", **os.environ},
                    pass_fds=descriptors,
                    start_new_session=True,
                )
        except (OSError, TypeError) as error:
            raise InputError(f"cannot start a worker with the Python {sys.executable!r}: {error}") from None

    def submit(self, work: Callable[[], Iterable[Any]]) -> None:
        """Send `work` to the worker, pickled. If the worker is dead, `receive` says so."""
        folder = None
        with contextlib.suppress(OSError):
            folder = os.getcwd()
        self.is_busy = True
        with contextlib.suppress(OSError):
            self.connection.send(_Request(work, folder, dict(os.environ), _log.getEffectiveLevel()))

    def receive(self) -> Any:
        """The next item, or `Done`. It raises what the work has raised, and a `CrashError` if the worker has died."""
        self.first_ready([self])
        try:
            item = self.connection.recv()
        except (EOFError, OSError):
            raise CrashError(self.end()) from None
        if isinstance(item, Done):
            self.is_busy = False
            if item.error is not None:
                raise item.error
        return item

    def call(self, work: Callable[[], T]) -> T:
        self.submit(partial(_once, work))
        result, _ = self.receive(), self.receive()
        return result

    @staticmethod
    def first_ready(workers: Sequence["Worker"]) -> "Worker":
        """Wait until one has something to `receive`. Meanwhile, what they log is logged here."""
        sockets = [each.messages for each in workers if each.messages]
        while True:
            ready = wait([*sockets, *(each.connection for each in workers)])
            if not (talking := [each for each in sockets if each in ready]):
                return next(each for each in workers if each.connection in ready)
            for each in talking:
                level, _, message = each.recv(4 * _LONGEST_MESSAGE + 10).decode().partition(" ")
                _log.log(int(level), "%s", message)

    @property
    def is_alive(self) -> bool:
        """Whether the worker still runs. It must be idle, and so have nothing to say but its end."""
        return self._finalizer.alive and self.owner == os.getpid() and not self.connection.poll()

    def end(self) -> int | None:
        """Kill the worker with all that it has forked. Returns its exit code."""
        return self._finalizer()


class Pool:
    """A source of workers, which keeps one fresh worker between calls."""

    def __init__(self) -> None:
        self._idle: list[Worker] = []

    def take(self) -> Worker:
        with contextlib.suppress(IndexError):
            if not is_own_process() and (worker := self._idle.pop()).is_alive:
                return worker
        return Worker()

    def give_back(self, worker: Worker) -> None:
        if worker.is_fresh and not worker.is_busy and not self._idle:
            self._idle.append(worker)
        else:
            worker.end()

    @contextlib.contextmanager
    def borrowed(self) -> Iterator[Worker]:
        worker = self.take()
        try:
            yield worker
        finally:
            self.give_back(worker)

    def close(self, last_work: Callable[[], object]) -> None:
        """End the worker, which first does that work."""
        while self._idle:
            if (worker := self._idle.pop()).is_alive:
                with contextlib.suppress(CrashError):
                    worker.call(last_work)
            worker.end()


SHARED = Pool()


def _end(process: "subprocess.Popen[bytes] | int", channels: list[Any], owner: int) -> int | None:
    """Kill a worker and return its exit code. In a fork of its owner, this only closes the copies of the channels."""
    for channel in filter(None, channels):
        channel.close()
    if os.getpid() != owner:
        return None
    if isinstance(process, int):
        os.kill(process, signal.SIGKILL)
        return os.waitstatus_to_exitcode(os.waitpid(process, 0)[1])
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
    with process:
        return process.wait()


def _once(work: Callable[[], T]) -> Iterator[T]:
    yield work()


class _Forwarding(logging.Handler):
    """A handler that sends the log to the parent, one datagram per message, so the worker's children can log too."""

    def __init__(self, descriptor: int) -> None:
        super().__init__()
        self._socket = socket.socket(fileno=descriptor)

    def emit(self, record: logging.LogRecord) -> None:
        with contextlib.suppress(OSError):
            self._socket.send(f"{record.levelno} {record.getMessage()[:_LONGEST_MESSAGE]}".encode(errors="replace"))


def main(descriptors: list[str]) -> None:
    """What a fresh worker runs."""
    own_process()
    gc.set_threshold(200_000, 10, 100)  # Imports make many objects, and hardly any garbage.
    # When the lifeline closes, the system sends this signal to the worker and its children, whatever they are doing.
    signal.signal(signal.SIGIO, signal.SIG_DFL)
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_SETMASK, ())
    fcntl.fcntl(0, fcntl.F_SETOWN, -os.getpid())
    fcntl.fcntl(0, fcntl.F_SETFL, fcntl.fcntl(0, fcntl.F_GETFL) | os.O_ASYNC)
    for each in map(int, descriptors):
        os.set_inheritable(each, False)
    _log.addHandler(_Forwarding(int(descriptors[1])))
    _log.propagate = False
    _serve(Connection(int(descriptors[0])), _adopt)
    os._exit(0)


def _adopt(request: _Request) -> None:
    if request.folder is not None:
        os.chdir(request.folder)
    os.environ.clear()
    os.environ.update(request.environment)
    own_process()
    _log.setLevel(request.log_level)


def _serve_fork(connection: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent answers it, and then ends this process.
    _serve(connection, lambda _: None)


def _serve(connection: Connection, prepare: Callable[[_Request], None]) -> None:
    with contextlib.suppress(EOFError, ConnectionError):
        while True:
            request = connection.recv()
            error: Exception | None = None
            try:
                prepare(request)
                for item in request.work():
                    connection.send(item)
            except (UbaError, MemoryError) as failure:
                error = failure
            except Exception:
                error = RuntimeError(traceback.format_exc())
            connection.send(Done(error))
