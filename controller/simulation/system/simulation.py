"""The whole system in one loop: a broker, the real station and agents, and the simulated world."""

import asyncio
import os
from collections.abc import AsyncIterator
from concurrent.futures import Executor
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

import msgspec

from controller.model.settings import Alarms
from controller.model.site import Site, Vehicle
from controller.simulation.network.broker import LocalBroker
from controller.simulation.network.proxy import Network, NetworkProxy
from controller.simulation.system.carrying import CarryingCrew
from controller.simulation.system.devices import SimulatedGateway, fit_batteries
from controller.simulation.system.fleet import fleet_for, starting_places
from controller.simulation.system.process import Daemon, SimulatedProcess
from controller.simulation.system.swapping import SwappingCrew
from controller.simulation.system.traffic import TrafficCrew
from controller.simulation.system.vehicle import SimulatedVehicle
from controller.simulation.system.waits import WaitSkipper, first_unix_s
from controller.simulation.world.date import SimulatedDate
from controller.simulation.world.truth import GroundTruth
from controller.simulation.world.world import World
from controller.station.daemon import Station
from controller.station.ledger.database import LEDGER_NAME
from controller.station.queries.history import History
from controller.station.queries.views import RoundView
from controller.station.service_days import DayReader

_MEMORY_DISK = Path("/dev/shm")  # thousands of synced commits would wait on a real disk
_HEARTBEATS_S = (2.0, 15.0)  # on a small site, and on a large one, whose rounds take many hours
_SMALL_SITE_M = 20_000
_DAY_S, _NIGHT_S = 86_400, 4 * 3600  # a round that ends before this hour ran past midnight
_POLL_S = 5.0
_FIRST_FIX_S = 20


@dataclass
class Simulation:
    """The parts of a running simulation, as `simulate` yields them."""

    world: World
    broker: LocalBroker
    station: SimulatedProcess[Station]
    station_proxy: NetworkProxy
    history: History
    vehicles: list[SimulatedVehicle]
    date: SimulatedDate
    gateway: SimulatedGateway | None
    """There is one if any device has a battery."""
    parked: tuple[Vehicle, ...]
    """The fleet, with the place where each vehicle first stood as its home."""

    async def dispatch(self) -> int:
        """Start a round, unless one is already under way, and return its number.

        The first waits a moment for the vehicles' fixes, so that its plan counts their homes.
        """
        for _ in range(_FIRST_FIX_S):
            station = await self.station.up()
            status = station.status()
            if status.latest or all(v.heartbeat and v.heartbeat.location for v in status.vehicles):
                break
            await asyncio.sleep(1.0)
        station, latest = await self.station.up(), status.latest
        if latest and latest.round.state != "ended":
            return latest.round.number
        if latest and (day := self.world.site.service_day):  # the next day has every departure
            time_s = self.date.time_of_day_s(day.timezone)
            self.date.skip(round(_DAY_S - time_s) if time_s > _NIGHT_S else 0)
        return await station.dispatch()

    async def round_ended(self, number: int) -> RoundView:
        """Wait for round `number` to end, through any restarts of the station, and return it."""
        while True:
            station = await self.station.up()
            ending = asyncio.ensure_future(station.round_ended(number))
            try:
                while self.station.running is station:
                    if (await asyncio.wait([ending], timeout=_POLL_S))[0]:
                        return ending.result()
            finally:
                ending.cancel()


def _scratch_folder() -> TemporaryDirectory[str]:
    in_memory = os.access(_MEMORY_DISK, os.W_OK)
    return TemporaryDirectory(prefix="chargefleet-", dir=_MEMORY_DISK if in_memory else None)


def _rehearsed(site: Site) -> Site:
    """The site with no round that starts by itself, no battery, and no alarm sent to anyone."""
    rounds = msgspec.structs.replace(site.rounds, interval_s=None, carry_over=False)
    devices = tuple(
        msgspec.structs.replace(each, drain_w=0.0, capacity_j=None, level_j=None)
        for each in site.devices
    )
    return replace(site, rounds=rounds, devices=devices, alarms=Alarms())


@asynccontextmanager
async def simulate(
    site: Site,
    truth: GroundTruth,
    executor: Executor,
    *,
    vehicles: int | None = None,
    ledger: Path | None = None,
    unattended: bool = False,
    heartbeat_s: float | None = None,
    read_day: DayReader | None = None,
) -> AsyncIterator[Simulation]:
    """Run the station and a fleet on `site` until the block ends.

    Plans and fits are made on `executor`. `vehicles` is how many there are of each kind. With
    `unattended`, the site keeps its interval, batteries and alarms, and a fixed charger that has
    one place has no GPS.
    Waits for the hours or a departure are skipped. `read_day` is as for `Station`.
    """
    async with AsyncExitStack() as stack:
        folder = Path(stack.enter_context(_scratch_folder()))
        broker = stack.enter_context(LocalBroker())
        network = await stack.enter_async_context(Network(broker.port, truth.seed))
        world, fleet = World(site, truth), fleet_for(site, vehicles)
        proxy = await network.add_proxy()
        site = site if unattended else _rehearsed(site)
        site = replace(site, vehicles=tuple(fleet), broker=proxy.settings, gateways=())
        path, date = ledger or folder / LEDGER_NAME, SimulatedDate(first_unix_s(site))
        world.date = date
        station = SimulatedProcess(
            lambda: Station(
                site, path, executor=executor, seed=truth.seed, clock=date, read_day=read_day
            )
        )
        beat_s = _HEARTBEATS_S[sum(each.length_m for each in site.itineraries) > _SMALL_SITE_M]
        places = starting_places(site, fleet, truth.stated_gps_error_m)
        simulated = [
            SimulatedVehicle(
                world,
                each.id,
                kind,
                await network.add_proxy(),
                folder / f"v-{each.id}",
                heartbeat_s or beat_s,
                places[each.id],
                surveyed=unattended and kind == "fixed" and len(each.itineraries or ()) == 1,
            )
            for each, kind in fleet.items()
        ]
        parts: list[Daemon] = [station, *simulated]
        parts += [
            SwappingCrew(site, listed, vehicle, station)
            for listed, vehicle in zip(fleet, simulated, strict=True)
        ]
        if any(each.self_driving for each in site.itineraries):
            parts.append(CarryingCrew(site, station, simulated, truth.stated_gps_error_m))
            parts.append(TrafficCrew(world, station, simulated))
        if site.hours or site.service_day:
            parts.append(WaitSkipper(site, date, station, simulated))
        gateway = None
        if site.has_capacities:
            fit_batteries(world, date)
            gateway = SimulatedGateway(world, date, (await network.add_proxy()).settings)
            parts.append(gateway)
        async with asyncio.TaskGroup() as group:
            tasks = [group.create_task(part.run()) for part in parts]
            parked = tuple(replace(each, home=places[each.id]) for each in fleet)
            history = History(path)
            yield Simulation(
                world, broker, station, proxy, history, simulated, date, gateway, parked
            )
            for task in tasks:
                task.cancel()
