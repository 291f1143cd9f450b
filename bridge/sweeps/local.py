"""Jobs on local processes. Results come back one by one, and a crash costs only the point that caused it."""

import contextlib
import multiprocessing
import signal
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field
from multiprocessing.connection import Connection, wait
from typing import Any

from bridge.runs.job import Job, Point
from bridge.sweeps.worker import Outcome, crashed, only, packed, run_packed
from ubacore.embedding import die_with_parent, share_cores


def _serve(connection: Connection, processes: int) -> None:
    die_with_parent()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent answers it, and then ends this process.
    share_cores(processes)
    try:
        while True:
            for outcome in run_packed(connection.recv_bytes()):
                connection.send(outcome)
    except (EOFError, BrokenPipeError):
        return


@dataclass
class _Worker:
    process: Any
    job: Job | None = None
    pending: dict[int, Point] = field(default_factory=dict)


def run_locally(jobs: list[Job], processes: int) -> Iterator[Outcome]:
    # Forked, so that a script that asks for a sweep needs no guard around its main code.
    context = multiprocessing.get_context("fork")
    queue, processes = deque(jobs), min(processes, len(jobs))
    workers: dict[Any, _Worker] = {}
    try:
        while queue or any(worker.pending for worker in workers.values()):
            while len(workers) < processes and len(queue) > sum(not worker.pending for worker in workers.values()):
                ours, theirs = context.Pipe()
                workers[ours] = _Worker(context.Process(target=_serve, args=(theirs, processes), daemon=True))
                workers[ours].process.start()
                theirs.close()
            for connection, worker in workers.items():
                if queue and not worker.pending:
                    worker.job = job = queue.popleft()
                    worker.pending = {point.position: point for point in job.points}
                    with contextlib.suppress(OSError):  # A dead worker is noticed below.
                        connection.send_bytes(packed(job))
            ready: list[Any] = wait(list(workers))
            for connection in ready:
                worker = workers[connection]
                try:
                    point, record = connection.recv()
                except (EOFError, OSError):
                    del workers[connection]
                    worker.process.join()
                    if worker.job is not None and worker.pending:
                        culprit, *others = worker.pending.values()
                        queue.extendleft([only(worker.job, others)] if others else [])
                        yield crashed(worker.job, culprit, f"exit code {worker.process.exitcode}")
                else:
                    del worker.pending[point.position]
                    yield point, record
    finally:
        for worker in workers.values():
            worker.process.kill()
            worker.process.join()
