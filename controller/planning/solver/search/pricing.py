"""Corrects the market's prices, one itinerary at a time."""

import math

from controller.planning.solver.search.jit import helper
from controller.planning.solver.search.market import LEAST_EXPONENT, Market
from controller.planning.solver.search.rows import Rows

# Going a little past the right price makes a chain of full itineraries settle sooner.
_OVERSHOOT = 0.5
# A smaller shift of a device is not passed on to its other itineraries' loads.
_LEAST_SHARE = 0.01
_NOTHING = math.exp(LEAST_EXPONENT - 20)


@helper
def enqueue(market: Market, at: int) -> None:
    itinerary, state = market.itineraries[at], market.state[0]
    if not itinerary.queued:
        itinerary.queued = True
        market.queue[state.tail & (len(market.queue) - 1)] = at
        state.tail += 1
        state.queued_fines_j += itinerary.fine_j


@helper
def dequeue(market: Market) -> int:
    state = market.state[0]
    at: int = market.queue[state.head & (len(market.queue) - 1)]
    state.head += 1
    state.queued_fines_j -= market.itineraries[at].fine_j
    market.itineraries[at].queued = False
    return at


@helper
def reprice(market: Market, at: int, steps: int) -> float:
    """Bring an itinerary's offers up to date with its trips, and return the rise in cost.

    The price takes up to `steps` towards the right one. Neighbours that this upsets are queued.
    """
    itinerary, state = market.itineraries[at], market.state[0]
    state.work += itinerary.end - itinerary.first + 10
    _weigh_rivals(market, itinerary)
    before_j, itinerary.cost_j = itinerary.cost_j, 0.0
    if itinerary.trips > 0:
        room_s = itinerary.trips * itinerary.capacity_s - itinerary.margin_s
        _find_price(market.offers, itinerary, state, room_s, steps)
        itinerary.cost_j = itinerary.trips * itinerary.move_j - itinerary.price_w * room_s
    return float(itinerary.cost_j - before_j + _publish(market, itinerary))


@helper
def _weigh_rivals(market: Market, itinerary: Rows) -> None:
    for at in range(itinerary.first, itinerary.end):
        offer = market.offers[at]
        device = market.devices[offer.device]
        offer.weight, offer.rivals = 0.0, device.weight - market.links[offer.link].weight
        if offer.rivals < 1e-4 * device.weight:  # the subtraction has lost too many digits
            rivals = 0.0
            for link in range(device.first, device.end):
                rivals += market.links[link].weight * (link != offer.link)
            offer.rivals = rivals


@helper
def _find_price(offers: Rows, itinerary: Rows, state: Rows, room_s: float, steps: int) -> None:
    """Newton's method, kept within a bracket because the load falls in steps."""
    low_w, high_w, stride_w, aim_s = -1.0, 1.01 * state.price_cap_w, state.stride_w, 0.0
    for step in range(steps + 1):
        price_w = itinerary.price_w
        load_s, slope = _load_s(offers, itinerary, state.blur_j)
        itinerary.excess_s = load_s - room_s
        if step == 0:
            aim_s = -_OVERSHOOT * _within(itinerary.excess_s, 4 * state.tolerance_s)
        miss_s = itinerary.excess_s - aim_s
        at_limit = price_w == (state.price_cap_w if miss_s > 0 else 0.0)
        if step == steps or at_limit or abs(miss_s) < 0.4 * state.tolerance_s:
            return
        low_w, high_w = (price_w, high_w) if miss_s > 0 else (low_w, price_w)
        price_w += _within(miss_s / (abs(slope) + 1e-100), stride_w)
        price_w = 0.0 if price_w < 0 else price_w
        price_w = state.price_cap_w if price_w > state.price_cap_w else price_w
        bracketed = low_w < price_w < high_w
        itinerary.price_w = price_w if bracketed else (low_w * (low_w > 0) + high_w) / 2
        stride_w *= 2


@helper
def _within(value: float, most: float) -> float:
    return most if value > most else -most if value < -most else value


@helper
def _load_s(offers: Rows, itinerary: Rows, blur_j: float) -> tuple[float, float]:
    """Weigh the offers at the itinerary's price. Returns its load, and how fast that falls."""
    load_s, slope, scale, price_w = 0.0, 0.0, -1 / blur_j, itinerary.price_w
    for at in range(itinerary.first, itinerary.end):
        offer = offers[at]
        exponent = scale * (offer.loss_j + price_w * offer.time_s)
        offer.weight = math.exp(exponent if exponent > LEAST_EXPONENT else LEAST_EXPONENT)
        taken_s = offer.time_s * offer.weight / (offer.weight + offer.rivals)
        load_s += taken_s
        slope += taken_s * (offer.time_s - taken_s)
    return load_s, slope / blur_j


@helper
def _publish(market: Market, itinerary: Rows) -> float:
    """Give the devices the offers' new weights. Returns the rise in what they pay."""
    logarithm, product = 0.0, 1.0
    for at in range(itinerary.first, itinerary.end):
        offer = market.offers[at]
        device = market.devices[offer.device]
        before, device.weight = device.weight, offer.rivals + offer.weight
        market.links[offer.link].weight = offer.weight
        if device.weight == 0:  # it has lost its last link, so the move must be undone
            logarithm, device.weight = -math.inf, _NOTHING
        ratio = device.weight / before
        if 1e-9 < product * ratio < 1e9:
            product *= ratio
        else:
            logarithm += math.log(ratio)
        if abs(offer.rivals / device.weight * (1 - ratio)) > _LEAST_SHARE:
            _pass_on(market, offer, (1 - ratio) / device.weight)
    return float(-market.state[0].blur_j * (logarithm + math.log(product)))


@helper
def _pass_on(market: Market, offer: Rows, share_for_weight: float) -> None:
    device, tolerance_s = market.devices[offer.device], market.state[0].tolerance_s
    for at in range(device.first, device.end):
        link = market.links[at]
        if link.weight > 0 and at != offer.link:
            rival = market.itineraries[link.itinerary]
            rival.excess_s += share_for_weight * link.weight * link.time_s
            if rival.excess_s > tolerance_s or (
                rival.price_w > 0 and rival.excess_s < -tolerance_s
            ):
                enqueue(market, int(link.itinerary))
