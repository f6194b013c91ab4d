"""How a demo round went, by the ledger and by the simulator's truth."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from statistics import fmean

from msgspec import Struct

from controller.model.geometry import distance_m
from controller.model.plan import Unserved
from controller.model.power import PowerModel
from controller.simulation.referee.emissions import emissions_of, trip_of, true_move_j
from controller.simulation.world.approaches import closest_approaches
from controller.simulation.world.emission import Emission
from controller.simulation.world.world import World
from controller.station.ledger.records import ModelRecord
from controller.station.queries.history import History
from controller.station.queries.views import RoundView

FULL = 0.95
"""The share of its demand at which the demo counts a device as full."""

_NEAREST_M = 1e-3  # keeps a law with b = 0 finite


class DeviceScore(Struct, frozen=True, kw_only=True):
    """One device's energy in a round, by the ledger (`measured_j`) and in truth (`true_j`).

    Both count all that it receives at its own stops. What it receives from other devices' stops
    counts only up to its demand; the rest is `spill_j`, which the planner's model calls loss.
    """

    id: str
    demand_j: float
    measured_j: float
    true_j: float
    spill_j: float
    state: str
    reason: str
    expected_j: float = 0.0
    """What the plans expected of the time for which its own stops truly lasted."""

    @property
    def is_full(self) -> bool:
        return self.true_j >= FULL * self.demand_j


class RoundScore(Struct, frozen=True, kw_only=True):
    """One round's waste, duration and devices, as an entry of the demo's JSON result."""

    planned_waste_j: float
    waste_j: float
    transmitted_j: float
    duration_s: float
    model_before: PowerModel
    model: PowerModel
    """The model in force after the round."""
    devices: tuple[DeviceScore, ...]
    closest_m: float | None = None
    """The least true distance between two self-driving vehicles, if there are two."""
    unserved: tuple[Unserved, ...] = ()
    """The devices that had a demand and no trip. They are not among `devices`."""
    trips: int = 0
    follow_ups: int = 0
    """How many of the trips were not in the first plan."""
    move_j: float = 0.0
    arriving_before: float | None = None
    arriving: float | None = None
    """True ÷ predicted power at the first plan's stops, by each model, on average."""
    own_times: int = 0
    """For how many devices the station has learned a correction to the model."""

    @property
    def full(self) -> int:
        """How many devices truly received at least `FULL` of their demand."""
        return sum(device.is_full for device in self.devices)

    @property
    def short(self) -> list[DeviceScore]:
        """The devices that had a trip and are not full."""
        return [device for device in self.devices if not device.is_full]

    @property
    def wanting(self) -> int:
        """How many devices had a demand, served or not."""
        return len(self.devices) + len(self.unserved)


class _EnergyAccount:
    """The energy that each device received, in all and at its own stops."""

    def __init__(self) -> None:
        self._own_j: Counter[str] = Counter()
        self.all_j: Counter[str] = Counter()

    def add(self, device: str, energy_j: float, *, own: bool) -> None:
        self.all_j.update({device: energy_j})
        self._own_j.update({device: energy_j if own else 0.0})

    def credited_j(self, device: str, demand_j: float) -> float:
        return max(self._own_j[device], min(self.all_j[device], demand_j))


