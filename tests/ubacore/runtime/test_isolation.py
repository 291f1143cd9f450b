import os

import pytest

import ubacore
from ubacore.runtime.isolation import run_limited


def test_time_limit_and_crash(own_process):
    with pytest.raises(ubacore.LimitError, match="time limit"):
        run_limited(lambda: all(iter(lambda: 1, 0)), 0.05)
    with pytest.raises(ubacore.LimitError, match="crashed"):
        run_limited(lambda: os._exit(3), 60)
