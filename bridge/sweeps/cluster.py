"""Jobs on an existing Dask cluster. A job carries its files, so the workers need uba-bridge but no shared disk."""

import logging
import os
import pickle
from collections.abc import Iterator
from typing import Any

from bridge.locking import one_at_a_time
from bridge.runs.job import Job
from bridge.sweeps.local import run_locally
from bridge.sweeps.worker import Outcome, crashed, only, packed, unpacked
from ubacore.errors import InputError, LimitError
from ubacore.runtime.workers import Pool

_CONNECT_SECONDS = 15
_pool = Pool()
"""The pool that keeps the host open from job to job, on a worker of the cluster."""
_log = logging.getLogger("ubacore")


def _task(payload: bytes) -> bytes:
    """Run a job in a process of our own, which Dask's worker is not. Dask starts as many as suits the machine."""
    with one_at_a_time():
        return pickle.dumps(list(run_locally([unpacked(payload)], 1, _pool, among=os.cpu_count() or 1)))


def run_on_cluster(jobs: list[Job], address: str) -> Iterator[Outcome]:
    """The jobs' outcomes. Dask reruns lost tasks. A job that keeps killing workers is split, to find the culprit."""
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise InputError("--scheduler needs Dask; install uba-bridge with its extra [cluster]") from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        if not client.nthreads():
            _log.warning("The scheduler at %s has no workers yet; waiting for one.", address)
        submitted: dict[Any, Job] = {}
        finished = as_completed(loop=client.loop)

        def submit(job: Job) -> None:
            future = client.submit(_task, packed(job), pure=False)
            submitted[future] = job
            finished.add(future)

        for job in jobs:
            submit(job)
        for future in finished:
            job = submitted.pop(future)
            try:
                outcomes = pickle.loads(future.result())
            except KilledWorker:
                outcomes = [crashed(job, job.points[0], "on several workers")] if len(job.points) == 1 else []
                for point in () if outcomes else job.points:
                    submit(only(job, [point]))
            except Exception as error:  # A cancelled task, a lost scheduler, or a worker without uba-bridge.
                failure = LimitError(f"the cluster could not run this point: {type(error).__name__}: {error}")
                outcomes = [job.failed(point, failure) for point in job.points]
            yield from outcomes
