import importlib
import os
import pkgutil

import pytest
from hypothesis import settings

import ubacore
from ubacore.runtime import jit, processes
from ubacore.translators import spot_translator

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--cases", type=int, default=150, help="random cases per property-based test")
    parser.addoption("--models", type=int, default=40, help="random untidy models")


def pytest_configure(config):
    config.addinivalue_line("markers", "spot: needs Spot")
    config.addinivalue_line("markers", "prism: needs PRISM and a JDK")
    load_all_kernels()


def load_all_kernels():
    """Before pytest's workers start. Two processes compile, from both ends of the list."""
    for module in pkgutil.walk_packages(ubacore.__path__, "ubacore."):
        importlib.import_module(module.name)
    importlib.import_module("bridge.compiled.tracing")
    kernels = jit.runtime.kernels
    kernels[0].load()
    other = processes.forked(lambda: [each.load() for each in kernels[::-1]]) if jit.runtime.has_compiled else None
    for each in kernels:
        each.load()
    if other is not None:
        os.waitpid(other, 0)


def pytest_runtest_setup(item):
    if item.get_closest_marker("spot") and not spot_translator.available():
        pytest.skip("Spot is not installed")
    if item.get_closest_marker("prism"):
        from bridge.prism.installation import find_installation
        from ubacore import InputError

        try:
            find_installation()
        except InputError as error:
            pytest.skip(str(error))


@pytest.fixture
def own_process(monkeypatch):
    """Jobs run in this process or in its forks, as in the command, where a test can watch them."""
    monkeypatch.setattr(processes, "_is_own", True)


@pytest.fixture
def cases(request):
    return request.config.getoption("--cases")


@pytest.fixture(scope="session")
def prism():
    from bridge.prism import Prism

    with Prism() as running:
        yield running


@pytest.fixture(params=["storm", pytest.param("prism", marks=pytest.mark.prism)])
def host_name(request):
    return request.param


@pytest.fixture
def host(request, host_name):
    """For `bridge.check`. One JVM serves all tests."""
    return "storm" if host_name == "storm" else request.getfixturevalue("prism")
