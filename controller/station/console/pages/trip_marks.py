"""Lays out a map's trips: each in its colour, with its start, arrows and name.

A trip is drawn to the right of its line, so that trips that share a path, and the two directions of
one trip, lie side by side. `static/map/trip-marks.js` does the same for the console.
"""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, chain, pairwise
from typing import NamedTuple

from controller.model.geometry import LatLon

COLOURS = 7
"""`--trip-0` and so on, in the style sheet."""
LETTER = (6.5, 12.0)
"""The width and height of one in a label."""

_LANES, _LANE_WIDTH = 4, 3.4
_MOST_APART = 12  # of more trips, those on one route are drawn as one
_MANY = 24  # more lines than this are thin, and share a lane
_MOST_NAMES, _LONGEST_NAME = 40, 28
_ARROW_SPACING, _MOST_ARROWS = 130.0, 500
_NAME_SHARES = (0.3, 0.45, 0.15, 0.6, 0.38, 0.22, 0.75, 0.08, 0.53, 0.9)  # of a line, in turn
_NAME_SHIFTS = (0.0, -16.0, 16.0)  # on the line, unless that would hide it, or above or below
_DEVICE_SIZE, _START_SIZE = 14.0, 36.0  # a start's ring lies to the side of its line

Point = tuple[float, float]


class TripRoute(NamedTuple):
    """A trip's name, and its route as driven."""

    name: str
    points: tuple[LatLon, ...]


class Box(NamedTuple):
    """The rectangle of a label, by its centre."""

    x: float
    y: float
    width: float
    height: float = LETTER[1] + 5

    def meets(self, other: "Box") -> bool:
        return (
            2 * abs(self.x - other.x) < self.width + other.width
            and 2 * abs(self.y - other.y) < self.height + other.height
        )


@dataclass(frozen=True)
class TripMark:
    """One trip on the sheet, or several with the same route."""

    name: str
    colour: int
    points: list[Point]
    arrows: list[tuple[float, float, float]]
    """Each with its heading, in degrees clockwise from the right."""
    label: Box | None


def grouped(trips: Sequence[TripRoute]) -> tuple[list[TripRoute], list[int]]:
    """The lines to draw, and the colour of each trip."""
    counts = Counter(each.points for each in trips)
    if len(trips) <= _MOST_APART and max(counts.values(), default=0) <= _LANES:
        return list(trips), [number % COLOURS for number in range(len(trips))]
    firsts = {each.points: each.name for each in reversed(trips)}
    numbers = {points: number for number, points in enumerate(counts)}
    lines = [
        TripRoute(firsts[points] + f" +{count - 1:,}" * (count > 1), points)
        for points, count in counts.items()
    ]
    return lines, [numbers[each.points] % COLOURS for each in trips]


def is_many(lines: int) -> bool:
    return lines > _MANY


def trip_marks(
    names: Sequence[str], lines: Sequence[list[Point]], width: float, devices: Sequence[Point]
) -> list[TripMark]:
    """The marks for lines on a sheet of this width. Of many, none has its name under a device."""
    marks, taken = [], list[Box]()
    dots = [Box(*each, _DEVICE_SIZE, _DEVICE_SIZE) for each in devices]
    dots += [Box(*line[0], _START_SIZE, _START_SIZE) for line in lines if not is_many(len(lines))]
    for number, (name, line) in enumerate(zip(names, lines, strict=True)):
        lane = 0.3 if is_many(len(lines)) else number % _LANES + 0.7
        walk = _Walk(_to_the_right(line, lane * _LANE_WIDTH))
        count = min(math.ceil(walk.length / _ARROW_SPACING), max(_MOST_ARROWS // len(lines), 1))
        phase = (number % _LANES + 1) / (_LANES + 1)
        arrows = [walk.at((step + phase) / count) for step in range(count)]
        name = name if len(name) <= _LONGEST_NAME else f"{name[:12]}…{name[-15:]}"
        free = _free_boxes(name, walk, width, taken) if len(taken) < _MOST_NAMES else []
        clear = (box for box in free if not any(map(box.meets, dots)))
        label = next(chain(clear, () if is_many(len(lines)) else free), None)
        taken += [label] if label else []
        marks.append(TripMark(name, number % COLOURS, walk.points, arrows, label))
    return marks


def _free_boxes(name: str, walk: "_Walk", sheet_width: float, taken: list[Box]) -> list[Box]:
    """The places for a name, on its line or beside it, that no other name has; the best first."""
    width, places = (len(name) + 1.5) * LETTER[0], list(map(walk.at, _NAME_SHARES))
    boxes = (
        Box(min(max(x, width / 2), sheet_width - width / 2), y + below, width)
        for below in _NAME_SHIFTS[walk.length < 2 * _ARROW_SPACING :]
        for x, y, _ in places
    )
    return [box for box in boxes if not any(map(box.meets, taken))]


class _Walk:
    """A line, with places on it given as shares of its length."""

    def __init__(self, points: list[Point]) -> None:
        self.points = points
        self._along = list(accumulate((math.dist(*leg) for leg in pairwise(points)), initial=0.0))
        self.length = self._along[-1]

    def at(self, share: float) -> tuple[float, float, float]:
        """The place and the heading."""
        if not self.length:
            return *self.points[0], 0.0
        leg = bisect_right(self._along, share * self.length) - 1
        (x, y), (next_x, next_y) = self.points[leg : leg + 2]
        heading, ahead = math.atan2(next_y - y, next_x - x), share * self.length - self._along[leg]
        place = x + ahead * math.cos(heading), y + ahead * math.sin(heading)
        return round(place[0], 1), round(place[1], 1), round(math.degrees(heading))


def _to_the_right(line: list[Point], offset: float) -> list[Point]:
    """The line moved aside. Legs shorter than the offset are skipped, or they would make loops."""
    kept = line[:1]
    for point in line[1:]:
        kept += [point] * (math.dist(point, kept[-1]) > offset)
    headings = [math.atan2(b[1] - a[1], b[0] - a[0]) for a, b in pairwise(kept)]
    if not headings:
        return kept
    moved = []
    for (x, y), before, after in zip(
        kept, headings[:1] + headings, headings + headings[-1:], strict=True
    ):
        half = math.remainder(after - before, math.tau) / 2
        sharp = abs(half) > math.pi / 3
        for heading in (before, after) if sharp else (before + half,):
            aside = offset if sharp else offset / math.cos(half)
            moved.append(
                (round(x - aside * math.sin(heading), 1), round(y + aside * math.cos(heading), 1))
            )
    return moved
