"""Plugins, settings and fixtures for `tests/` and `hil_tests/` alike."""

import shutil
import subprocess
import sys
from contextlib import closing

import pytest
from hypothesis import HealthCheck, settings

from controller.simulation.network.broker import LocalBroker
from tests.support.fork_server import ForkServer
from tests.support.secured_broker import SecuredBroker

pytest_plugins = [
    "tests.support.process_settings",
    "tests.support.case_limit",
    "tests.support.skip_policy",
    "tests.support.slow_marker",
]

_EARLY = ("hil_tests/", "tests/simulation/test_month.py", "tests/test_")

# Seeded and untimed, so that a busy machine changes no verdict.
settings.register_profile(
    "steady",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("steady")


def pytest_collection_modifyitems(items):
    """Start the longest files early, so that no core is left waiting for one at the end."""
    items.sort(key=lambda item: not item.nodeid.startswith(_EARLY))


@pytest.fixture(scope="session")
def program():
    """`program("avr-gcc", package="gcc-avr")` gives the program's path, or skips the test."""

    def find(name, package):
        path = shutil.which(name) or shutil.which(name, path="/usr/sbin:/usr/local/sbin")
        return path or pytest.skip(f"needs the Debian package {package}")

    return find


@pytest.fixture(scope="session")
def chargefleet():
    """`chargefleet("plan", site)` runs the command as a user would, and gives its result.

    It runs in a fork, or in a new interpreter if it is given any option of `subprocess.run`.
    """

    def run(*arguments, **options):
        if not options:
            return forks.run([*map(str, arguments)])
        command = [sys.executable, "-m", "controller.cli", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, check=False, **options)

    with closing(ForkServer()) as forks:
        yield run


@pytest.fixture(scope="module")
def broker(program):
    """Mosquitto on loopback and a free port, with no login."""
    with LocalBroker(program("mosquitto", package="mosquitto")) as running:
        yield running


@pytest.fixture(scope="module")
def secured_broker(program, tmp_path_factory):
    """Mosquitto on loopback with the shipped configuration: TLS, logins and access rules."""
    with SecuredBroker(tmp_path_factory.mktemp("broker"), program) as running:
        yield running
