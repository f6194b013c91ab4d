"""Simulated annealing of the devices' links.

An itinerary may be overloaded at a fine for each second. Its fine rises while it is overloaded
and falls while it isn't, which keeps the search along the edge of what fits. One that is loose
pays for whatever trips its load needs instead, each step softened into a ramp that grows steeper.
"""

import math

import numpy as np

from controller.planning.solver.instance import SLACK_S, Floats, Ints
from controller.planning.solver.search.dice import between, tolerance_j
from controller.planning.solver.search.jit import helper, kernel
from controller.planning.solver.search.rows import Rows
from controller.planning.solver.search.seating import Seating, use_link

_FINE_RANGE = 20_000.0
# How many of an itinerary's devices are tried as the one that makes way for a newcomer.
_EJECTIONS = 4


@kernel
def pack(
    seating: Seating, temperatures_j: Floats, falls: Floats, rise: float, best: Ints, best_j: float
) -> float:
    """Sweep the devices once at each temperature. A plan that beats `best_j` goes into `best`.

    After each sweep a fine grows by the share `rise`, or shrinks by that sweep's share in `falls`.
    Returns the new `best_j`.
    """
    for sweep in range(len(temperatures_j)):
        for device in range(len(seating.devices)):
            _try_move(seating, seating.devices[device], temperatures_j[sweep])
        _adapt_fines(seating.itineraries, rise, falls[sweep])
        cost_j = _cost_j(seating)
        if cost_j < best_j:
            best_j = cost_j
            for device in range(len(best)):
                best[device] = seating.devices[device].link
    return best_j


@helper
def _fine_j(itinerary: Rows, added_s: float) -> float:
    """What a change of load adds to the fine."""
    before_s, after_s = itinerary.excess_s, itinerary.excess_s + added_s
    if itinerary.ramp_rise > 0:
        return _ramp_j(itinerary, after_s) - _ramp_j(itinerary, before_s)
    before_s = before_s + itinerary.least_fined_s if before_s > SLACK_S / 2 else 0.0
    after_s = after_s + itinerary.least_fined_s if after_s > SLACK_S / 2 else 0.0
    return float(itinerary.fine_w * (after_s - before_s))


@helper
def _ramp_j(itinerary: Rows, excess_s: float) -> float:
    """The cost of further trips, where the last is only fined until that costs as much."""
    full = np.floor((excess_s - SLACK_S / 2) / itinerary.capacity_s)
    last_j = itinerary.fine_w * (excess_s - full * itinerary.capacity_s + itinerary.least_fined_s)
    return float(
        full * itinerary.move_j + (last_j if last_j < itinerary.move_j else itinerary.move_j)
    )


@helper
def _try_move(seating: Seating, device: Rows, temperature_j: float) -> None:
    if device.end - device.first < 2:
        return
    link = between(seating.dice, device.first, device.end - 1)
    link += link >= device.link
    old, new = seating.links[device.link], seating.links[link]
    source, target = seating.itineraries[old.itinerary], seating.itineraries[new.itinerary]
    spare_j = tolerance_j(seating.dice, temperature_j)
    spare_j -= new.loss_j - old.loss_j + _fine_j(source, -old.time_s)
    if _fine_j(target, new.time_s) < spare_j:
        use_link(seating, link)
        return
    source.excess_s -= old.time_s
    way_out = _best_ejection(seating, target, new.time_s, spare_j)
    source.excess_s += old.time_s
    if way_out >= 0:
        use_link(seating, link)
        use_link(seating, way_out)


@helper
def _best_ejection(seating: Seating, itinerary: Rows, added_s: float, spare_j: float) -> int:
    """The link by which another device best makes way, at a cost below `spare_j`, or -1."""
    best = -1
    seat = between(seating.dice, itinerary.first, itinerary.free)
    for tried in range(itinerary.free - itinerary.first):
        if tried == _EJECTIONS:
            break
        seat = seat + 1 if seat + 1 < itinerary.free else itinerary.first
        device = seating.devices[seating.seats[seat]]
        old = seating.links[device.link]
        leaving_j = _fine_j(itinerary, added_s - old.time_s) - old.loss_j
        for link in range(device.first, device.end):
            new = seating.links[link]
            if leaving_j + new.loss_j >= spare_j:
                break
            cost_j = (
                leaving_j + new.loss_j + _fine_j(seating.itineraries[new.itinerary], new.time_s)
            )
            if cost_j < spare_j and link != device.link:
                best, spare_j = link, cost_j
    return best


@helper
def _adapt_fines(itineraries: Rows, rise: float, fall: float) -> None:
    for at in range(len(itineraries)):
        itinerary = itineraries[at]
        fine_w = itinerary.fine_w * (1 + rise if itinerary.excess_s > SLACK_S / 2 else 1 - fall)
        if itinerary.ramp_rise > 0:
            itinerary.fine_w *= 1 + itinerary.ramp_rise
        elif itinerary.least_fine_w < fine_w < _FINE_RANGE * itinerary.least_fine_w:
            itinerary.fine_w = fine_w


@helper
def _cost_j(seating: Seating) -> float:
    """The waste with as many trips as the loads need; infinite beyond a trip limit."""
    cost_j = 0.0
    for at in range(len(seating.itineraries)):
        itinerary = seating.itineraries[at]
        if itinerary.free > itinerary.first:
            more = math.ceil((itinerary.excess_s - SLACK_S / 2) / (itinerary.capacity_s + 1e-12))
            trips = itinerary.trips + more if itinerary.trips + more > 1 else 1
            if trips > itinerary.max_trips:
                return math.inf
            cost_j += trips * itinerary.move_j
    for at in range(len(seating.devices)):
        cost_j += seating.links[seating.devices[at].link].loss_j
    return cost_j
