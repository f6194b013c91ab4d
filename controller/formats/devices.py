"""Devices, from the rows of a table or the points of a map."""

import math
from dataclasses import dataclass

from controller.formats.maps.features import Drawing
from controller.formats.points import SKIP_ADVICE, as_table, is_charger, read_points
from controller.formats.source import Source, counted, printable
from controller.formats.tables.headers import squeezed, words
from controller.formats.tables.ids import is_id_heading
from controller.formats.tables.numbers import Units, quantities, scaled
from controller.formats.tables.position_columns import is_position_heading
from controller.formats.tables.table import Table
from controller.model.errors import InputError
from controller.model.site import Device

_JOULES = {"J": 1, "mJ": 1e-3, "kJ": 1e3, "MJ": 1e6, "Wh": 3600, "mWh": 3.6, "kWh": 3.6e6}
_ENERGY: Units = {
    **{unit: scaled(joules) for unit, joules in _JOULES.items()},
    **{unit.lower(): scaled(joules) for unit, joules in _JOULES.items() if unit != "MJ"},
    **dict.fromkeys(("joule", "joules"), float),
    "uj": scaled(1e-6),
}
_POWER: Units = {"w": float, "mw": scaled(1e-3), "uw": scaled(1e-6)}
_DEMAND_WORDS = {"demand", "energy", "need", "needed", "required", "per", "round", "in"}
_NOT_ENERGY = {"mah", "ah", "w", "kw", "mw", "cal", "kcal", "percent"}
_PRIORITIES = {"low": "-1", "normal": "0", "medium": "0", "high": "1", "critical": "2"}
_LARGEST = 1e15


@dataclass(frozen=True)
class DeviceFile:
    devices: list[Device]
    """Where a row states no demand or no drain, that is NaN."""
    table: Table
    rows: list[int]
    numbered: bool

    def place(self, index: int) -> str:
        return self.table.place(self.rows[index])


def is_heading(cell: str) -> bool:
    return is_position_heading(cell) or is_id_heading(cell) or "demand" in words(cell)


def devices_of(source: Source, opened: Drawing | Table) -> DeviceFile:
    if isinstance(opened, Table):
        table, features = opened, None
    else:
        features = [each for each in opened.of("point") if not is_charger(each)]
        table = as_table(source, opened, features)
    demand, drain = _demand_column(table), _column(table, "drain", *(f"drain{u}" for u in _POWER))
    priority, hardware = _column(table, "priority"), _column(table, "hardware", "hardwareclass")
    points = read_points(table, features, also=(demand, drain, priority, hardware))
    demands_j = _demands_j(table, demand, points.cells)
    drains_w = _drains_w(table, drain, points.cells)
    priorities = _priorities(table, priority, points.cells)
    classes = [""] * len(points.ids) if hardware is None else map(printable, points.cells[hardware])
    columns = points.ids, points.lats, points.lons, demands_j, priorities, drains_w, classes
    devices = [Device(*values) for values in zip(*columns, strict=True)]
    rows = table.good_rows(SKIP_ADVICE)
    return DeviceFile([devices[row] for row in rows], table, rows, points.numbered)


def _column(table: Table, *names: str) -> int | None:
    return next((n for n, heading in enumerate(table.header) if squeezed(heading) in names), None)


def _demand_column(table: Table) -> int | None:
    if (name := table.source.options.demand_column) is not None:
        return table.named(name, "demand_column")
    found = [n for n, heading in enumerate(table.header) if _is_demand(heading)]
    found = found or [n for n, heading in enumerate(table.header) if _is_energy(heading)]
    if len(found) > 1:
        names = " and ".join(table.header[index] for index in found)
        raise InputError(table.source.path, f"{names} could each be the demand; set demand_column")
    if found and words(table.header[found[0]])[0] != "demand":
        heading = table.header[found[0]]
        table.source.note(f"took demand from {heading!r}; if it isn't that, set ignore_columns")
    return found[0] if found else None


def _is_demand(heading: str) -> bool:
    """Demand with a unit, or alone; not the likes of `demand_zone`."""
    said = _demand_words(heading)
    return "demand" in said and bool(
        said <= _DEMAND_WORDS or said & {*_ENERGY, *_NOT_ENERGY} or "(" in heading
    )


def _is_energy(heading: str) -> bool:
    said = _demand_words(heading)
    return bool(
        said & _ENERGY.keys() and said & _DEMAND_WORDS and said <= {*_DEMAND_WORDS, *_ENERGY}
    )


def _demand_words(heading: str) -> set[str]:
    unit = squeezed(heading).removeprefix("demand")
    return (
        {"demand", unit} if unit != squeezed(heading) and unit in _ENERGY else set(words(heading))
    )


def _demand_unit(table: Table, heading: str) -> str:
    if unit := table.source.options.demand_unit:
        return unit
    said = _demand_words(heading)
    if "MJ" in heading and not heading.isupper():
        cause = f'{heading} could be milli or mega; set demand_unit to "mJ" or "MJ"'
        raise InputError(table.source.path, cause)
    if len(units := said & _ENERGY.keys()) == 1:
        return units.pop()
    if said - _DEMAND_WORDS:
        cause = f"{heading} is not in J, mJ or Wh; name its unit in the header, or set demand_unit"
        raise InputError(table.source.path, cause)
    table.source.note(f"took {heading!r} to be in joules; if it isn't, set demand_unit")
    return "j"


def _demands_j(table: Table, index: int | None, cells: dict[int, list[str]]) -> list[float]:
    if index is None:
        return [math.nan] * len(table.lines)
    heading = table.header[index]
    values = quantities(table, index, cells[index], _ENERGY, _demand_unit(table, heading))
    for row, value in enumerate(values):
        if value is not None and not 0 <= value <= _LARGEST:
            table.reject(row, f"{heading} must be 0 or more, not {cells[index][row]}")
    if idle := values.count(0):
        table.source.note(f"plans leave out the {counted(idle, 'device')} whose demand is 0")
    return [math.nan if value is None else value for value in values]


def _drains_w(table: Table, index: int | None, cells: dict[int, list[str]]) -> list[float]:
    if index is None:
        return [math.nan] * len(table.lines)
    unit = squeezed(table.header[index]).removeprefix("drain") or "w"
    values = quantities(table, index, cells[index], _POWER, unit)
    for row, value in enumerate(values):
        if value is not None and not 0 <= value <= _LARGEST:
            table.reject(row, f"{table.header[index]} must be 0 or more, not {cells[index][row]}")
    return [math.nan if value is None else value for value in values]


def _priorities(table: Table, index: int | None, cells: dict[int, list[str]]) -> list[float]:
    if index is None:
        return [0.0] * len(table.lines)
    as_numbers = [_PRIORITIES.get(cell.lower(), cell) for cell in cells[index]]
    return [value or 0.0 for value in quantities(table, index, as_numbers)]
