import pytest
from hypothesis import settings

from ubacore import jit
from ubacore.ltl import spot_translator

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--cases", type=int, default=150, help="random cases per property-based test")


def pytest_configure(config):
    config.addinivalue_line("markers", "spot: needs Spot")
    config.addinivalue_line("markers", "prism: needs PRISM and a JDK")
    jit.load_all()  # Before the workers start, so that only one process compiles.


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
def cases(request):
    return request.config.getoption("--cases")
