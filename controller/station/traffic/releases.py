"""Chooses how far to release a vehicle's route, among the places where the table lets it halt.

Each release costs a halt and a new mission, and needs the radio, so ground that nobody else wants
is released at once. Shared ground is released about a minute at a time, so that others can use it
too, and as far as a place where the vehicle is in nobody's way if there is one.
"""

import math
from collections.abc import Container, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from controller.model.separation import MOVING_MARGIN_M
from controller.station.traffic.shapes import FlatRoute, Obstacle, Shape
from controller.station.traffic.table import ReservationTable

_SHARED_S = 60.0  # of driving and charging, for which shared ground is held ahead
_LEAST_STEP_M = 5.0  # a shorter move is not worth its mission
_SPACING_M = 1.0  # of the places that are tried as a halt
_MOST_PLACES = 200  # tried at once, which bounds the work on a long route
_PAST_STOP_M = 0.01  # so that rounding can't leave a stop just outside its release


class Pace(NamedTuple):
    """How a trip spends its time: its speed, and each stop's place on the route and duration."""

    speed_m_s: float
    stops: Sequence[tuple[float, float]]

    def reach(self, from_m: float) -> tuple[float, bool]:
        """How far it gets in `_SHARED_S`, and whether it is then at a stop."""
        left_s, at_m = _SHARED_S, from_m
        for along_m, duration_s in self.stops:
            if along_m > from_m:
                if along_m > at_m + left_s * self.speed_m_s:
                    break
                left_s -= (along_m - at_m) / self.speed_m_s + duration_s
                at_m = along_m
                if left_s <= 0:
                    return along_m + _PAST_STOP_M, True
        return max(at_m + left_s * self.speed_m_s, from_m + _LEAST_STEP_M), False


class Wait(NamedTuple):
    """The answer when nothing more can be released."""

    blocker: str


def next_release(
    table: ReservationTable,
    name: str,
    pace: Pace,
    expected: Sequence[Shape],
    stalled: Container[str],
) -> float | Wait:
    """The vehicle's next `to_m`, or the vehicle that it has to wait for.

    `expected` are the lines of trips that have yet to leave. Behind a vehicle that is `stalled`,
    it goes only where it is in nobody's way, as it may stand there for long.
    """
    own = table.reservations[name]
    route, claim = own.route, own.claim
    assert claim is not None
    reach_m, at_stop = pace.reach(own.to_m)
    least_m = min(own.to_m + _LEAST_STEP_M, reach_m, route.length_m)
    first_step = route.stretch(own.to_m, least_m + MOVING_MARGIN_M)
    if blocker := next(table.holders(name, own, first_step), None):
        return Wait(blocker)

    held = [obstacle for _, obstacle in table.held_near(name, own, claim)]
    free_m = route.clear_until_m(least_m, route.length_m, held)
    if free_m < route.length_m:
        blocker = next(table.holders(name, own, route.stretch(free_m, math.inf)))
    blocker = blocker or table.blocked_by_end_of(name, own)
    if not blocker and reach_m >= route.length_m:
        return math.inf

    before = table.predecessors(name)
    shared = table.claims(own, (other for other in table.reservations if other != name))
    shared += [Obstacle(line, table.apart_m(own, own)) for line in expected]
    forbidden = shared if any(other in stalled for other in before) else table.claims(own, before)
    if free_m < route.length_m:  # it may overshoot its halt, also towards one that is parked
        free_m = max(free_m - MOVING_MARGIN_M, least_m)
    choice, room = _Choice(least_m, reach_m, at_stop, free_m), table.room_to_turn(own, held)
    to_m = _best_halt_m(route, choice, shared + room, forbidden + room)
    if to_m < route.length_m:
        return to_m
    return Wait(blocker) if blocker else math.inf


class _Choice(NamedTuple):
    """A halt lies between `least_m` and `free_m`, and on shared ground best by `reach_m`."""

    least_m: float
    reach_m: float
    reaches_stop: bool
    free_m: float


def _best_halt_m(
    route: FlatRoute, choice: _Choice, shared: Sequence[Obstacle], forbidden: Sequence[Obstacle]
) -> float:
    """The best place to halt that is not forbidden, or the route's end if there is none.

    In order: a stop, where it halts anyway; the far end of private ground; the furthest place
    within reach; and the first beyond that.
    """
    least_m, reach_m, reaches_stop, free_m = choice
    near_m = _places_m(least_m, min(reach_m, free_m))
    private_m = route.clear_places_m(near_m, shared)
    allowed_m = route.clear_places_m(near_m, forbidden)
    if reaches_stop and reach_m in allowed_m and reach_m not in private_m:
        return reach_m
    if len(private_m):
        return route.clear_until_m(float(private_m[-1]), free_m, shared)
    if len(allowed_m):
        return float(allowed_m[-1])
    far_m = route.clear_places_m(_places_m(least_m, free_m), forbidden)
    return float(far_m[0]) if len(far_m) else route.length_m


def _places_m(from_m: float, to_m: float) -> NDArray[np.float64]:
    count = math.ceil((to_m - from_m) / _SPACING_M) + 1
    return np.linspace(from_m, to_m, min(count, _MOST_PLACES))
