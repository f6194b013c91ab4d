"""Which devices to serve, when sharing may stretch a fleet that is too small for all of them."""

import numpy as np

from controller.planning.arrays import Floats, Ints
from controller.planning.sharing.durations import SHORT, Durations
from controller.planning.sharing.spots import Spots
from controller.planning.sharing.thinning import Thinning
from controller.planning.solver.record import Budget
from controller.planning.survey import Survey

_TIER_RATIO = 1e3
_WIDEST_RATIO = 1e6  # beyond it, rounding in the solver would hide the lowest priorities


def admit(survey: Survey, spots: Spots, budget: Budget) -> Ints:
    """As many devices as the trip limits can fill, the highest priorities first."""
    durations, most_trips = Durations(spots), spots.fleet.max_trips
    durations.limit_trips(most_trips, most_trips)
    weights, overhead_s = _weights(survey.priority[spots.devices]), np.zeros(len(most_trips))
    while True:
        durations.weigh_devices(weights)
        if not durations.solve(budget) or not durations.duration_s.any():
            return spots.devices[:0]
        short = np.flatnonzero((durations.shortfall > SHORT) & (weights > 0))
        if len(short):
            # Giving up on the emptier half of the lowest priority frees time for the rest.
            lowest = short[weights[short] <= weights[short].min() * _TIER_RATIO**0.5]
            lacking = durations.shortfall[lowest]
            emptiest = lowest[np.argsort(-lacking, kind="stable")]
            weights[emptiest[: max(len(lowest) // 2, (lacking > 1 - SHORT).sum(), 1)]] = 0.0
            continue
        excess_s = _excess_s(survey, spots, durations.duration_s, budget)
        if not excess_s.any():
            return spots.devices[durations.shortfall <= SHORT]
        overhead_s += excess_s + (excess_s > 0) * 0.01 * spots.fleet.capacity_s
        durations.set_aside(np.minimum(overhead_s, 0.999 * most_trips * spots.fleet.capacity_s))


def _weights(priority: Floats) -> Floats:
    tiers, tier = np.unique(priority, return_inverse=True)
    ratio = min(_TIER_RATIO, _WIDEST_RATIO ** (1 / max(len(tiers) - 1, 1)))
    return (ratio**tier).astype(np.float64)


def _excess_s(survey: Survey, spots: Spots, duration_s: Floats, budget: Budget) -> Floats:
    """By how much shortest stops, stop-and-go and splits take each itinerary past its limit."""
    fleet, thinning = survey.fleet, Thinning(spots, survey.fleet, duration_s)
    if fleet.stop_s.any() or fleet.min_stop_s.any():
        thinning.merge(budget)
    room_s = np.where(fleet.capacity_s > 0, fleet.max_trips, 0.0) * fleet.capacity_s
    load_s = spots.load_s(thinning.duration_s)
    splits = (np.ceil(load_s / spots.fleet.capacity_s) - 1).clip(min=0)
    over_s: Floats = load_s + splits * fleet.splitting_s - room_s
    return over_s.clip(min=0)