def score(view: RoundView, history: History, world: World, started_s: float = 0.0) -> RoundScore:
    """Score a round that has just ended. `started_s` is on the simulation's clock."""
    emissions = emissions_of(view, world)
    true, measured = _true_energy(emissions), _EnergyAccount()
    for row in history.measurements(view.round.number):
        if not row.measurement.held:
            measured.add(row.measurement.device, row.energy_j, own=row.measurement.scheduled)
    expected_j = _expected_j(emissions)
    devices = tuple(
        DeviceScore(
            id=each.device,
            demand_j=each.demand_j,
            measured_j=measured.credited_j(each.device, each.demand_j),
            true_j=true.credited_j(each.device, each.demand_j),
            spill_j=true.all_j[each.device] - true.credited_j(each.device, each.demand_j),
            state=each.state,
            reason=each.reason,
            expected_j=expected_j[each.device],
        )
        for each in view.devices
        if each.planned
    )
    transmitted_j = sum(each.power_w * each.on_s for each in emissions)
    payload_j = sum(min(device.true_j, device.demand_j) for device in devices)
    skipped_s = world.date.skipped_since_s(started_s)
    after = view.models[view.round.model_after or view.plans[0].model]
    before = view.models[view.plans[0].model] if view.plans else after
    move_j = _movement_j(view, emissions, world)
    driven = [trip for trip in view.trips if trip.started_s is not None]
    return RoundScore(
        planned_waste_j=view.planned.waste_j,
        waste_j=move_j + transmitted_j - payload_j,
        transmitted_j=transmitted_j,
        duration_s=(view.round.ended_s or 0.0) - view.round.started_s + skipped_s,
        model_before=before.constants[""],
        model=after.constants[""],
        devices=devices,
        closest_m=next((each.distance_m for each in closest_approaches(world, started_s)), None),
        unserved=tuple(
            Unserved(each.device, each.reason)
            for each in view.devices
            if each.state == "unserved" and not each.planned
        ),
        trips=len(driven),
        follow_ups=sum(trip.plan > 0 for trip in driven),
        move_j=move_j,
        arriving_before=_arriving(view, before.constants, world),
        arriving=_arriving(view, after.constants, world),
        own_times=len(_corrected_devices(after, world)),
    )


def _expected_j(emissions: Sequence[Emission]) -> Counter[str]:
    expected_j: Counter[str] = Counter()
    for each in emissions:
        targets = each.stop.devices if each.stop else ()
        expected_j.update({target.id: target.expected_w * each.on_s for target in targets})
    return expected_j


def _arriving(view: RoundView, constants: Mapping[str, PowerModel], world: World) -> float | None:
    """The true law's power as a share of these constants', at the planned distances."""
    site, shares = world.site, []
    itineraries = {each.id: each for each in site.itineraries}
    devices = {each.id: each for each in site.devices}
    for trip in (each for each in view.trips if each.plan == 0):
        itinerary = itineraries[trip.itinerary]
        for stop, device in ((s, devices[name]) for s in trip.stops for name in s.devices):
            ground_m = distance_m((stop.lat, stop.lon), (device.lat, device.lon))
            away_m = max(math.hypot(ground_m, itinerary.charger.height_m), _NEAREST_M)
            hardware = site.hardware_of(itinerary, device)
            true = min(world.curve(hardware, itinerary.charger.power_w).share(away_m), 1.0)
            if predicted := constants.get(hardware, site.model_of(hardware)).efficiency(away_m):
                shares.append(true / predicted)
    return fmean(shares) if shares else None


def _corrected_devices(model: ModelRecord, world: World) -> set[str]:
    fits = model.fits.values() if world.site.charging.uses_own_times else ()
    return {*model.weak_devices, *(name for fit in fits for name in fit.device_gains)}


def _movement_j(view: RoundView, emissions: Sequence[Emission], world: World) -> float:
    """What the round's trips truly spent on driving, halting and hovering."""
    itineraries = {each.id: each for each in world.site.itineraries}
    of_trip = {trip.id: itineraries[trip.itinerary] for trip in view.trips}
    hover_j = sum(each.on_s * of_trip[trip_of(each)].charger.hover_w for each in emissions)
    return hover_j + sum(true_move_j(world, *each) for each in of_trip.items())


def _true_energy(emissions: Sequence[Emission]) -> _EnergyAccount:
    account = _EnergyAccount()
    for emission in emissions:
        meant = {target.id for target in emission.stop.devices} if emission.stop else set()
        for device, energy_j in emission.delivered_j.items():
            account.add(device, energy_j, own=device in meant)
    return account
