"""The position of each row of a table, in WGS 84."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from controller.formats.projection import SAY_WHAT_METRES, Floats, projection_for, wrapped
from controller.formats.tables.angles import angle, pair, stated_point
from controller.formats.tables.headers import words
from controller.formats.tables.numbers import BLANKS, quantities, scaled, typed_plainly
from controller.formats.tables.position_columns import PositionColumns, says_lon_first
from controller.formats.tables.table import Table
from controller.model.errors import InputError

_SITE_DEGREES = 5.0
"""No site is wider than this, whereas plenty are wider than this many metres."""
_NOT_IN_A_PLAIN_NUMBER = str.maketrans("", "", "0123456789.-+")
_LENGTHS = {"m": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048, "feet": 0.3048}
SWAP_ADVICE = "if the whole file is so, set swap_lat_lon = true"


def read_positions(
    table: Table, columns: PositionColumns, cells: dict[int, list[str]]
) -> tuple[Floats, Floats]:
    """Latitudes and longitudes. Rows that have none that make sense are rejected."""
    source, stated = table.source, None
    projection = projection_for(source)
    in_metres = projection is not None and not projection.in_degrees
    if columns.kind == "together":
        ys, xs, stated = _together(table, columns.indices[0], cells, in_metres)
        projection = projection_for(source, stated)
    elif in_metres:
        ys, xs = (_lengths(table, index, cells[index]) for index in columns.indices)
    else:
        ys, xs = (_angles(table, columns, axis, cells) for axis in (0, 1))
    if source.options.swap_lat_lon:
        ys, xs = xs, ys
    for row in np.flatnonzero(np.isnan(ys + xs)):
        table.reject(row, "has no position")
    if projection is None:
        if columns.kind == "x_y":
            _require_degrees(table, columns, ys, xs)
        return ys, xs
    if in_metres and not stated and _are_degrees_anyway(table, columns, ys, xs):
        return ys, xs
    lats, lons = projection.to_lat_lon(xs, ys)
    for row in np.flatnonzero(~np.isfinite(lats + lons)):
        table.reject(row, f"{xs[row]:g}, {ys[row]:g} is no position in {projection.crs.name}")
    if (sound := np.flatnonzero(np.isfinite(lats + lons))).size:
        projection.check_area(source, lats[sound[0]], lons[sound[0]])
    return lats, lons


def check_positions(table: Table, lats: Floats, lons: Floats) -> Floats:
    """Reject rows that are off the globe, at 0, 0 or swapped. Gives longitudes within ±180°."""
    known = np.isfinite(lats) & np.isfinite(lons)
    null_island = (lats == 0) & (lons == 0)
    sound = known & (np.abs(lats) <= 90) & (np.abs(lons) <= 360) & ~null_island
    middle = _middle(lats[sound], lons[sound])
    near = _is_near(middle, lats, lons)
    if not _is_near((0, 0), *map(np.array, middle)) and table.source.options.origin is None:
        for row in np.flatnonzero(null_island):
            table.reject(row, "has no position, only 0, 0")
    could_swap = (np.abs(lons) <= 90) & (np.abs(lats) <= 180)
    swapped = could_swap & ((np.abs(lats) > 90) | (~near & _is_near(middle, lons, lats)))
    for row in np.flatnonzero(swapped):
        advice = "" if sound.any() else f"; {SWAP_ADVICE}"
        cause = f"latitude {lats[row]:g} and longitude {lons[row]:g} look swapped{advice}"
        table.reject(row, cause)
    for row in np.flatnonzero(known & ~null_island & (~sound | ((np.abs(lons) > 180) & ~near))):
        advice = "" if sound.any() else f"; {SAY_WHAT_METRES}"
        cause = f"latitude {lats[row]:.10g}, longitude {lons[row]:.10g} is off the globe{advice}"
        table.reject(row, cause)
    return wrapped(lons)


def _middle(lats: Floats, lons: Floats) -> tuple[float, float]:
    """A real position in the thick of the rest."""
    if not lats.size:
        return math.nan, math.nan
    some_rows = range(0, lats.size, max(lats.size // 15, 1))
    row = max(some_rows, key=lambda n: _is_near((lats.item(n), lons.item(n)), lats, lons).sum())
    return lats[row], lons[row]


def _is_near(centre: tuple[float, float], lats: Floats, lons: Floats) -> NDArray[np.bool_]:
    with np.errstate(invalid="ignore"):
        east = np.abs((lons - centre[1] + 180) % 360 - 180)
        return np.asarray((np.abs(lats - centre[0]) < 1) & (east < 2))


def _angles(
    table: Table, columns: PositionColumns, axis: int, cells: dict[int, list[str]]
) -> Floats:
    index, letters = columns.indices[axis], columns.letters[axis]
    texts = cells[index]
    if letters is not None:
        texts = [text + letter for text, letter in zip(texts, cells[letters], strict=True)]
    if not "".join(texts).translate(_NOT_IN_A_PLAIN_NUMBER):
        try:
            return _finite(np.array([float(text or "nan") for text in texts]))
        except ValueError:
            pass  # the slow way names the row
    other_axis = ("lon", "lat")[axis != table.source.options.swap_lat_lon]

    def read(row: int, text: str) -> tuple[float, float]:
        degrees, lettered = angle(text)
        if lettered == other_axis:
            table.reject(
                row, f"{table.header[index]} is {text}: the two look swapped; {SWAP_ADVICE}"
            )
        return degrees, degrees

    return _each(table, index, texts, read)[0]


def _lengths(table: Table, index: int, texts: list[str]) -> Floats:
    """In metres from an origin. A stated crs has its own unit, which is left alone."""
    local = table.source.options.origin is not None
    unit = next((word for word in words(table.header[index]) if local and word in _LENGTHS), "m")
    units = {name: scaled(metres) for name, metres in _LENGTHS.items() if local or name == "m"}
    return np.array(quantities(table, index, texts, units, unit), dtype=float)


def _together(
    table: Table, index: int, cells: dict[int, list[str]], in_metres: bool
) -> tuple[Floats, Floats, str | None]:
    """Northward and eastward coordinates, and any EPSG code that the cells state."""
    codes: set[str | None] = set()
    unmarked: list[int] = []

    def read(row: int, text: str) -> tuple[float, float]:
        if point := stated_point(text):
            codes.add(point[2])
            return point[1], point[0]
        (first, first_axis), (second, second_axis) = pair(text)
        if first_axis == second_axis != "":
            raise ValueError(text)
        if not (first_axis or second_axis):
            unmarked.append(row)
        return (second, first) if first_axis == "lon" or second_axis == "lat" else (first, second)

    ys, xs = _each(table, index, cells[index], read)
    if unmarked and _is_lon_first(table, index, ys[unmarked], xs[unmarked], in_metres):
        ys[unmarked], xs[unmarked] = xs[unmarked], ys[unmarked]
    if len(codes - {None}) > 1:
        raise InputError(table.source.path, f"{table.header[index]} mixes several SRIDs")
    return ys, xs, next(filter(None, codes), None)


def _is_lon_first(
    table: Table, index: int, firsts: Floats, seconds: Floats, in_metres: bool
) -> bool:
    heading = table.header[index]
    if (said := says_lon_first(heading)) is not None:
        return said
    if in_metres or table.source.options.swap_lat_lon:
        return in_metres
    if np.median(np.abs(seconds)) > 90:
        return False  # the usual order, and the only one possible
    lon_first = bool(np.all((np.abs(firsts) > 90) & (np.abs(firsts) <= 180)))
    advice = "" if lon_first else "; if it is the other way round, set swap_lat_lon = true"
    order = "longitude, latitude" if lon_first else "latitude, longitude"
    table.source.note(f"read the column {heading!r} as {order}{advice}")
    return lon_first


def _each(
    table: Table, index: int, texts: list[str], read: Callable[[int, str], tuple[float, float]]
) -> tuple[Floats, Floats]:
    values = np.full((len(texts), 2), math.nan)
    for row, text in enumerate(texts):
        try:
            if typed_plainly(text).lower() not in BLANKS and text.upper() != "POINT EMPTY":
                values[row] = read(row, text)
        except ValueError:
            table.reject(row, f"{table.header[index]} is {text[:60]!r}, which is no coordinate")
    return values[:, 0], values[:, 1]


def _finite(values: Floats) -> Floats:
    if np.isinf(values).any():
        raise ValueError("too many digits")
    return values


def _look_like_degrees(ys: Floats, xs: Floats) -> bool:
    """Degrees lie close together and need many decimals, unlike the metres of a local grid."""
    known = np.isfinite(ys + xs) & ((ys != 0) | (xs != 0))
    ys, xs = ys[known], xs[known]
    if not ys.size or np.abs(ys).max() > 180 or np.abs(xs).max() > 180:
        return False
    both = np.concatenate([ys, xs])
    spread = max(np.ptp(ys), min(np.ptp(xs), np.ptp(xs % 360)))
    return bool(spread < _SITE_DEGREES and np.mean(np.abs(both - both.round(3)) > 1e-9) >= 0.5)


def _require_degrees(table: Table, columns: PositionColumns, ys: Floats, xs: Floats) -> None:
    y_name, x_name = (table.header[index] for index in columns.indices)
    says_metres = _LENGTHS.keys() & words(x_name)
    if says_metres or not _look_like_degrees(ys, xs):
        raise InputError(
            table.source.path,
            f"doesn't say what {x_name} and {y_name} are measured from; {SAY_WHAT_METRES}. "
            'If they are degrees, set crs = "EPSG:4326"',
        )
    table.source.note(
        f"took {x_name} and {y_name} for longitude and latitude; if they are metres, set origin"
    )


def _are_degrees_anyway(table: Table, columns: PositionColumns, ys: Floats, xs: Floats) -> bool:
    """One of several files may be in degrees, though the setting covers them all."""
    anyway = columns.kind != "x_y" and _look_like_degrees(ys, xs)
    if anyway:
        table.source.note("is in degrees already, so crs and origin are not applied to it")
    return anyway
