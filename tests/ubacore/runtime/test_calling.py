"""Arrays on their way into machine code, and out of it."""

import gc

import numpy as np
import pytest

from ubacore.runtime.memory import _resident_bytes
from ubacore.tableau.graph import _fibres


@pytest.mark.parametrize("index", [np.arange(4), np.arange(8, dtype=np.int32)[::2], np.zeros((2, 2), np.int32)])
def test_an_array_of_another_kind_is_refused(index):
    with pytest.raises(TypeError, match="_fibres needs"):
        _fibres.load()(index, 9)


def test_a_result_lives_as_long_as_its_views_and_no_longer():
    state, before = np.array([4_999_999], np.int32), _resident_bytes()
    for _ in range(30):
        (first := _fibres.load()(state, 5_000_000))[:-2] = 7
        view = first[-2:]
    gc.collect()
    assert view.tolist() == [0, 1] and _resident_bytes() < before + 200_000_000
