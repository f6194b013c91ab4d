"""The real station and agent on a Mosquitto that limits sizes, or refuses topics."""

import asyncio
import math
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, asynccontextmanager
from functools import partial
from pathlib import Path

import pytest

from controller.agent.config import AgentConfig, VehicleSettings
from controller.agent.daemon import Agent
from controller.messages.connection import Login
from controller.model.geometry import moved
from controller.model.site import Itinerary
from controller.simulation.demo.run import run_rounds
from controller.simulation.network.broker import LocalBroker
from controller.simulation.network.proxy import Impairment
from controller.station.console.api.commands import OrderTarget, stop
from controller.station.console.monitoring import health_of
from controller.station.daemon import Station
from firmware_bridge.transmitter import TransmitterSettings
from tests.station.rig import ALL_CHARGED, CHARGER, ORIGIN, small_site, states
from tests.support import waiting
from tests.support.simulation import run_simulation
from tests.support.strict_brokers import SMALL_PACKETS, access_rules, refused_subscriptions

UP, DOWN = "chargefleet/default/up/#", "chargefleet/default/down/#"
until = partial(waiting.until, within_s=waiting.PATIENCE_S)


@pytest.fixture
def fleet_on(program, tmp_path, monkeypatch):
    """Runs a station and the agent `ada` in real time, with their patience cut short."""
    monkeypatch.setattr("controller.messages.link.PROBE_S", 0.05)
    monkeypatch.setattr("controller.station.dispatch.hearing.PING_S", 0.0)

    @asynccontextmanager
    async def run(rules, bridge=None):
        async with AsyncExitStack() as stack:
            mosquitto = program("mosquitto", package="mosquitto")
            broker = stack.enter_context(LocalBroker(mosquitto, rules)).settings
            executor = stack.enter_context(ThreadPoolExecutor(1))
            station = Station(small_site(broker=broker), tmp_path / "ledger", executor=executor)
            if bridge:
                lines = [
                    line.replace("station.local:8883", f"{broker.host}:{broker.port}")
                    for line in bridge
                ]
                broker = stack.enter_context(LocalBroker(mosquitto, lines)).settings
            config = AgentConfig(
                id="ada",
                state_dir=str(tmp_path),
                heartbeat_s=0.1,
                broker=broker,
                transmitter=TransmitterSettings(port=str(tmp_path / "unplugged")),
                vehicle=VehicleSettings(kind="fixed", position=ORIGIN),
            )
            tasks = [asyncio.create_task(each.run()) for each in (station, Agent(config))]
            stack.push_async_callback(waiting.cancel, *tasks)
            yield station

    return run


def text_of(station, code):
    return next((each.text for each in station.status().alarms if each.code == code), "")


@pytest.mark.parametrize("silently", [False, True], ids=["refused", "granted but empty"])
async def test_a_station_that_may_not_hear_says_so_and_its_stop_is_not_confirmed(
    fleet_on, tmp_path, silently
):
    silent = access_rules(tmp_path, f"write {UP}", f"readwrite {DOWN}")
    async with fleet_on(silent if silently else refused_subscriptions(tmp_path, DOWN)) as station:
        assert not (await stop(station, OrderTarget())).confirmed
        await until(lambda: "up/+/+" in text_of(station, "broker"))
        assert "access rules" in text_of(station, "broker")
        assert not station.status().connected
        assert health_of(station.status()).troubles == ("broker",)


@pytest.mark.parametrize("silently", [False, True], ids=["refused", "granted but empty"])
async def test_an_agent_that_may_not_hear_logs_it_and_raises_an_alarm(
    fleet_on, tmp_path, caplog, silently
):
    silent = access_rules(tmp_path, f"readwrite {UP}", f"write {DOWN}")
    async with fleet_on(silent if silently else refused_subscriptions(tmp_path, UP)) as station:
        assert "down/ada/+" in await until(lambda: text_of(station, "deaf"))
        await until(lambda: any("down/ada/+" in line for line in caplog.messages))


async def test_a_vehicle_is_stopped_through_the_manuals_bridge(fleet_on):
    page = (Path(__file__).parents[2] / "docs/security.md").read_text()
    async with fleet_on((), page.split("```text")[1].split("```")[0].splitlines()) as station:
        await until(lambda: station.status().vehicles)
        await station.stop()
        await until(lambda: station.status().vehicles[0].state == "stopped")


async def test_the_shipped_broker_keeps_a_station_that_probes_it_and_publishes_alarms(
    secured_broker, tmp_path, monkeypatch, caplog
):
    monkeypatch.setattr("controller.messages.link.PROBE_S", 0.05)
    monkeypatch.setattr("controller.station.notify.notifier.WATCH_S", 0.05)
    monkeypatch.setattr("controller.station.notify.notifier.REPUBLISH_S", 0.0)
    site = small_site(broker=secured_broker.by_password("station"))
    async with Login(secured_broker.by_password("scada")).connect("scada") as scada:
        await scada.listen_to("chargefleet/default/alarms")
        with ThreadPoolExecutor(1) as executor:
            station = Station(site, tmp_path / "ledger", executor=executor)
            running = asyncio.create_task(station.run())
            for _ in range(20):
                await anext(scada.messages)
            await until(lambda: station.status().connected)
            await waiting.cancel(running)
    assert secured_broker.log.read_text().count(" as station ") == 1


def surveyed_site(points=7000):
    """A lane of 200 m that was logged every few centimetres, which makes a schedule of 280 kB."""
    line = tuple(moved(ORIGIN, 200 * n / points, math.sin(n) / 1000) for n in range(points + 1))
    return small_site(itineraries=(Itinerary("main", line, CHARGER, one_way=True),))


def test_a_long_schedule_gets_through_a_strict_broker_and_a_poor_link(program, monkeypatch, caplog):
    strict = partial(LocalBroker, program("mosquitto", package="mosquitto"), SMALL_PACKETS)
    monkeypatch.setattr("controller.simulation.system.simulation.LocalBroker", strict)

    async def play(simulation):
        simulation.vehicles[0].proxy.impairment = Impairment(0.3, 0.3, 0.3, delay_s=5.0)
        async with asyncio.timeout(1500):
            result = await run_rounds(simulation, 1)
        return states(simulation.history.round()), result.breaches

    ended, breaches = run_simulation(surveyed_site(), play)
    assert ended == ALL_CHARGED
    assert not any(breaches.values())
    assert "no link to the broker" not in caplog.text
