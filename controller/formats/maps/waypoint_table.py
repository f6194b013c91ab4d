"""Reads a table of waypoints, or a logger's table of positions, as lines."""

import math
import re
from collections import defaultdict

import numpy as np

from controller.formats.maps.features import Feature, FeatureSet, PackedPoints, Timing, time_s
from controller.formats.tables.headings import heading_key
from controller.formats.tables.ids import id_candidates
from controller.formats.tables.numbers import parse_quantities
from controller.formats.tables.position_checks import check_positions, is_at_zero
from controller.formats.tables.position_columns import find_position_columns, has_positions
from controller.formats.tables.positions import read_positions
from controller.formats.tables.table import DataTable
from controller.model.arrays import Floats, Mask
from controller.model.text import counted
from controller.model.units import DAY_S, HOUR_S

_ORDER_KEYS = ("seq", "sequence", "order", "pointorder", "stopsequence", "vertexindex", "wpindex")
_ORDER_KEYS_OR_NAMES = ("wp", "waypoint", "waypointnumber", "waypointindex", "tracksegpointid")
_LINE_KEYS = ("route", "routeid", "routename", "itinerary", "trackname", "trackid", "trackfid")
_LINE_KEYS_IF_REPEATED = ("line", "path", "track", "trip", "tripid", "name", "id", "fid")
_PART_KEYS = ("tracksegid", "vertexpart", "segment")
_TIME_KEYS: tuple[str, ...] = ("time", "timestamp", "datetime", "timeutc", "utc", "utctime")
_TIME_KEYS += ("gpstime", "datetimeutc", "times", "timestampms", "timeusec", "unixtime")
_NO_FIX_VALUES = {"fix": (), "gpsfix": (), "fixquality": (), "fixtype": ("1",)}
"""The headings of a logger's column for the kind of fix, each with its own values for none."""
_COUNTER_KEYS = ("no", "nr")
_CLOCK = re.compile(r"(\d\d?):(\d\d):(\d\d(?:[.,]\d{1,9})?)(?: ?([AP])M)?", re.I)
_LATEST_S = 1e11
_FEWEST_LOGGED_ROWS, _LONGEST_LOGGED_STEP_S = 20, 5.0
_MOTION_KEYS = ("curvesize", "gimbal", "speed", "course", "bearing", "heading", "tracksegid")
"""How the headings start that only something that moves has."""


def states_needs(table: DataTable) -> bool:
    """Whether a table has a column that only devices have."""
    return any(heading_key(each).startswith(("demand", "capacity")) for each in table.header)


def states_order(table: DataTable) -> bool:
    """Whether a column numbers the rows as waypoints."""
    return _order_column(table) is not None and not states_needs(table)


def looks_like_waypoints(table: DataTable) -> bool:
    """Whether a table's headings show that it is a route, where nothing else says so.

    Litchi's tables are routes. Any other must have no ids, and one of these: an order column, time
    and speed columns, or rows that were logged steadily.
    """
    keys = list(map(heading_key, table.header))
    if states_needs(table):
        return False
    if any(key.startswith("curvesize") for key in keys):  # Litchi's
        return True
    moving = any(key.startswith(_MOTION_KEYS) for key in keys)
    time = table.find_column(*_TIME_KEYS)
    logged = time is not None and (moving or _is_logged_steadily(table.sample_cells(time)))
    not_names = _LINE_KEYS + _COUNTER_KEYS * logged
    named = any(keys[index] not in not_names for index in id_candidates(table))
    return (states_order(table) or logged) and not named and has_positions(table)


def _is_logged_steadily(times: list[str]) -> bool:
    """Whether rows follow each other as a logger writes them, too quickly for a survey."""
    steps_s = np.diff(_times_s(times))
    is_steady = (steps_s > 0) & (steps_s <= _LONGEST_LOGGED_STEP_S)
    return len(times) >= _FEWEST_LOGGED_ROWS and bool(is_steady.mean() > 0.9)


