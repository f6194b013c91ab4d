"""Lines and areas kept as WKT in a column of a table, as GIS programs export them."""

import re
from dataclasses import replace

import shapely
from shapely.geometry import mapping

from controller.formats.maps.features import Drawing
from controller.formats.maps.geojson import read_geojson
from controller.formats.tables.table import Table
from controller.model.errors import InputError

_SHAPE = re.compile(r"(?:SRID=(\d+);)?\s*((?:MULTI)?(?:LINESTRING|POLYGON|POINT)\b.*)", re.I | re.S)


def wkt_column(table: Table) -> int | None:
    """The column of lines or areas, if there is one."""
    for index in range(len(table.header)):
        shapes = filter(None, map(_SHAPE.match, table.sample_of(index)))
        if any("(" in shape[2] and "POINT" not in shape[2][:10].upper() for shape in shapes):
            return index
    return None


def read_wkt_table(table: Table, index: int) -> Drawing:
    columns = table.take(range(len(table.header)))
    shapes = columns.pop(index)
    stated = next((found[1] for found in map(_SHAPE.match, shapes) if found), None)
    members = [
        {
            "geometry": _geometry(table, row, text),
            "properties": {table.header[n]: cells[row] for n, cells in columns.items()},
        }
        for row, text in enumerate(shapes)
    ]
    drawing = read_geojson(table.source, [members], stated)
    for feature in drawing.features:
        feature.number = table.lines[feature.number - 1]
    return replace(drawing, unit=table.unit)


def _geometry(table: Table, row: int, text: str) -> object:
    if not text:
        return None
    found = _SHAPE.match(text)
    geometry = shapely.from_wkt(found[2], on_invalid="ignore") if found else None
    if geometry is None:
        raise InputError(table.place(row), f"{text[:60]!r} is not a WKT point, line or polygon")
    return mapping(geometry)
