"""Where jobs run."""

import contextlib
from collections.abc import Generator

from bridge.host import Host
from bridge.runs.job import Job
from bridge.runs.runner import run_job
from bridge.sweeps.worker import Outcome
from ubacore.errors import InputError


def execute(
    jobs: list[Job],
    *,
    processes: int = 1,
    scheduler: str | None = None,
    opened: Host | None = None,
    apart: bool = False,
) -> Generator[Outcome, None, None]:
    """Outcomes as they arrive. `opened` is the jobs' host, if the caller keeps it open for further calls.

    Otherwise a sweep over models runs in worker processes, so that it survives a crash. So does any job if it is
    `apart`: this process then only waits, and can answer a signal at once.
    """
    if processes < 1:
        raise InputError(f"--jobs must be at least 1, not {processes}")
    if scheduler is not None and processes > 1:
        raise InputError("give either --jobs or --scheduler")
    if not jobs:
        return
    if scheduler is not None:
        from bridge.sweeps.cluster import run_on_cluster

        yield from run_on_cluster(jobs, scheduler)
    elif apart or processes > 1 or (len(jobs) > 1 and opened is None):
        from bridge.sweeps.local import run_locally

        yield from run_locally(jobs, processes)
    else:
        with contextlib.nullcontext(opened) if opened else contextlib.closing(jobs[0].settings.host.open()) as host:
            for job in jobs:
                yield from run_job(job, host)
