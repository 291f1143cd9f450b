"""A reader finds the tests of a module or a package by its name."""

from pathlib import Path

import pytest

TESTS = Path(__file__).parent
ACROSS_MODULES = {"test_allowances.py"}


@pytest.mark.parametrize("package", ["bridge", "ubacore"])
def test_the_tests_mirror_the_source(package):
    files = [each for each in (TESTS / package).rglob("test_*.py") if each.name not in ACROSS_MODULES]
    covered = [TESTS.parent / each.relative_to(TESTS).with_name(each.stem.removeprefix("test_")) for each in files]
    assert covered and [each for each in covered if not (each.is_dir() or each.with_suffix(".py").is_file())] == []
