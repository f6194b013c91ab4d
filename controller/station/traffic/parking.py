"""Finds the homes that other vehicles pass too closely, and a better place for each.

No wait can keep a trip away from a home, so this is a check to make before a run. During one,
`dispatch.fix_errors` raises `parked_too_near` by the same limit.
"""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import numpy as np
import shapely

from controller.model.geometry import LatLon
from controller.model.separation import ROVER_MARGIN_M, fix_margin_m
from controller.model.site import Site, Vehicle
from controller.model.ways import MAX_APPROACH_M
from controller.planning.ways import NoWayError, WayFinder
from controller.station.traffic.shapes import FlatMap

_FARTHEST_MOVE_M = 60
_BEARINGS = np.linspace(0, math.tau, 24, endpoint=False)
_MOST_TRIED = 200  # places for one home; each costs a search for its ways
_MOST_MOVED = 12


@dataclass(frozen=True)
class HomeMove:
    """A better place for a home, and how far east and north of the old one it is."""

    to: LatLon
    east_m: float
    north_m: float


@dataclass(frozen=True)
class CrowdedHome:
    """A home that is `distance_m` from where `passer` drives or parks, and needs `least_m`."""

    vehicle: str
    passer: str
    distance_m: float
    least_m: float
    move: HomeMove | None
    """None if no place nearby was found. The moves of one site suit each other."""


def crowded_homes(site: Site, error_m: float) -> list[CrowdedHome]:
    """The homes that are too near another vehicle's ground, if every fix states this error."""
    driven = [each for each in site.itineraries if each.self_driving]
    fleet = [v for v in site.vehicles if v.home and any(v.may_run(each.id) for each in driven)]
    if len(fleet) < 2 or not site.traffic.separation_m:
        return []
    layout = _SiteGround(site, FlatMap(driven[0].points[0]))
    least_m = site.traffic.separation_m + fix_margin_m(error_m, error_m)
    homes = {each: each.home for each in fleet if each.home}
    ground = {each: layout.ground(each, home) for each, home in homes.items()}
    nearest = {
        each: min((layout.away_m(home, ground[v]), v.id) for v in fleet if v is not each)
        for each, home in homes.items()
    }
    crowded = [each for each in fleet if nearest[each][0] < least_m]
    settled = {each: home for each, home in homes.items() if each not in crowded}
    found = []
    for number, each in enumerate(crowded):
        move = None
        if number < _MOST_MOVED:
            move = layout.better_place(each, homes, settled, least_m + ROVER_MARGIN_M)
        settled[each] = move.to if move else homes[each]
        distance_m, passer = nearest[each]
        found.append(CrowdedHome(each.id, passer, distance_m, least_m, move))
    return found


class _SiteGround:
    """A site's lines and ways on a flat map."""

    def __init__(self, site: Site, flat: FlatMap) -> None:
        self._flat, self._finder = flat, WayFinder(site)
        self._itineraries = [e for e in site.itineraries if e.self_driving and e.max_trips != 0]
        self._lines = {each.id: flat.shape(each.points).geometry for each in self._itineraries}
        self._ways: dict[tuple[Vehicle, LatLon], dict[str, list[shapely.Geometry]]] = {}

    def point(self, place: LatLon) -> shapely.Geometry:
        return self._flat.shape([place]).geometry

    def away_m(self, place: LatLon, ground: shapely.Geometry) -> float:
        return float(shapely.distance(self.point(place), ground))

    def ground(self, vehicle: Vehicle, home: LatLon) -> shapely.Geometry:
        """Where a vehicle with this home parks and drives."""
        parts = [self.point(home)]
        for name, ways in self._ways_from(vehicle, home).items():
            parts += [self._lines[name], *ways]
        return shapely.GeometryCollection(parts)

    def better_place(
        self,
        vehicle: Vehicle,
        homes: Mapping[Vehicle, LatLon],
        settled: Mapping[Vehicle, LatLon],
        clear_m: float,
    ) -> HomeMove | None:
        """The nearest place that is `clear_m` from the others' ground, and whose ways spare them.

        Vehicles that are not `settled` have yet to be moved, so only their lines count.
        """
        others = [each for each in homes if each is not vehicle]
        avoided = [line for n, line in self._lines.items() if any(v.may_run(n) for v in others)]
        avoided += [self.ground(each, home) for each, home in settled.items()]
        parked = shapely.GeometryCollection([self.point(home) for home in settled.values()])
        reached = self._ways_from(vehicle, homes[vehicle]).keys()
        for move in islice(self._moves(homes[vehicle], avoided, clear_m), _MOST_TRIED):
            if self._ways_from(vehicle, move.to).keys() >= reached and not shapely.dwithin(
                parked, self.ground(vehicle, move.to), clear_m - ROVER_MARGIN_M
            ):
                return move
        return None

    def _moves(
        self, home: LatLon, avoided: list[shapely.Geometry], clear_m: float
    ) -> Iterator[HomeMove]:
        """The moves to places that are clear of all that is `avoided`, the shortest first."""
        tree, start = shapely.STRtree(avoided), self._flat.xy([home])
        for radius_m in range(1, _FARTHEST_MOVE_M + 1):
            shifts = radius_m * np.column_stack([np.sin(_BEARINGS), np.cos(_BEARINGS)])
            blocked, _ = tree.query(shapely.points(start + shifts), "dwithin", clear_m)
            shifts = np.delete(shifts, blocked, axis=0)
            for place, shift in zip(self._flat.positions(start + shifts), shifts, strict=True):
                yield HomeMove((round(place[0], 7), round(place[1], 7)), *shift.tolist())

    def _ways_from(self, vehicle: Vehicle, home: LatLon) -> dict[str, list[shapely.Geometry]]:
        """The ways out and back, for each itinerary that the vehicle can reach from this home."""
        if (vehicle, home) not in self._ways:
            limit_m = vehicle.max_approach_m or MAX_APPROACH_M
            found = self._ways[vehicle, home] = {}
            for each in self._itineraries:
                with suppress(NoWayError):
                    if vehicle.may_run(each.id):
                        ways = self._finder.round_trip(each, home, home, limit_m)
                        legs = ways.out, ways.back
                        found[each.id] = [self._flat.shape(leg).geometry for leg in legs]
        return self._ways[vehicle, home]
