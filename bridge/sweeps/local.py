"""Jobs on local processes. Results come back one by one, and a crash costs only the point that caused it."""

import contextlib
from collections import deque
from collections.abc import Iterator
from functools import partial

from bridge.runs.job import Job, Point
from bridge.sweeps.worker import Outcome, close_hosts, crashed, only, packed, run_packed
from ubacore.errors import CrashError
from ubacore.runtime.workers import SHARED, Done, Pool, Worker


def run_locally(jobs: list[Job], processes: int, own_pool: Pool | None = None, among: int = 1) -> Iterator[Outcome]:
    """The jobs' outcomes, as they arrive. A worker of the caller's `own_pool` keeps its host open for the next call.

    This process is one `among` so many that share the machine's cores.
    """
    queue, processes, pool = deque(jobs), min(processes, len(jobs)), own_pool or SHARED
    idle: list[Worker] = []
    busy: dict[Worker, tuple[Job, dict[int, Point]]] = {}
    try:
        while queue or busy:
            while queue and len(busy) < processes:
                worker, job = idle.pop() if idle else pool.take(), queue.popleft()
                busy[worker] = job, {point.position: point for point in job.points}
                worker.submit(partial(run_packed, packed(job), processes * among))
            job, pending = busy[worker := Worker.first_ready(list(busy))]
            try:
                outcome = worker.receive()
            except CrashError as error:
                del busy[worker]
                if pending:
                    culprit, *others = pending.values()
                    queue.extendleft([only(job, others)] if others else [])
                    yield crashed(job, culprit, f"exit code {error.args[0]}")
                continue
            if isinstance(outcome, Done):
                del busy[worker]
                idle.append(worker)
            else:
                del pending[outcome[0].position]
                yield outcome
        for worker in idle if own_pool is None else ():
            with contextlib.suppress(CrashError):
                worker.call(close_hosts)
    finally:
        for worker in (*idle, *busy):
            pool.give_back(worker)
