"""Simulated annealing of the trips.

A move adds, drops or exchanges trips, and the devices nearby then settle. Capacity is a smooth
penalty here, so single shifts of devices find nearly the best plan for the new trips, and the
move is judged in microseconds. The exact packing is left to `annealing`.
"""

import math
from typing import NamedTuple

import numpy as np

from controller.planning.solver.search.jit import helper, kernel
from controller.planning.solver.search.moves import between, tolerance_j, uniform, use_link
from controller.planning.solver.search.tables import Rows, Tables

# An itinerary that got fuller may want to shed devices, and one that got emptier to draw them.
_SHED, _DRAW = 0, 1
_PARTNER_TRIES = 8
_COUNTS = np.dtype([(name, "i8") for name in ("head", "tail", "shifts", "changes", "work")])


class Scratch(NamedTuple):
    queue: Rows
    """A ring of tasks, each twice an itinerary plus `_SHED` or `_DRAW`."""
    queued: Rows
    left_links: Rows
    """The links that devices have left during this move, to undo it."""
    changes: Rows
    """The move's changes of trips, each as the task that it causes."""
    counts: Rows


class Settings(NamedTuple):
    temperature_j: float
    daring_j: float
    """The temperature at which moves against the relaxation's advice are tried."""
    patience_j: float
    """A move that is this much too dear is given up early."""
    least_gain_j: float
    needed_s: float
    """No plan has less capacity."""


def new_scratch(tables: Tables) -> Scratch:
    tasks = 2 * len(tables.itineraries)
    return Scratch(
        queue=np.zeros(1 << tasks.bit_length(), np.int64),
        queued=np.zeros(tasks, np.bool_),
        left_links=np.zeros(8 * len(tables.devices), np.int64),
        changes=np.zeros(3, np.int64),
        counts=np.zeros(1, _COUNTS),
    )


@kernel
def search_trips(tables: Tables, scratch: Scratch, settings: Settings, work: int) -> None:
    """Let all devices settle, then try moves until `work` links have been looked at."""
    counts = scratch.counts[0]
    counts.shifts = counts.changes = counts.work = 0
    spare_s = -settings.needed_s
    for at in range(len(tables.itineraries)):
        spare_s += tables.itineraries[at].trips * tables.itineraries[at].capacity_s
        _enqueue(scratch, 2 * at + _SHED)
    cost_j, added_s = -math.inf, 0.0
    while True:
        if _settle(tables, scratch, settings, cost_j) < 0:
            spare_s += added_s
        else:
            _undo(tables, scratch)
        if counts.work >= work:
            return
        counts.shifts = counts.changes = 0
        counts.work += 10
        _propose(tables, scratch, settings.daring_j)
        cost_j, added_s = _apply(tables, scratch)
        if counts.changes == 0 or (added_s < 0 and spare_s + added_s < 0):
            cost_j = math.inf
        cost_j = _vacate(tables, scratch, cost_j - tolerance_j(tables.dice, settings.temperature_j))


@helper
def _penalty_j(itinerary: Rows, added_s: float) -> float:
    """What a change of load adds to the penalty."""
    before_s = itinerary.excess_s + itinerary.margin_s
    after_s = before_s + added_s
    squares = after_s * (after_s + abs(after_s)) - before_s * (before_s + abs(before_s))
    return float(itinerary.stiffness * squares / 2)


@helper
def _enqueue(scratch: Scratch, task: int) -> None:
    if not scratch.queued[task]:
        scratch.queued[task] = True
        scratch.queue[scratch.counts[0].tail & (len(scratch.queue) - 1)] = task
        scratch.counts[0].tail += 1


@helper
def _propose(tables: Tables, scratch: Scratch, daring_j: float) -> None:
    """Choose up to three changes, each on an itinerary that shares devices with the last."""
    counts, kind = scratch.counts[0], uniform(tables.dice)
    wanted = 1 if kind < 0.2 else 2 if kind < 0.8 else 3
    at = last = first = between(tables.dice, 0, len(tables.itineraries))
    for _ in range(wanted * _PARTNER_TRIES):
        adding = kind < 0.1 or counts.changes == 1 or (counts.changes == 2 and kind < 0.9)
        if counts.changes > 0:
            at = _neighbour(tables, tables.itineraries[first if adding else last], adding)
        step = 1 if adding else -1
        is_new = counts.changes == 0 or (at != first and at != last)
        if is_new and _is_worth_trying(tables.itineraries[at], step, tables.dice, daring_j):
            scratch.changes[counts.changes] = 2 * at + (_DRAW if adding else _SHED)
            counts.changes += 1
            last = at
        if counts.changes == 0 or counts.changes == wanted:
            return


@helper
def _neighbour(tables: Tables, itinerary: Rows, adding: bool) -> int:
    """One that could take a device from this itinerary, or else one that could give it one."""
    if adding:
        seat = between(tables.dice, itinerary.first, itinerary.free)
        device = tables.devices[tables.seats[seat].device]
        link = between(tables.dice, device.first, device.end)
    else:
        seat = between(tables.dice, itinerary.first, itinerary.end)
        link = tables.devices[tables.links[tables.seats[seat].link].device].link
    return np.int64(tables.links[link].itinerary)  # type: ignore[return-value]


