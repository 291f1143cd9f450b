import os
import sys

from support import run

IN_CYCLES = """
import ctypes, gc
from ubacore.runtime import linking

for number in range(50):
    cycle = [linking.Library(linking.code_of(f"define i64 @f() {{ ret i64 {number} }}", level=0))]
    assert ctypes.CFUNCTYPE(ctypes.c_int64)(cycle[0].address("f"))() == number
    cycle.append(cycle)
    del cycle
    gc.collect()
"""


def test_the_garbage_collector_may_free_a_library():
    """It frees the parts of a cycle in any order. The variable makes glibc spoil freed memory, so that a use shows."""
    assert run(sys.executable, "-c", IN_CYCLES, env=os.environ | {"MALLOC_PERTURB_": "165"}).returncode == 0
