from concurrent.futures import ThreadPoolExecutor

import pytest

from controller.simulation.broker import LocalBroker
from controller.simulation.clock import run_skipping
from controller.simulation.radio import Network
from tests.station.rig import Rig


@pytest.fixture(scope="session")
def station_broker(program):
    with LocalBroker(program("mosquitto", package="mosquitto")) as broker:
        yield broker


@pytest.fixture
def play(station_broker, tmp_path):
    """Runs `scenario(rig)` on a skipping clock."""

    async def around(scenario, executor):
        async with Network(station_broker.port) as network:
            rig = Rig(network, tmp_path / "ledger.sqlite", executor)
            try:
                return await scenario(rig)
            finally:
                await rig.close()

    with ThreadPoolExecutor(1) as executor:
        yield lambda scenario: run_skipping(around(scenario, executor))
