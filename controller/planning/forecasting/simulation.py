"""`forecast`: runs the station's policy day by day, on batteries that drain.

A day is one round, which takes no time, and then that day's drain. Each morning the policy sees
every level, and what has been learned from the earlier ones. It is told nothing else.
"""

from collections.abc import Callable
from numbers import Integral

import numpy as np

from controller.model.arguments import as_seed, check_function, check_type
from controller.model.arrays import Floats
from controller.model.errors import InputError
from controller.model.forecast import Forecast, ForecastDay, ForecastRound, LowDevice
from controller.model.levels import DeviceLevel, Drain
from controller.model.plan import Plan
from controller.model.reserves import with_reserves
from controller.model.site import Site
from controller.model.units import DAY_S
from controller.planning.forecasting.assumptions import days_between_rounds
from controller.planning.forecasting.bound import least_waste_j
from controller.planning.forecasting.drains import DailyDrains, TrueDrains
from controller.planning.policies.decision import Policy
from controller.planning.policies.memory import PolicyMemory

MOST_DAYS = 3660
_ROUNDING = 1e-9  # of a device's capacity
_UNFORESEEN = "it drained faster than the policy allowed for"


def forecast(
    site: Site,
    days: int,
    *,
    policy: str | None = None,
    drains: DailyDrains | None = None,
    seed: int = 0,
    on_day: Callable[[int], None] | None = None,
) -> Forecast:
    """Keep the devices of `site` alive for so many `days`, and add up what that costs.

    `policy` is "auto", "periodic" or "due", and by default the site's. `seed` is that of its plans.
    `drains` gives the watts that devices really use, by day (from 0) and id. Where it is silent,
    they use their `drain_w`. `on_day` is called with the number of days that are done.
    """
    check_type(site, Site, "site")
    seed = as_seed(seed)
    check_function(on_day, "on_day")
    if not (isinstance(days, Integral) and 1 <= days <= MOST_DAYS):
        raise InputError("days", f"must be a whole number from 1 to {MOST_DAYS:,}, not {days!r}")
    if not site.has_capacities:
        raise InputError(site.name, "has no batteries to forecast; set capacity_j in [devices]")
    true_drains, every = TrueDrains(site, drains), days_between_rounds(site)
    run = _Run(site, Policy(with_reserves(site), policy, seed), every * DAY_S)
    for day in range(days):
        plan = run.decide(day) if day % every == 0 else None
        run.pass_day(day, plan, true_drains.on_day_w(day) * DAY_S)
        if on_day is not None:
            on_day(day + 1)
    return run.result()


class _TrueLevels:
    """What the devices really hold. One with no capacity takes its demand in each round."""

    def __init__(self, site: Site) -> None:
        self._number = {each.id: index for index, each in enumerate(site.devices)}
        self.kept = np.array([bool(each.capacity_j) for each in site.devices])
        self.capacity_j = np.array([d.capacity_j or d.demand_j for d in site.devices], np.float64)
        self.min_j = np.array([each.min_level_j for each in site.devices], np.float64)
        self.first_j = np.array([each.first_level_j for each in site.devices], np.float64)
        self.level_j = self.first_j.copy()
        self.stored_j, self.drained_j, self.most_stored_j = np.zeros((3, len(site.devices)))

    def charge(self, plan: Plan | None) -> float:
        """Store what fits of the plan's deliveries, and return how much that is."""
        received_j = np.zeros(len(self.level_j))
        for trip in plan.trips if plan else ():
            for delivery in (each for stop in trip.stops for each in stop.devices):
                received_j[self._number[delivery.id]] += delivery.energy_j
        stored_j = np.minimum(received_j, self.capacity_j - self.level_j)
        self.level_j += stored_j
        self.stored_j += stored_j
        self.most_stored_j = np.maximum(self.most_stored_j, stored_j)
        return float(stored_j.sum())

    def drain(self, drain_j: Floats) -> Floats:
        """Let a day pass, and return how far each level falls."""
        fall_j = np.where(self.kept, np.minimum(drain_j, self.level_j), self.level_j)
        self.level_j -= fall_j
        self.drained_j += np.where(self.kept, drain_j, fall_j)
        return fall_j

    def least_waste_j(self, site: Site, rounds: int) -> float:
        """The bound, for a schedule that keeps up each device, or gives it as much as it got."""
        needed_j = (self.drained_j + self.min_j - self.first_j).clip(0, self.stored_j)
        usable_j = self.capacity_j - np.minimum(self.min_j, self.first_j)
        storable_j = self.drained_j + self.capacity_j - self.first_j
        per_round_j = np.maximum(usable_j, self.most_stored_j)
        return least_waste_j(site, rounds, needed_j, per_round_j, storable_j)


