"""Where jobs run."""

import contextlib
from collections.abc import Generator
from typing import TYPE_CHECKING, Protocol

from bridge.host import Host
from bridge.runs.job import Job
from bridge.runs.runner import run_job
from bridge.sweeps.worker import Outcome
from ubacore.embedding import is_own_process
from ubacore.errors import InputError

if TYPE_CHECKING:
    from ubacore.runtime.workers import Pool


class Session(Host, Protocol):
    """A host that its user keeps open for further calls. In a user's program, it is open in a worker of the `pool`."""

    pool: "Pool"


def execute(
    jobs: list[Job],
    *,
    processes: int = 1,
    scheduler: str | None = None,
    session: Session | None = None,
    apart: bool = False,
) -> Generator[Outcome, None, None]:
    """The outcomes of the jobs, as they arrive.

    In a user's program, jobs run in workers. In our own command a sweep over models does, so that it survives a crash.
    So does any job if it is `apart`: this process then only waits, and can answer a signal at once.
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
    elif not is_own_process() or apart or processes > 1 or (len(jobs) > 1 and session is None):
        from bridge.sweeps.local import run_locally

        yield from run_locally(jobs, processes, session.pool if session else None)
    else:
        with contextlib.nullcontext(session) if session else contextlib.closing(jobs[0].settings.host.open()) as host:
            for job in jobs:
                yield from run_job(job, host)
