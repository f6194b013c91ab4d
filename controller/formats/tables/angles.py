"""Latitudes and longitudes as people write them, alone or in pairs."""

import re

from controller.formats.tables.numbers import number, typed_plainly

Angle = tuple[float, str]
"""Signed degrees, and the axis that a compass letter shows: `lat`, `lon` or nothing."""

_PART = r"\d+(?:[.,]\d+)?"
_SEXAGESIMAL = re.compile(
    rf"""(?P<before>[NSEW])?\ ?(?P<sign>[+-])?\ ?
    (?P<degrees>{_PART})\ ?(?:°|DEG|D)?
    (?:[ :-]?(?<![\d.,])(?P<minutes>{_PART})\ ?['M]?
       (?:[ :-]?(?<![\d.,])(?P<seconds>{_PART})\ ?(?:"|'')?)?)?
    \ ?(?P<after>[NSEW])?""",
    re.VERBOSE | re.ASCII,
)
_MARKS = str.maketrans("º˚*′‘´`″“”", "°°°''''\"\"\"")
_COMPASS = {"NORTH": "N", "SOUTH": "S", "EAST": "E", "WEST": "W"}
_LONGEST = 120

_WKT_POINT = re.compile(
    r"(?:SRID=(\d+);)?\s*(?:MULTI)?POINT\s*Z?M?\s*\(+\s*([^\s(),]+)\s+([^\s(),]+)[^(),]*\)+", re.I
)
_JSON_POINT = re.compile(r'\{.*"coordinates"\s*:\s*\[()\s*([^\s,\[]+)\s*,\s*([^\s,\]]+).*', re.S)
# From the surest separator to the least sure; a comma may also be a decimal mark.
_BETWEEN = (r"\s*[;|/]\s*", r",\s+", r"(?<=[NS])[\s,]*(?=\d)", r"[\s,]+(?=[EW]\s?\d)", r"\s+", ",")


def angle(cell: str) -> Angle:
    """From decimal degrees, or degrees, minutes and seconds. Raises `ValueError`."""
    text = _standard(cell)
    found = _SEXAGESIMAL.fullmatch(text)
    if not found:
        return number(text if " " not in text else "?"), ""
    parts = [part for part in found.group("degrees", "minutes", "seconds") if part]
    degrees, *rest = (float(part.replace(",", ".")) for part in parts)
    letter = found["before"] or found["after"] or ""
    if (
        any(part >= 60.0001 for part in rest)
        or not all(part.isdigit() for part in parts[:-1])
        or (found["before"] and found["after"])
        or (found["sign"] == "-" and letter in ("N", "E"))
    ):
        raise ValueError(cell)
    size = degrees + sum(part / 60**place for place, part in enumerate(rest, 1))
    axis = "" if not letter else "lat" if letter in "NS" else "lon"
    return -size if found["sign"] == "-" or letter in ("S", "W") else size, axis


def stated_point(cell: str) -> tuple[float, float, str | None] | None:
    """The x, y and any EPSG code of a point in WKT or GeoJSON."""
    found = _WKT_POINT.fullmatch(cell[:400]) or _JSON_POINT.fullmatch(cell[:400])
    return (number(found[2]), number(found[3]), found[1] or None) if found else None


def pair(cell: str) -> tuple[Angle, Angle]:
    """Two angles in one cell, in the order written. Raises `ValueError`."""
    last_line = cell.rpartition("\n")[2]  # open-data portals put an address above
    text = _standard(last_line).strip("()[] ")
    for separator in _BETWEEN:
        halves = re.split(separator, text)
        if len(halves) == 3 and "." in halves[0]:
            halves.pop()  # a height
        if len(halves) == 2:
            try:
                return angle(halves[0]), angle(halves[1])
            except ValueError:
                continue
    raise ValueError(cell)


def _standard(cell: str) -> str:
    if len(cell) > _LONGEST:
        raise ValueError(cell)
    text = " ".join(typed_plainly(cell).translate(_MARKS).split())
    text = re.sub(r"(?<=\d)s(?= ?[NSEWnsew]\b)", '"', text).upper()
    return re.sub("|".join(_COMPASS), lambda word: _COMPASS[word[0]], text).lstrip("'")
