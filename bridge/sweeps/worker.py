"""What runs in a worker process, on this machine or on a cluster."""

import gc
import pickle
import sys
from collections.abc import Iterator
from dataclasses import replace

from bridge.host import Host
from bridge.hosts import HostChoice
from bridge.runs.job import Job, Point
from bridge.runs.record import Record
from bridge.runs.runner import run_job
from ubacore.embedding import share_cores
from ubacore.errors import LimitError, UbaError

Outcome = tuple[Point, Record]

_WORTH_COLLECTING = 20_000
_hosts: dict[HostChoice, Host] = {}


def packed(job: Job) -> bytes:
    """The job, pickled here, where the recursion limit has been raised to fit the properties."""
    return pickle.dumps((sys.getrecursionlimit(), job))


def unpacked(payload: bytes) -> Job:
    recursion_limit, job = pickle.loads(payload)
    sys.setrecursionlimit(max(recursion_limit, sys.getrecursionlimit()))
    return job


def run_packed(payload: bytes, processes: int) -> Iterator[Outcome]:
    """Run a job in one of that many workers, which keeps its host, kernels and translations from job to job."""
    share_cores(processes)
    job = unpacked(payload)
    if (choice := job.settings.host) not in _hosts:
        try:
            _hosts[choice] = choice.open()
        except UbaError as error:
            yield from (job.failed(point, error) for point in job.points)
            return
    states = 0
    for point, record in run_job(job, _hosts[choice]):
        states = max(states, record.model_states or 0)
        yield point, record
    if states >= _WORTH_COLLECTING:  # A model is part of cycles, and the collector does not know how large it is.
        gc.collect()


def close_hosts() -> None:
    """Close the hosts, and drop the states that were kept for further points."""
    if family := sys.modules.get("bridge.compiled.family"):
        family.forget()
    while _hosts:
        _hosts.popitem()[1].close()


def crashed(job: Job, point: Point, detail: str) -> Outcome:
    return job.failed(point, LimitError(f"the worker crashed or ran out of memory ({detail})"))


def only(job: Job, points: list[Point]) -> Job:
    return replace(job, points=tuple(points))
