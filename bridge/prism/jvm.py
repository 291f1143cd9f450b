"""The JVM that runs PRISM, as a child process behind Py4J."""

import contextlib
import logging
import os
import re
import secrets
import select
import signal
import subprocess
import sys
import time
import weakref
from typing import Any

import numpy as np
from py4j.java_gateway import GatewayParameters, JavaGateway
from py4j.protocol import Py4JError

from bridge.prism.installation import Installation, compiled_stub
from ubacore.embedding import Bools, ScratchFolder
from ubacore.errors import InputError, LimitError

_START_SECONDS = 120
_POSITION = re.compile(r' \((?:".*", )?line \d+, column \d+\)')
"""A position in PRISM's messages. It is in our text, not in the user's."""


class JvmLostError(LimitError):
    """The JVM has died, or is no longer fit for use."""


class Jvm:
    """PRISM's JVM. It listens on loopback only and wants a token. It ends when stdin closes, so never after Python."""

    def __init__(self, installation: Installation, heap: str | None) -> None:
        scratch = ScratchFolder()
        self.folder = scratch.path
        self.holds: object = None
        """The model that PRISM has loaded."""
        processes: list[subprocess.Popen[bytes]] = []
        self._finalizer = weakref.finalize(self, _clean_up, processes, scratch, os.getpid())
        try:
            classpath = os.pathsep.join(map(str, [compiled_stub(installation, self.folder), *installation.classpath]))
            command = [
                installation.java,
                *([f"-Xmx{heap}"] if heap else []),
                "-Xss64m",
                "-Djava.awt.headless=true",
                "-Djava.net.preferIPv4Stack=true",
                f"-Djava.io.tmpdir={self.folder}",
                f"-Djava.library.path={installation.home / 'lib'}",
                *("-cp", classpath, "ubabridge.Gateway", str(self.folder)),
            ]
            with open(self.folder / "errors.log", "wb") as errors:
                pipe = subprocess.PIPE
                self.process = subprocess.Popen(
                    command,
                    stdin=pipe,
                    stdout=pipe,
                    stderr=errors,
                    env=_environment(installation),
                    start_new_session=True,
                )
            processes.append(self.process)
            token = secrets.token_hex(32)
            self.port = self._handshake(token)
            self._session = JavaGateway(gateway_parameters=GatewayParameters("127.0.0.1", self.port, auth_token=token))
        except BaseException:
            self.close()
            raise

    def _handshake(self, token: str) -> int:
        assert self.process.stdin and self.process.stdout
        with contextlib.suppress(BrokenPipeError):
            os.write(self.process.stdin.fileno(), token.encode() + b"\n")
        output, deadline = b"", time.monotonic() + _START_SECONDS
        while select.select([self.process.stdout], [], [], max(deadline - time.monotonic(), 0))[0]:
            if not (chunk := os.read(self.process.stdout.fileno(), 4096)):
                break
            output += chunk
            if port := re.search(rb"^port (\d+)\r?\n", output, re.MULTILINE):
                return int(port[1])
        detail = (output + (self.folder / "errors.log").read_bytes()).decode(errors="replace") + self.take_log()
        raise InputError(f"Java could not start PRISM: {detail.strip()[:600] or 'no answer'}")

    @property
    def alive(self) -> bool:
        return self._finalizer.alive and self.process.poll() is None

    def close(self) -> None:
        self._finalizer()

    def call(self, context: str, method: str, *arguments: Any) -> tuple[str, str]:
        """Call the stub. Returns its report's kind, "ok" or "ask", and the details. Errors start with `context`."""
        silenced = logging.root.manager.disable
        logging.disable(logging.CRITICAL)  # Py4J logs tracebacks when the other side is gone.
        try:
            kind, _, details = getattr(self._session.entry_point, method)(*arguments).partition(" ")
        except (Py4JError, OSError):
            self.close()
            raise JvmLostError(f"{context}: PRISM's JVM has died") from None
        except BaseException:  # Ctrl-C: PRISM would go on computing.
            self.close()
            raise
        finally:
            logging.disable(silenced)
        if kind == "limit":
            raise JvmLostError(f"{context}: {details}; --java-heap gives it more memory")
        if kind == "error":
            raise InputError(f"{context}: {' '.join(_POSITION.sub('', details).split())[:600]}")
        return kind, details

    def read(self, name: str, dtype: str) -> np.ndarray:
        return np.fromfile(self.folder / name, dtype)

    def read_bits(self, name: str, size: int) -> Bools:
        packed = np.append(self.read(name, "u1"), np.uint8(0))
        return np.unpackbits(packed, count=size, bitorder="little").view(bool)

    def write(self, name: str, array: np.ndarray) -> None:
        (np.packbits(array, bitorder="little") if array.dtype == bool else array.astype("<f8")).tofile(
            self.folder / name
        )

    def take_log(self) -> str:
        """What PRISM has printed since the last time."""
        log = self.folder / "prism.log"
        try:
            text = log.read_text(errors="replace")
            os.truncate(log, 0)
        except OSError:
            return ""
        return text


def _environment(installation: Installation) -> dict[str, str]:
    """The JVM's environment, with PRISM's lib on the loader's path, where 4.9's native libraries find each other."""
    name = "DYLD_LIBRARY_PATH" if sys.platform == "darwin" else "LD_LIBRARY_PATH"
    return {**os.environ, name: os.pathsep.join(filter(None, (str(installation.home / "lib"), os.environ.get(name))))}


def _clean_up(processes: list[subprocess.Popen[bytes]], folder: ScratchFolder, owner: int) -> None:
    if os.getpid() != owner:
        return
    for process in processes:
        if process.poll() is None:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)  # With any translator that PRISM has started.
        with process:
            pass
    folder.remove()