def read_waypoint_table(table: DataTable, points: PackedPoints | None = None) -> FeatureSet:
    """Read the rows as the points of a line, or of a line for each value in a column of routes.

    If the table holds the properties of a map's `points`, those give the positions.
    """
    columns = find_position_columns(table) if points is None else None
    order, line, part = _order_column(table), _line_column(table), table.find_column(*_PART_KEYS)
    time, fix = table.find_column(*_TIME_KEYS), table.find_column(*_NO_FIX_VALUES)
    cells = table.read_columns(
        [*(columns.every_index if columns else ()), order, line, part, time, fix]
    )
    if not table.line_numbers:
        return FeatureSet([])
    if columns:
        lats, lons = read_positions(table, columns, cells)
    elif points:
        lats, lons = np.array(points.lats), np.array(points.lons)
        for row in np.flatnonzero(np.isnan(lats + lons)).tolist():
            table.reject(row, "has no position")
    lons = check_positions(table, lats, lons)
    if time is not None:
        _leave_out_no_fix(table, np.isnan(lats + lons) | is_at_zero(lats, lons), fix, cells)
    ranks = [] if order is None else parse_quantities(table, order, cells[order])
    for row in (row for row, rank in enumerate(ranks) if rank is None):
        table.reject(row, "has no number to put it in order")
    lines: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for row in table.good_rows(advise_skipping=True):
        lines[tuple("" if n is None else cells[n][row] for n in (line, part))].append(row)
    features = []
    for (name, _), rows in lines.items():
        if ranks:
            _put_in_order(table, rows, ranks)
        path = list(zip(lats[rows].tolist(), lons[rows].tolist(), strict=True))
        timings = None if time is None else [Timing(_times_s([cells[time][n] for n in rows]))]
        number = table.line_numbers[rows[0]]
        features.append(Feature("line", [path], number, name, {}, bool(timings), timings))
    _note_reading(table, order, line)
    return FeatureSet(features, table.numbered_by)


def _leave_out_no_fix(
    table: DataTable, no_fix: Mask, fix: int | None, cells: dict[int, list[str]]
) -> None:
    """Leave out a log's rows with no position, and those that its column `fix` marks so."""
    if fix is not None:
        values = ("0", "none", "nofix", *_NO_FIX_VALUES[heading_key(table.header[fix])])
        marked = np.array([heading_key(cell) in values for cell in cells[fix]])
        no_fix |= marked & ~marked.all()  # a logger that doesn't know writes 0 throughout
    if no_fix.any() and not no_fix.all():
        table.leave_out(np.flatnonzero(no_fix).tolist())
        table.source.note(f"left out {counted(int(no_fix.sum()), 'row')} with no fix")


def _order_column(table: DataTable) -> int | None:
    index = table.find_column(*_ORDER_KEYS, *_ORDER_KEYS_OR_NAMES)
    cells = [] if index is None else table.sample_cells(index)
    return index if cells and all(cell.removesuffix(".0").isdecimal() for cell in cells) else None


def _line_column(table: DataTable) -> int | None:
    """The column that tells several lines apart, if there is one."""
    if name := table.source.options.id_column:
        return table.column_named_by(name, "id_column")
    if name is None and (index := table.find_column(*_LINE_KEYS)) is not None:
        return index
    for index in map(table.find_column, _LINE_KEYS_IF_REPEATED if name is None else ()):
        cells = [] if index is None else table.sample_cells(index)
        runs = 1 + sum(map(str.__ne__, cells, cells[1:]))
        # A logger's `track` is its course, which comes back to earlier values.
        if len(cells) == len(table.sample) and runs == len(set(cells)) <= len(cells) / 2:
            return index
    return None


def _put_in_order(table: DataTable, rows: list[int], ranks: list[float | None]) -> None:
    """Sort a line's rows. Numbers that repeat show several lines that nothing tells apart."""
    if len({ranks[row] for row in rows}) < len(rows):
        cause = "repeats a waypoint's number; if it holds several routes, name their column"
        raise table.source.error_with_notes(f"{cause} with id_column", ["id_column"])
    rows.sort(key=lambda row: ranks[row] or 0)


def _times_s(cells: list[str]) -> Floats:
    """Times from timestamps, counts, or else times of day, whatever date stands before them."""
    times_s = np.array([_time_s(cell) for cell in cells])
    if np.isfinite(times_s).any():
        return times_s
    times_s = np.array([_time_of_day_s(cell) for cell in cells])
    known = np.isfinite(times_s)
    times_s[known] = np.unwrap(times_s[known], period=DAY_S)
    return times_s


def _time_s(cell: str) -> float:
    """A timestamp, a count of seconds, or Unix time in any unit down to ROS's nanoseconds."""
    try:
        count = float(cell)
    except ValueError:
        return time_s(cell)
    while _LATEST_S < count < math.inf:
        count /= 1000
    return count if math.isfinite(count) else math.nan


def _time_of_day_s(cell: str) -> float:
    if not (found := _CLOCK.search(cell)):
        return math.nan
    hours, minutes, seconds = (float(each.replace(",", ".")) for each in found.groups()[:3])
    if found[4]:
        hours = hours % 12 + 12 * (found[4].upper() == "P")
    return HOUR_S * hours + 60 * minutes + seconds


def _note_reading(table: DataTable, order: int | None, line: int | None) -> None:
    how = "as they are listed" if order is None else f"by {table.header[order]!r}"
    each = "a route" if line is None else f"a route for each {table.header[line]!r}"
    table.source.note(f"took its rows for the waypoints of {each}, in order {how}")