class _Run:
    """One forecast as it goes: the batteries, what the policy has learned, and the record."""

    def __init__(self, site: Site, policy: Policy, interval_s: float) -> None:
        self._site, self._policy, self._interval_s = site, policy, interval_s
        self._batteries = _TrueLevels(site)
        self._drains = {
            n: Drain(usual_w=d.drain_w) for n, d in enumerate(site.devices) if d.capacity_j
        }
        self._memory: PolicyMemory | None = None
        self._chances = 0
        self._rounds: list[ForecastRound] = []
        self._daily: list[ForecastDay] = []
        self._low_on: dict[int, list[int]] = {}
        self._flat_on: dict[int, list[int]] = {}
        self._warnings: dict[str, tuple[int, str]] = {}

    def decide(self, day: int) -> Plan | None:
        devices, level_j = self._site.devices, self._batteries.level_j.tolist()
        levels = {
            devices[n].id: DeviceLevel(level_j[n], drain) for n, drain in self._drains.items()
        }
        # Where trips are not limited, a fall that wasn't plain at the start comes by surprise.
        outlook = not day or self._policy.supply.is_limited
        decision = self._policy.decide(levels, self._interval_s, self._memory, outlook=outlook)
        self._memory, self._chances = decision.memory, self._chances + 1
        for each in decision.behind:
            self._warnings.setdefault(each.id, (day, each.reason))
        return decision.plan

    def pass_day(self, day: int, plan: Plan | None, drain_j: Floats) -> None:
        batteries = self._batteries
        stored_j = batteries.charge(plan)
        fall_j = batteries.drain(drain_j).tolist()
        slack_j = _ROUNDING * batteries.capacity_j
        flat = batteries.kept & (batteries.level_j <= 0) & (drain_j > 0)
        low = flat | (batteries.level_j < batteries.min_j - slack_j)
        self._drains = {
            n: drain.after(fall_j[n], DAY_S, window_s=self._interval_s, ran_flat=bool(flat[n]))
            for n, drain in self._drains.items()
        }
        for record, chosen in (self._low_on, low), (self._flat_on, flat):
            for device in np.flatnonzero(chosen).tolist():
                record.setdefault(device, []).append(day)
        trips = plan.trips if plan else ()
        if trips:
            self._rounds.append(ForecastRound(day, trips))
        shares = batteries.level_j[batteries.kept] / batteries.capacity_j[batteries.kept]
        self._daily.append(
            ForecastDay(
                trips=len(trips),
                vehicle_s=sum(each.duration_s + each.turnaround_s for each in trips),
                move_j=plan.move_j if plan else 0.0,
                transmitted_j=plan.loss_j + plan.payload_j if plan else 0.0,
                stored_j=stored_j,
                lowest_level=float(shares.min()),
                median_level=float(np.median(shares)),
                low=int(low.sum()),
                flat=int(flat.sum()),
            )
        )

    def result(self) -> Forecast:
        daily = self._daily
        move_j, stored_j = sum(d.move_j for d in daily), sum(d.stored_j for d in daily)
        spent_j = move_j + sum(each.transmitted_j for each in daily)
        bound_j = self._batteries.least_waste_j(self._site, self._chances)
        low = map(self._low_device, self._low_on)
        return Forecast(
            days=len(daily),
            policy=self._policy.name,
            waste_j=spent_j - stored_j,
            lower_bound_j=min(bound_j, spent_j - stored_j),
            spent_j=spent_j,
            move_j=move_j,
            stored_j=stored_j,
            trips=sum(each.trips for each in daily),
            vehicle_s=sum(each.vehicle_s for each in daily),
            low_days=sum(each.low for each in daily),
            flat_days=sum(each.flat for each in daily),
            low_devices=tuple(sorted(low, key=lambda d: (not d.flat_days, d.first_low_day))),
            daily=tuple(daily),
            rounds=tuple(self._rounds),
        )

    def _low_device(self, device: int) -> LowDevice:
        name, low_on = self._site.devices[device].id, self._low_on[device]
        flat_on = self._flat_on.get(device, [])
        warned_day, reason = self._warnings.get(name, (None, _UNFORESEEN))
        if warned_day is not None and warned_day > low_on[0]:
            warned_day, reason = None, f"{_UNFORESEEN}; after that, {reason}"
        return LowDevice(
            id=name,
            first_low_day=low_on[0],
            low_days=len(low_on),
            first_flat_day=flat_on[0] if flat_on else None,
            flat_days=len(flat_on),
            warned_day=warned_day,
            reason=reason,
        )
