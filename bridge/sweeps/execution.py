"""Where jobs run."""

import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING

from bridge.runs.job import Job
from bridge.runs.runner import run_job
from bridge.sweeps.worker import Outcome
from ubacore.errors import InputError

if TYPE_CHECKING:
    from bridge.prism import Prism


def execute(
    jobs: list[Job], *, processes: int = 1, scheduler: str | None = None, prism: "Prism | None" = None
) -> Iterator[Outcome]:
    """Outcomes as they arrive. A sweep over models runs in worker processes, so that it survives a crash."""
    if processes < 1:
        raise InputError(f"--jobs must be at least 1, not {processes}")
    if scheduler is not None and processes > 1:
        raise InputError("give either --jobs or --scheduler")
    if not jobs:
        return
    settings = jobs[0].settings
    if scheduler is not None:
        from bridge.sweeps.cluster import run_on_cluster

        yield from run_on_cluster(jobs, scheduler)
    elif processes > 1 or (len(jobs) > 1 and prism is None):
        from bridge.sweeps.local import run_locally

        yield from run_locally(jobs, processes)
    else:
        with contextlib.ExitStack() as stack:
            if settings.host == "prism" and prism is None:
                from bridge.prism import Prism

                prism = stack.enter_context(Prism(heap=settings.java_heap))
            for job in jobs:
                yield from run_job(job, prism)
