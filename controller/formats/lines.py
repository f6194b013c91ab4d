"""The lines that vehicles can drive, from the features of a file."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from controller.formats.maps.features import Drawing, Feature
from controller.formats.projection import SAY_WHAT_METRES
from controller.formats.settings_faults import suggestion
from controller.formats.source import Source, counted, printable, some
from controller.formats.stitching import TOUCHING_M, Piece, at_shared_ends, in_sequence
from controller.formats.tables.headers import squeezed
from controller.formats.trip_settings import TripSettings, settings_in
from controller.model.errors import InputError
from controller.model.geometry import LatLon

_OSM_WAY = re.compile(r"(?:way/|w)\d+")
_LONGEST_LEG_DEGREES = 9.0
"""About 1,000 km. A longer leg shows metres that were taken for degrees, or a broken point."""


@dataclass(frozen=True)
class Line:
    name: str
    """Several lines may share it."""
    points: tuple[LatLon, ...]
    settings: TripSettings
    """What the feature's properties say."""


def lines_of(source: Source, drawing: Drawing) -> list[Line]:
    features = drawing.of("line")
    if not features and not drawing.of("point") and (features := drawing.of("area")):
        source.note("has no lines, so the outline of each area is taken as a loop")
    if source.options.routes and not drawing.filtered:
        features = _chosen(source, drawing, features)
    settings = {id(each): settings_in(source, drawing, each) for each in features}
    groups: dict[object, list[Piece]] = defaultdict(list)
    for feature in features:
        mergeable = drawing.cut_up and source.options.join and feature.shape == "line"
        kin = (_is_way(feature) or _name(source, drawing, feature), settings[id(feature)])
        groups[kin if mergeable else id(feature)] += _pieces(source, drawing, feature)
    lines = [
        Line(_joint_name(source, drawing, piece), points, settings[id(piece.features[0])])
        for pieces in groups.values()
        for piece in _joined(source, drawing, pieces)
        if len(points := tuple(point for point, _ in groupby(piece.points))) > 1
    ]
    drawn = {line.name for line in lines}
    names = (_name(source, drawing, each) for each in features if _has_no_length(each))
    if empty := [name if name not in drawn else f"a part of {name}" for name in names]:
        source.note(f"left out {counted(len(empty), 'line')} of no length: {some(empty)}")
    return lines


def _chosen(source: Source, drawing: Drawing, features: list[Feature]) -> list[Feature]:
    wanted = [str(name) for name in source.options.routes]
    names = [_name(source, drawing, feature) for feature in features]
    if features and not set(wanted) & set(names):
        hint = suggestion(wanted[0], names) or f"; it has {some(dict.fromkeys(names))}"
        raise InputError(source.path, f"has no line {some(map(repr, wanted))}{hint}")
    if features and (absent := [name for name in wanted if name not in names]):
        source.note(f"has no line {some(map(repr, absent))}")
    return [feature for feature, name in zip(features, names, strict=True) if name in wanted]


def _pieces(source: Source, drawing: Drawing, feature: Feature) -> list[Piece]:
    pieces = []
    for part in filter(None, feature.parts):
        points = _without_glitches(source, drawing, feature, part)
        pieces.append(Piece(points + points[:1] * (feature.shape == "area"), [feature]))
    joined, _ = in_sequence(pieces, TOUCHING_M, may_turn=False)
    return [piece for piece in joined if len(set(piece.points)) > 1 or source.options.join_gap_m]


def _without_glitches(
    source: Source, drawing: Drawing, feature: Feature, points: list[LatLon]
) -> list[LatLon]:
    if not _has_leap(points):
        return points
    name = _name(source, drawing, feature)
    fixed = [point for point in points if point != (0, 0)]
    if len(fixed) < 2 or _has_leap(fixed):
        cause = f"{name!r} has a leg of over 1,000 km. If it isn't in degrees, {SAY_WHAT_METRES}"
        raise InputError(source.path, cause)
    source.note(f"left out {counted(len(points) - len(fixed), 'point')} of {name!r} at 0, 0")
    return fixed


def _has_leap(points: list[LatLon]) -> bool:
    lats, lons = np.array(points).T
    east = ((np.diff(lons) + 180) % 360 - 180) * np.cos(np.radians(lats[1:]))
    return bool((np.hypot(np.diff(lats), east) > _LONGEST_LEG_DEGREES).any())


def _has_no_length(feature: Feature) -> bool:
    return all(point == part[0] for part in feature.parts for point in part)


def _joined(source: Source, drawing: Drawing, pieces: list[Piece]) -> list[Piece]:
    if not pieces or (len(pieces) == 1 and len(pieces[0].features) == 1):
        return pieces
    name = _joint_name(source, drawing, pieces[0])
    features = {id(feature) for piece in pieces for feature in piece.features}
    before = len(pieces)
    if drawing.cut_up and source.options.join:
        pieces = at_shared_ends(pieces)
    if len(features) > 1 and len(pieces) < before:
        source.note(
            f"joined {len(features):,} features of {name!r} where their ends meet; "
            "to keep them apart, set join = false"
        )
    if source.options.join_gap_m:
        pieces, gaps_m = in_sequence(pieces, source.options.join_gap_m, may_turn=drawing.cut_up)
        if invented := [gap_m for gap_m in gaps_m if gap_m > TOUCHING_M]:
            source.note(
                f"closed {counted(len(invented), 'gap')} in {name!r} with invented straight legs, "
                f"the longest {max(invented):,.1f} m"
            )
    if len(pieces) > 1:
        source.note(
            f"{name!r} is in {len(pieces):,} separate parts, each an itinerary of its own; "
            "to join parts across gaps, set join_gap_m"
        )
    return pieces


def _is_way(feature: Feature) -> bool:
    """OpenStreetMap cuts a line wherever a tag changes, and names only some of the pieces."""
    properties = feature.properties
    ids = (properties.get(key) for key in ("@id", "id", "feature_id", "full_id"))
    return "osm_id" in properties or any(
        isinstance(each, str) and _OSM_WAY.fullmatch(each) for each in ids
    )


def _name(source: Source, drawing: Drawing, feature: Feature) -> str:
    """The file's own name stands in for a feature that has none."""
    column = source.options.id_column
    if column and drawing.cut_up:
        values = {squeezed(key): value for key, value in feature.properties.items()}
        if values.get(squeezed(column)) in (None, ""):
            cause = f"has no {column!r}, which id_column names; it has {some(feature.properties)}"
            raise InputError(f"{source.path}, {drawing.unit} {feature.number}", cause)
        return printable(str(values[squeezed(column)]))
    name = "" if _OSM_WAY.fullmatch(feature.name) and _is_way(feature) else printable(feature.name)
    return name or printable(source.path.stem) or "line"


def _joint_name(source: Source, drawing: Drawing, piece: Piece) -> str:
    names = Counter(_name(source, drawing, feature) for feature in piece.features)
    return max(names, key=lambda name: (name != source.path.stem, names[name]))
