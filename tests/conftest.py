import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

from tests.support import servers
from tests.support.browser import chromium, open_page
from tests.support.daemon import Daemon
from tests.support.servers import InfluxDB, Mosquitto

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="skip the tests that need a server or are marked as slow")


def pytest_configure(config):
    servers.quick = config.getoption("--quick")


def pytest_collection_modifyitems(items):
    """Left for the end, the tests that mostly wait would leave the cores idle."""
    items.sort(key=lambda item: not item.get_closest_marker("waits"))


def pytest_collection_finish():
    """As the daemon does. Otherwise each search for cycles goes through all that pytest has imported."""
    gc.freeze()
    gc.set_threshold(100_000)


def pytest_runtest_setup(item):
    if servers.quick and item.get_closest_marker("slow"):
        pytest.skip("--quick runs no slow test")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    report = yield
    if report.skipped and os.environ.get("CI") and not servers.quick:
        report.outcome = "failed"
        report.longrepr = f"A skip is a failure in CI: {report.longrepr}"
    return report


@pytest.fixture(scope="session")
def data():
    if not os.environ.get("SHM_TEST_DATA"):
        pytest.skip("SHM_TEST_DATA does not name the folder of public records")
    return Path(os.environ["SHM_TEST_DATA"])


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as server:
        yield server


@pytest.fixture(scope="session")
def influx_server(tmp_path_factory):
    with InfluxDB(tmp_path_factory.mktemp("influxdb")) as server:
        yield server


@pytest.fixture
def influx(influx_server):
    return influx_server.new_database()


@pytest.fixture
def daemon(tmp_path, broker):
    """Configured for the broker, and not yet started."""
    with Daemon(tmp_path, broker.url) as process:
        yield process


@pytest.fixture
def browser_page():
    with chromium() as browser:
        yield open_page(browser)
