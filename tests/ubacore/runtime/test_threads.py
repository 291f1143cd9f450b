import os

from ubacore.runtime import threads


def test_the_workers_of_a_sweep_divide_the_cores(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(6), raising=False)
    monkeypatch.setattr(threads, "_processes", 1)
    for processes, each in ((2, 3), (4, 1), (9, 1)):
        threads.share_cores(processes)
        assert threads.available() == each
