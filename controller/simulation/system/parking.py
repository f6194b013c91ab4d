"""Where a crew would park a self-driving vehicle that has no stated home."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from controller.model.geometry import LatLon
from controller.model.site import Itinerary
from controller.simulation.world.geodesy import on_plane, shifted
from controller.simulation.world.pose import Pose
from controller.simulation.world.truth import RTK_M

_CLEAR_M = 5.0  # of every line, every other vehicle and its way to its line, as the manual says
_CLEAR_ALONE_M = 3.0  # with no other vehicle to turn beside it
_CLEAR_PER_ERROR = 4.3  # times the error of a fix that is worse than RTK, as the manual adds
_MOST_CLEAR_M = 14.0
_APPROACH_M = 20.0  # a vehicle approaches a line from no further away
_RADII_M = (3.5, 5.5, 7.0, 9.0, 12.0, 15.0, 18.0)  # the last is for a fix that can't add 2 m to it
_BEARINGS = np.linspace(0, math.tau, 24, endpoint=False)
_JOINED_M = 0.5  # lines that come this near each other can be driven from one to the other
_STEP_M = 10.0  # along the lines, if there is no room at the start
_MOST_STEPS = 300

_Shapes = NDArray[np.object_]


def parking_place(
    itinerary: Itinerary,
    itineraries: Sequence[Itinerary],
    taken: Sequence[LatLon],
    fleet_size: int,
    fix_error_m: float = 0.0,
) -> LatLon:
    """A place that is clear of all lines and of the `taken` places, or else the clearest there is.

    It is by the itinerary's start if there is room, or further along it, or by a line joined to it.
    """
    origin = itinerary.points[0]
    driven = [itinerary, *(e for e in itineraries if e.self_driving and e.id != itinerary.id)]
    networks = _networks([shapely.LineString(on_plane(origin, each.points)) for each in driven])
    others = np.array([shapely.Point(each) for each in on_plane(origin, taken)], dtype=object)
    clear_m = _CLEAR_M if fleet_size > 1 else _CLEAR_ALONE_M
    radii_m = _RADII_M[:-1] if fix_error_m > RTK_M else _RADII_M
    if fleet_size > 1 and fix_error_m > RTK_M:
        clear_m = min(clear_m + _CLEAR_PER_ERROR * fix_error_m, _MOST_CLEAR_M)
    best, best_m = shapely.Point(0, 0), 0.0
    for places in islice(_candidates(networks[0], radii_m), _MOST_STEPS):
        room_m = np.minimum(_room_m(places, networks, others), clear_m)
        if room_m.max() > best_m:
            best, best_m = places[room_m.argmax()], room_m.max()
        if best_m == clear_m:
            break
    return shifted(Pose(*origin), best.x, best.y)[:2]


def _networks(lines: list[shapely.LineString]) -> list[shapely.MultiLineString]:
    """The lines in groups that are joined. The first line leads the first group."""
    pairs = shapely.STRtree(lines).query(lines, "dwithin", _JOINED_M)
    joins = coo_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(len(lines), len(lines)))
    groups: dict[int, list[shapely.LineString]] = {}
    for line, label in zip(lines, connected_components(joins)[1].tolist(), strict=True):
        groups.setdefault(label, []).append(line)
    return [shapely.MultiLineString(group) for group in groups.values()]


def _candidates(network: shapely.MultiLineString, radii_m: Sequence[float]) -> Iterator[_Shapes]:
    """The places around each step along the lines, the nearest to the line first."""
    around = -np.outer(radii_m, np.exp(1j * _BEARINGS)).ravel()
    for line in network.geoms:
        for step in range(math.ceil(line.length / _STEP_M) + 1):
            centre = line.interpolate(step * _STEP_M)
            yield np.asarray(shapely.points(centre.x + around.real, centre.y + around.imag))


def _room_m(
    places: _Shapes, networks: Sequence[shapely.MultiLineString], others: _Shapes
) -> NDArray[np.float64]:
    """How far each place is from the lines and the others' ways, and its ways from the others."""
    room_m = np.full(len(places), math.inf)
    for network in networks:
        ways = shapely.shortest_line(places, network)
        away_m = shapely.length(ways)
        room_m = np.minimum(room_m, away_m)
        for other in others:
            theirs = shapely.shortest_line(other, network)
            passed_m = shapely.distance(places, theirs if theirs.length <= _APPROACH_M else other)
            passing_m = np.where(away_m <= _APPROACH_M, shapely.distance(ways, other), math.inf)
            room_m = np.minimum(room_m, np.minimum(passed_m, passing_m))
    return room_m
