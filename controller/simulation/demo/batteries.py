"""Made-up batteries for a site that has none, and what befalls them over the days.

A made-up battery holds twice its device's demand, and lasts 4 to 25 intervals. True drains are 0.7
to 1.4 times the stated ones, and a full battery takes 2% of the power. Devices report in whole
percent every six hours, and a fifth have one burst of three times their drain. A run with no
reports has no bursts either.
"""

import random
from dataclasses import dataclass, replace

import msgspec

from controller.model.settings import Alarms
from controller.model.site import Device, Site
from controller.simulation.system.simulation import Simulation

DAY_S = 86_400.0

_DEMANDS_HELD = 2.0  # a made-up capacity, as a multiple of the device's demand
_LASTS_INTERVALS = (4.0, 25.0)
_TRUE_DRAINS = (0.7, 1.4)  # as a multiple of the stated one
_BURSTING_SHARE, _BURST_FACTOR, _BURST_DAYS = 0.2, 3.0, (2.0, 5.0)
_OUTAGE_DAYS = 2.0


def with_batteries(site: Site, seed: int) -> Site:
    """The site with an interval, daily by default, and with batteries if it has none.

    Its alarms go to nobody.
    """
    interval_s, rng = site.rounds.interval_s or DAY_S, random.Random(f"made up {seed}")
    devices = site.devices
    if not site.has_capacities:
        devices = tuple(_with_battery(each, interval_s, rng) for each in devices)
    rounds = msgspec.structs.replace(site.rounds, interval_s=interval_s)
    return replace(site, devices=devices, rounds=rounds, alarms=Alarms())


def _with_battery(device: Device, interval_s: float, rng: random.Random) -> Device:
    capacity_j = _DEMANDS_HELD * device.demand_j
    lasts_s = rng.uniform(*_LASTS_INTERVALS) * interval_s
    return msgspec.structs.replace(
        device,
        capacity_j=capacity_j or None,
        level_j=rng.uniform(0.3, 1.0) * capacity_j if capacity_j else None,
        drain_w=(1 - device.min_level) * capacity_j / lasts_s,
    )


@dataclass(frozen=True)
class _Burst:
    from_s: float
    to_s: float


class BatteryFates:
    """Makes true drains differ from the stated ones, and injects the faults that last for days.

    There are bursts only if devices report their levels, since nothing else could reveal one.
    """

    def __init__(self, simulation: Simulation, days: int, *, bursts: bool, faults: bool) -> None:
        self._simulation = simulation
        self._batteries = batteries = simulation.world.batteries
        rng, end_s = random.Random(f"fates {simulation.world.truth.seed}"), days * DAY_S
        self._usual_w = {
            n: each.drain_w * rng.uniform(*_TRUE_DRAINS) for n, each in batteries.items()
        }
        self._bursts = {}
        for name in rng.sample(list(batteries), round(_BURSTING_SHARE * len(batteries)) * bursts):
            from_s = rng.uniform(0, end_s)
            self._bursts[name] = _Burst(from_s, from_s + rng.uniform(*_BURST_DAYS) * DAY_S)
        self._outage_s = end_s / 2 if faults else None
        self.faults: dict[str, int] = {}
        if faults and batteries:
            min(batteries.values(), key=lambda each: each.level_j / each.capacity_j).dead = True
            self.faults["a device is dead"] = 1

    def advance(self, *, idle: bool) -> None:
        """Bring the drains up to date. The station goes down only while it is `idle`."""
        date = self._simulation.date
        if idle and self._outage_s is not None and date.elapsed_s() >= self._outage_s:
            self._outage_s = None
            self._simulation.station.kill(down_s=1.0)
            date.skip(_OUTAGE_DAYS * DAY_S)
            self.faults[f"the station is down for {_OUTAGE_DAYS:g} days"] = 1
        for name, battery in self._batteries.items():
            burst = self._bursts.get(name)
            bursting = burst and burst.from_s <= date.elapsed_s() < burst.to_s
            battery.drain_w = self._usual_w[name] * (_BURST_FACTOR if bursting else 1.0)
