"""Lines and areas in a column of a table: WKT from GIS programs, or GeoJSON from data portals."""

import json
import re
from dataclasses import replace

import shapely
from shapely.geometry import mapping

from controller.formats.maps.features import Drawing
from controller.formats.maps.geojson import read_geojson
from controller.formats.tables.table import Table
from controller.model.errors import InputError

_WKT = re.compile(r"(?:SRID=(\d+);)?\s*((?:MULTI)?(?:LINESTRING|POLYGON|POINT).*)", re.I | re.S)
_CELLS = {
    shape: re.compile(
        rf'(?:SRID=\d+;)?\s*(?:MULTI)?{kind}[ ZM]*\(|\{{.*"(?:Multi)?{kind}"', re.I | re.S
    )
    for shape, kind in (("line", "LineString"), ("area", "Polygon"))
}


def geometry_column(table: Table, shape: str) -> int | None:
    """The first column that holds a `line`, or an `area`."""
    columns = (index for index, heading in enumerate(table.header) if heading)
    return next((n for n in columns if any(map(_CELLS[shape].match, table.sample_of(n)))), None)


def read_geometry_table(table: Table, index: int) -> Drawing:
    columns = table.take(range(len(table.header)))
    shapes = columns.pop(index)
    stated = next((found[1] for found in map(_WKT.match, shapes) if found), None)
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
    try:
        if found := _WKT.match(text):
            return mapping(shapely.from_wkt(found[2]))
        return json.loads(text) if text else None
    except (ValueError, RecursionError, shapely.errors.ShapelyError):
        cause = f"{text[:60]!r} is not a point, line or polygon in WKT or GeoJSON"
        raise InputError(table.place(row), cause) from None
