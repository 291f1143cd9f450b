"""Machine code on disk runs without Numba, and only if it can be trusted."""

import os
import sys

import pytest

from support import run
from ubacore.runtime import kept

PROGRAM = """
import sys, numpy
from ubacore.tableau.graph import gather
assert gather(numpy.arange(9000) % 3 == 0, numpy.arange(9000, dtype=numpy.int32)[::-1].copy()).sum() == 3000
print("numba" in sys.modules)
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    kept.write("kernel-1", b"code")
    assert kept.read("kernel-1") == b"code"
    return kept.folders()[0]


def test_a_kernel_is_compiled_once_and_again_after_damage(folder):
    assert [run(sys.executable, "-c", PROGRAM).stdout for _ in range(2)] == ["True\n", "False\n"]
    (entry,) = folder.glob("*gather*")
    entry.write_bytes(entry.read_bytes()[:-40] + bytes(40))
    assert [run(sys.executable, "-c", PROGRAM).stdout for _ in range(2)] == ["True\n", "False\n"]


@pytest.mark.parametrize("mode", [0o775, 0o757, 0o1777])
def test_a_folder_that_others_can_write_to_is_neither_read_nor_written(folder, mode):
    folder.chmod(mode)
    kept.write("kernel-2", b"code")
    assert kept.read("kernel-1") is None and kept.writable_folder() is None and not (folder / "kernel-2").exists()


def test_an_entry_that_is_writable_renamed_or_a_link_is_not_read(folder):
    (folder / "kernel-1").chmod(0o666)
    assert kept.read("kernel-1") is None
    (folder / "kernel-1").chmod(0o644)
    (folder / "kernel-1").rename(folder / "kernel-2")
    (folder / "kernel-1").symlink_to("kernel-2")
    assert kept.read("kernel-1") is None and kept.read("kernel-2") is None


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give a folder away")
def test_another_users_folder_is_not_read(folder):
    os.chown(folder, 12345, -1)
    assert kept.read("kernel-1") is None