@helper
def _is_worth_trying(itinerary: Rows, step: int, dice: Rows, daring_j: float) -> bool:
    trips = itinerary.trips + step
    if trips < 0 or trips > itinerary.max_trips or itinerary.first == itinerary.end:
        return False
    away = step * (trips - itinerary.likely_trips)
    return bool(away < 0.5 or away * itinerary.doubt_j < tolerance_j(dice, daring_j))


@helper
def _apply(tables: Tables, scratch: Scratch) -> tuple[float, float]:
    """Make the proposed changes. Returns their cost, and the capacity that they add."""
    cost_j = added_s = 0.0
    for at in range(scratch.counts[0].changes):
        task = scratch.changes[at]
        itinerary, step = tables.itineraries[task >> 1], 2 * (task & 1) - 1
        cost_j += step * itinerary.move_j + _penalty_j(itinerary, -step * itinerary.capacity_s)
        itinerary.trips += step
        itinerary.excess_s -= step * itinerary.capacity_s
        added_s += step * itinerary.capacity_s
        _enqueue(scratch, task)
    return cost_j, added_s


@helper
def _undo(tables: Tables, scratch: Scratch) -> None:
    counts = scratch.counts[0]
    while counts.shifts > 0:
        counts.shifts -= 1
        use_link(tables, scratch.left_links[counts.shifts])
    for at in range(counts.changes):
        task = scratch.changes[at]
        itinerary, step = tables.itineraries[task >> 1], 2 * (task & 1) - 1
        itinerary.trips -= step
        itinerary.excess_s += step * itinerary.capacity_s


@helper
def _vacate(tables: Tables, scratch: Scratch, cost_j: float) -> float:
    """Move the devices off itineraries that have lost their last trip."""
    for at in range(scratch.counts[0].changes):
        itinerary = tables.itineraries[scratch.changes[at] >> 1]
        while itinerary.trips == 0 and itinerary.free > itinerary.first and cost_j < math.inf:
            scratch.counts[0].work += 8
            link, shift_j = _best_way_out(tables, tables.seats[itinerary.first].device, math.inf)
            cost_j += shift_j
            if link >= 0:
                _shift(tables, scratch, link)
    return cost_j


@helper
def _settle(tables: Tables, scratch: Scratch, settings: Settings, cost_j: float) -> float:
    """Make the best shift for each queued task while any pays. Returns the cost after them."""
    counts, tasks = scratch.counts[0], 0
    while counts.head < counts.tail:
        task = scratch.queue[counts.head & (len(scratch.queue) - 1)]
        counts.head += 1
        itinerary = tables.itineraries[task >> 1]
        tasks += 1
        # The first tasks are the move's own; later ones gain less and less.
        hopeless = cost_j == math.inf or (
            tasks > 3 and cost_j * math.sqrt(tasks - 3) > settings.patience_j
        )
        while not hopeless and itinerary.trips > 0 and counts.shifts < len(scratch.left_links):
            if task & 1 == _DRAW:
                counts.work += itinerary.end - itinerary.first
                link, shift_j = _best_to_draw(tables, itinerary, -settings.least_gain_j)
            else:
                counts.work += 4 * (itinerary.free - itinerary.first)
                link, shift_j = _best_to_shed(tables, itinerary, -settings.least_gain_j)
            if link < 0:
                break
            _shift(tables, scratch, link)
            cost_j += shift_j
        scratch.queued[task] = False
    return cost_j


@helper
def _shift(tables: Tables, scratch: Scratch, link: int) -> None:
    left = tables.devices[tables.links[link].device].link
    scratch.left_links[scratch.counts[0].shifts] = left
    scratch.counts[0].shifts += 1
    use_link(tables, link)
    _enqueue(scratch, 2 * tables.links[link].itinerary + _SHED)
    _enqueue(scratch, 2 * tables.links[left].itinerary + _DRAW)


@helper
def _best_way_out(tables: Tables, device_at: int, best_j: float) -> tuple[int, float]:
    """The device's cheapest shift that costs less than `best_j`, or -1 and `best_j`."""
    device, best = tables.devices[device_at], -1
    old = tables.links[device.link]
    leaving_j = _penalty_j(tables.itineraries[old.itinerary], -old.time_s) - old.loss_j
    for link in range(device.first, device.end):
        new = tables.links[link]
        if leaving_j + new.loss_j >= best_j:
            break
        target = tables.itineraries[new.itinerary]
        if target.trips > 0 and link != device.link:
            cost_j = leaving_j + new.loss_j + _penalty_j(target, new.time_s)
            if cost_j < best_j:
                best, best_j = link, cost_j
    return best, best_j


@helper
def _best_to_shed(tables: Tables, itinerary: Rows, best_j: float) -> tuple[int, float]:
    best = -1
    for seat in range(itinerary.first, itinerary.free):
        link, best_j = _best_way_out(tables, tables.seats[seat].device, best_j)
        if link >= 0:
            best = link
    return best, best_j


@helper
def _best_to_draw(tables: Tables, itinerary: Rows, best_j: float) -> tuple[int, float]:
    best = -1
    for seat in range(itinerary.first, itinerary.end):
        new = tables.links[tables.seats[seat].link]
        old = tables.links[tables.devices[new.device].link]
        cost_j = new.loss_j - old.loss_j + _penalty_j(itinerary, new.time_s)
        cost_j += _penalty_j(tables.itineraries[old.itinerary], -old.time_s)
        if cost_j < best_j and old.itinerary != new.itinerary:
            best, best_j = tables.seats[seat].link, cost_j
    return best, best_j
