"""Estimates how long a self-driving vehicle waits for ground that others hold.

The station releases routes a stretch at a time. Here a trip waits before each stretch that it
shares with an earlier one, for as long as lets it drive through without meeting that.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy.spatial import KDTree

from controller.model.arrays import Floats, Ints, offsets_m
from controller.model.geometry import LatLon
from controller.model.separation import moving_margin_m

RELEASED_S = 60.0
"""Shared ground is released for about this long at a time, and each release costs a halt."""
_FREED_S = 10.0  # after a vehicle has passed, by when its agent has journalled that
_AHEAD_S = (20.0, 40.0, 60.0)  # how far ahead another holds it varies, so waits are averaged
_MOST_PLACES = 2000  # on one route, which bounds the work; a longer route is sampled more coarsely
_MOST_WORK = 2_000_000  # pairs of places for one timeline, after which trips no longer wait
_WORK_PER_TRIP = 1000  # what it takes to compare two trips at all
_WORK_PER_BOX = 20


@dataclass(frozen=True, eq=False)
class SampledRoute:
    """Evenly spaced places on a route as it is driven, in metres on a flat map."""

    along_m: Floats
    places: KDTree
    flies: bool

    @cached_property
    def box(self) -> list[float]:
        return [*self.places.mins.tolist(), *self.places.maxes.tolist()]

    @property
    def spacing_m(self) -> float:
        return float(self.along_m[1])


@dataclass(frozen=True)
class Passage:
    """When a trip reaches and leaves each place of its route, counted from its start."""

    route: SampledRoute
    reaches_s: Floats
    leaves_s: Floats

    @classmethod
    def of(
        cls, route: SampledRoute, driving_s: float, stops: Sequence[tuple[float, float]]
    ) -> "Passage":
        """`stops` gives the distance along the route of each, and the time that it adds."""
        stops_m, stands_s = np.array(stops, float).reshape(-1, 2).T
        count = len(route.along_m)
        nearest = np.minimum(np.rint(stops_m / route.spacing_m).astype(int), count - 1)
        standing_s = np.bincount(nearest, stands_s, count)
        leaves_s = np.linspace(0, driving_s, count) + standing_s.cumsum()
        return cls(route, leaves_s - standing_s, leaves_s)


class SharedGround:
    """The routes of one site, and the places at which each two come too close."""

    def __init__(self, origin: LatLon, separation_m: float, *, all_fly: bool) -> None:
        self._origin = origin
        self._apart_m = separation_m + moving_margin_m(both_fly=all_fly)
        self.meetings = cache(self._meetings)

    def sample(self, points: Sequence[LatLon], *, flies: bool) -> SampledRoute:
        east_m, north_m = offsets_m(self._origin, np.array(points, float)).T
        xy = east_m + 1j * north_m
        corners_m = np.concatenate([[0.0], np.abs(np.diff(xy)).cumsum()])
        length_m = max(corners_m[-1], self._apart_m)
        along_m = np.linspace(
            0, length_m, min(math.ceil(length_m / self._apart_m), _MOST_PLACES) + 1
        )
        places = np.interp(along_m, corners_m, xy)
        return SampledRoute(along_m, KDTree(np.column_stack([places.real, places.imag])), flies)

    def shared_parts(self, routes: Sequence[SampledRoute]) -> list[float]:
        """For each route, the share of it that comes too close to another."""
        cells = [np.floor(each.places.data / (2 * self._apart_m)) @ [1, 1j] for each in routes]
        used, users = np.unique(np.concatenate([*map(np.unique, cells)]), return_counts=True)
        return [float(np.mean(users[used.searchsorted(own)] > 1)) for own in cells]

    def may_meet(self, own: SampledRoute, other: SampledRoute) -> bool:
        """By their bounding boxes alone."""
        (west, south, east, north), box = own.box, other.box
        return max(box[0] - east, box[1] - north, west - box[2], south - box[3]) <= self._apart_m

    def _meetings(self, own: SampledRoute, other: SampledRoute) -> tuple[Ints, Ints]:
        within_m = max(self._apart_m, own.spacing_m, other.spacing_m)
        pairs = own.places.sparse_distance_matrix(other.places, within_m, output_type="ndarray")
        return pairs["i"], pairs["j"]


class Crossings:
    """The trips that are under way, each of which has the right of way over later ones."""

    def __init__(self, ground: SharedGround) -> None:
        self._ground = ground
        self._under_way: list[Passage] = []  # timed from the round's start
        self._work_left = _MOST_WORK

    @property
    def can_check(self) -> bool:
        """Whether the work that a timeline may take leaves room for another trip."""
        return self._work_left > 0

    def admit(self, own: Passage, from_s: float) -> float:
        """Enter a trip that is given at `from_s`, and return how long it waits in all."""
        self._under_way = [each for each in self._under_way if each.leaves_s[-1] > from_s]
        waits_s = np.zeros(len(own.route.along_m))
        self._work_left -= _WORK_PER_TRIP + _WORK_PER_BOX * len(self._under_way)
        if near := [
            each for each in self._under_way if self._ground.may_meet(own.route, each.route)
        ]:
            waits_s += np.mean([self._waits_s(own, near, from_s, s) for s in _AHEAD_S], axis=0)
        start_s = from_s + waits_s
        self._under_way.append(Passage(own.route, own.reaches_s + start_s, own.leaves_s + start_s))
        return float(waits_s[-1])

    def _waits_s(self, own: Passage, near: list[Passage], from_s: float, ahead_s: float) -> Floats:
        """How long the trip has waited by each place, if others hold ground this far ahead."""
        barred = np.hstack([self._barred(own, other, ahead_s) for other in near])
        places, waits_s = barred[0].astype(int), np.zeros(len(own.route.along_m))
        for first, last in _stretches(places, whole=own.route.flies):
            spans_s = barred[1:, (first <= places) & (places <= last)] - from_s
            waits_s[first:] = _first_clear_s(waits_s[first], spans_s)
        return waits_s

    def _barred(self, own: Passage, other: Passage, ahead_s: float) -> Floats:
        """Places on the route, each with the first and last start that meets the other there."""
        mine, theirs = self._ground.meetings(own.route, other.route)
        self._work_left -= len(mine) + _WORK_PER_TRIP
        ours_s, theirs_s = _held_s(own, mine, _FREED_S), _held_s(other, theirs, ahead_s)
        return np.array([mine, theirs_s[0] - ours_s[1], theirs_s[1] - ours_s[0]])


def _held_s(passage: Passage, places: Ints, ahead_s: float) -> Floats:
    """From when to when a trip holds each of these places, which it gets `ahead_s` early.

    A drone holds its whole route until it has landed, and needs all of it to be free.
    """
    if passage.route.flies:
        return np.outer([passage.reaches_s[0], passage.leaves_s[-1]], np.ones(len(places)))
    return np.array([passage.reaches_s[places] - ahead_s, passage.leaves_s[places]])


def _stretches(places: Ints, *, whole: bool) -> Iterator[tuple[int, int]]:
    """The first and last of each run of neighbouring places. A vehicle can wait between runs."""
    distinct = np.unique(places)
    if whole and len(distinct):
        yield 0, distinct[-1]
    elif len(distinct):
        runs = np.split(distinct, np.flatnonzero(np.diff(distinct) > 1) + 1)
        yield from ((run[0], run[-1]) for run in runs)


def _first_clear_s(from_s: float, spans_s: Floats) -> float:
    """The first time from `from_s` that lies in none of the spans."""
    firsts_s, lasts_s = spans_s[:, spans_s[0].argsort()]
    clear_s = np.maximum.accumulate(np.concatenate([[from_s], lasts_s]))
    return float(clear_s[np.argmax(clear_s <= np.append(firsts_s, math.inf))])
