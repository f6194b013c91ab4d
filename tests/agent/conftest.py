import pytest

from controller.simulation.broker import LocalBroker


@pytest.fixture(scope="session")
def agent_broker(program):
    with LocalBroker(program("mosquitto", package="mosquitto")) as broker:
        yield broker
