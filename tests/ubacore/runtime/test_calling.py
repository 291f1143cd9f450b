"""Arrays on their way into machine code, and out of it."""

import gc

import numpy as np
import pytest

from ubacore.runtime.memory import _resident_bytes
from ubacore.tableau.graph import at_targets, gather


@pytest.mark.parametrize("index", [np.arange(4), np.arange(8, dtype=np.int32)[::2], np.zeros((2, 2), np.int32)])
def test_an_array_of_another_kind_is_refused(index):
    with pytest.raises(TypeError, match="gather needs"):
        gather.load()(np.ones(9, bool), index)


def test_a_result_lives_as_long_as_its_views_and_no_longer():
    ptr, before = np.array([0, 20_000_000, 20_000_001], np.int32), _resident_bytes()
    for _ in range(30):
        view = at_targets.load()(np.array([False, True]), ptr)[-2:]
    gc.collect()
    assert view.tolist() == [False, True] and _resident_bytes() < before + 200_000_000
