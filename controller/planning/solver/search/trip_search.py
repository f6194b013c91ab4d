"""Simulated annealing of the trips, judged by the market.

A move adds and drops a few trips, and the prices nearby then settle. The cost only rises as they
do, so most moves are refused within microseconds. The exact packing is left to `packing`.
"""

import math

from controller.planning.solver.search.dice import between, tolerance_j, uniform
from controller.planning.solver.search.jit import helper, kernel
from controller.planning.solver.search.market import Market
from controller.planning.solver.search.pricing import dequeue, enqueue, reprice
from controller.planning.solver.search.rows import Rows

_NEWTON_STEPS = 11
# A move whose prices are not settled after so many corrections probably leaves too little room.
_PATIENCE = 400
_FIRST_PATIENCE_FOR_EACH_ITINERARY = 30
_TRIES_FOR_EACH_CHANGE = 8


@kernel
def search_trips(market: Market, temperature_j: float, daring_j: float, work: int) -> None:
    """Settle all prices, then try moves until `work` offers have been looked at.

    `daring_j` is the temperature at which moves against the relaxation's advice are tried.
    """
    state = market.state[0]
    state.work = 0
    for at in range(len(market.itineraries)):
        if market.itineraries[at].trips > 0:
            enqueue(market, at)
    limit_j, patience = math.inf, _FIRST_PATIENCE_FOR_EACH_ITINERARY * len(market.itineraries)
    while True:
        _conclude(market, _settle(market, limit_j, patience) or limit_j == math.inf)
        if state.work >= work:
            return
        state.work += 3
        _propose(market, daring_j)
        limit_j, patience = tolerance_j(market.dice, temperature_j), _PATIENCE


@helper
def _propose(market: Market, daring_j: float) -> None:
    """Change the trips of up to four itineraries that share devices, by one each."""
    dice, state, kind = market.dice, market.state[0], uniform(market.dice)
    wanted = 1 if kind < 0.2 else 2 if kind < 0.7 else 3 if kind < 0.92 else 4
    at, step = between(dice, 0, len(market.itineraries)), 1 if uniform(dice) < 0.5 else -1
    added_s = 0.0
    for _ in range(wanted * _TRIES_FOR_EACH_CHANGE):
        itinerary = market.itineraries[at]
        if not itinerary.touched and _is_worth_trying(itinerary, step, dice, daring_j):
            _touch(market, at)
            itinerary.trips += step
            added_s += step * itinerary.capacity_s
            step = step if state.touched == 2 and uniform(dice) < 0.5 else -step
        if state.touched == 0 or state.touched == wanted:
            break
        at = _neighbour(market, market.touched[between(dice, 0, state.touched)])
    _queue_changes(market, added_s >= 0 or state.spare_s + added_s >= 0)


@helper
def _is_worth_trying(itinerary: Rows, step: int, dice: Rows, daring_j: float) -> bool:
    trips = itinerary.trips + step
    if trips < 0 or trips > itinerary.max_trips or itinerary.first == itinerary.end:
        return False
    away = step * (trips - itinerary.likely_trips)
    return bool(away < 0.5 or away * itinerary.doubt_j < tolerance_j(dice, daring_j))


@helper
def _neighbour(market: Market, at: int) -> int:
    """Another itinerary that reaches one of this one's devices, and preferably one it serves."""
    itinerary = market.itineraries[at]
    for _ in range(6):
        offer = market.offers[between(market.dice, int(itinerary.first), int(itinerary.end))]
        device = market.devices[offer.device]
        if itinerary.earlier_trips == 0 or market.links[offer.link].weight > 0.1 * device.weight:
            break
    link = between(market.dice, int(device.first), int(device.end))
    return int(market.links[link].itinerary)


@helper
def _queue_changes(market: Market, has_room: bool) -> None:
    """Added trips go first, so that no device is left without a link on the way."""
    state = market.state[0]
    for step in (1, -1):
        for number in range(state.touched):
            itinerary = market.itineraries[market.touched[number]]
            if not has_room:
                itinerary.trips, itinerary.touched = itinerary.earlier_trips, False
            elif itinerary.trips - itinerary.earlier_trips == step:
                enqueue(market, market.touched[number])
    state.touched *= has_room


@helper
def _touch(market: Market, at: int) -> None:
    itinerary, state = market.itineraries[at], market.state[0]
    if not itinerary.touched:
        itinerary.touched = True
        itinerary.earlier_price_w, itinerary.earlier_trips = itinerary.price_w, itinerary.trips
        itinerary.earlier_fine_j = itinerary.fine_j
        market.touched[state.touched] = at
        state.touched += 1


@helper
def _settle(market: Market, limit_j: float, patience: int) -> bool:
    """Correct the queued prices. Returns whether they settled with a rise below `limit_j`."""
    state = market.state[0]
    changes, rise_j = state.touched, 0.0
    for done in range(patience):
        hopeful = done < changes or rise_j - state.queued_fines_j < limit_j
        if state.head == state.tail or not hopeful:
            break
        at = dequeue(market)
        _touch(market, at)
        rise_j += reprice(market, at, _NEWTON_STEPS)
        rise_j += _revise_fine(market.itineraries[at], state)
    return bool(state.head == state.tail and rise_j < limit_j)


@helper
def _revise_fine(itinerary: Rows, state: Rows) -> float:
    """An overload that even the highest price doesn't drive away is fined. Returns the rise."""
    before_j, itinerary.fine_j = itinerary.fine_j, 0.0
    if itinerary.trips > 0 and itinerary.price_w == state.price_cap_w and itinerary.excess_s > 0:
        itinerary.fine_j = state.fine_j + state.fine_w * itinerary.excess_s
    return float(itinerary.fine_j - before_j)


@helper
def _conclude(market: Market, keep: bool) -> None:
    state = market.state[0]
    while state.touched > 0:
        state.touched -= 1
        at = market.touched[state.touched]
        itinerary = market.itineraries[at]
        itinerary.touched = False
        if keep:
            state.spare_s += (itinerary.trips - itinerary.earlier_trips) * itinerary.capacity_s
        else:
            itinerary.trips, itinerary.fine_j = itinerary.earlier_trips, itinerary.earlier_fine_j
            if itinerary.trips > 0:  # an idle one's price is a good first guess for next time
                itinerary.price_w = itinerary.earlier_price_w
            reprice(market, at, 0)
    while state.head < state.tail:
        dequeue(market)
    state.queued_fines_j = 0.0
