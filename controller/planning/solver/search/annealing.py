"""Simulated annealing of the devices' links, for fixed trips.

An itinerary may be overloaded at a fine for each second. Its fine rises while it is overloaded
and falls while it isn't, which keeps the search along the edge of what fits.
"""

import math

from controller.planning.solver.instance import SLACK_S, Floats, Ints
from controller.planning.solver.search.jit import helper, kernel
from controller.planning.solver.search.moves import between, tolerance_j, use_link
from controller.planning.solver.search.tables import Rows, Tables

_FINE_RISE = 1.05
_FINE_FALL = 0.02
_FINE_RANGE = (0.05, 1000.0)
# How many of an itinerary's devices are tried as the one that makes way for a newcomer.
_EJECTIONS = 4


@kernel
def anneal(
    tables: Tables, temperatures_j: Floats, heat: Floats, fine_w: float, best: Ints, best_j: float
) -> float:
    """Sweep the devices once at each temperature. A plan that beats `best_j` goes into `best`.

    `heat` falls from 1 to 0 over the whole run. Returns the new `best_j`.
    """
    for sweep in range(len(temperatures_j)):
        for device in range(len(tables.devices)):
            _try_move(tables, tables.devices[device], temperatures_j[sweep])
        _adapt_fines(tables.itineraries, fine_w, 1 - _FINE_FALL * heat[sweep])
        cost_j = _cost_j(tables)
        if cost_j < best_j:
            best_j = cost_j
            for device in range(len(best)):
                best[device] = tables.devices[device].link
    return best_j


@helper
def _fine_j(itinerary: Rows, added_s: float) -> float:
    """What a change of load adds to the fine."""
    before_s, after_s = itinerary.excess_s, itinerary.excess_s + added_s
    return float(itinerary.fine_w * (after_s + abs(after_s) - before_s - abs(before_s)) / 2)


@helper
def _try_move(tables: Tables, device: Rows, temperature_j: float) -> None:
    if device.end - device.first < 2:
        return
    link = between(tables.dice, device.first, device.end - 1)
    link += link >= device.link
    old, new = tables.links[device.link], tables.links[link]
    source, target = tables.itineraries[old.itinerary], tables.itineraries[new.itinerary]
    spare_j = tolerance_j(tables.dice, temperature_j)
    spare_j -= new.loss_j - old.loss_j + _fine_j(source, -old.time_s)
    if _fine_j(target, new.time_s) < spare_j:
        use_link(tables, link)
        return
    source.excess_s -= old.time_s
    way_out = _best_ejection(tables, target, new.time_s, spare_j)
    source.excess_s += old.time_s
    if way_out >= 0:
        use_link(tables, link)
        use_link(tables, way_out)


@helper
def _best_ejection(tables: Tables, itinerary: Rows, added_s: float, spare_j: float) -> int:
    """The link by which another device best makes way, at a cost below `spare_j`, or -1."""
    best = -1
    seat = between(tables.dice, itinerary.first, itinerary.free)
    for tried in range(itinerary.free - itinerary.first):
        if tried == _EJECTIONS:
            break
        seat = seat + 1 if seat + 1 < itinerary.free else itinerary.first
        device = tables.devices[tables.seats[seat].device]
        old = tables.links[device.link]
        leaving_j = _fine_j(itinerary, added_s - old.time_s) - old.loss_j
        for link in range(device.first, device.end):
            new = tables.links[link]
            if leaving_j + new.loss_j >= spare_j:
                break
            cost_j = leaving_j + new.loss_j + _fine_j(tables.itineraries[new.itinerary], new.time_s)
            if cost_j < spare_j and link != device.link:
                best, spare_j = link, cost_j
    return best


@helper
def _adapt_fines(itineraries: Rows, usual_w: float, fall: float) -> None:
    for at in range(len(itineraries)):
        itinerary = itineraries[at]
        fine_w = itinerary.fine_w * (_FINE_RISE if itinerary.excess_s > SLACK_S / 2 else fall)
        if _FINE_RANGE[0] * usual_w < fine_w < _FINE_RANGE[1] * usual_w:
            itinerary.fine_w = fine_w


@helper
def _cost_j(tables: Tables) -> float:
    """The waste with as many trips as the loads need; infinite beyond a trip limit."""
    cost_j = 0.0
    for at in range(len(tables.itineraries)):
        itinerary = tables.itineraries[at]
        if itinerary.free > itinerary.first:
            more = math.ceil((itinerary.excess_s - SLACK_S / 2) / (itinerary.capacity_s + 1e-12))
            trips = itinerary.trips + more if itinerary.trips + more > 1 else 1
            if trips > itinerary.max_trips:
                return math.inf
            cost_j += trips * itinerary.move_j
    for at in range(len(tables.devices)):
        cost_j += tables.links[tables.devices[at].link].loss_j
    return cost_j
