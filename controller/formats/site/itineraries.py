"""Loads a site's itineraries, fixed chargers included, each with its settings."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from fnmatch import fnmatchcase
from typing import Any

from msgspec.structs import replace

from controller.formats.extract.devices import is_device_heading
from controller.formats.extract.fixed_chargers import chargers_from_features, chargers_from_table
from controller.formats.extract.points import charger_features, properties_table
from controller.formats.extract.routes import RouteLine, read_routes
from controller.formats.extract.trip_settings import (
    ITINERARY_KEYS,
    TRIP_KEYS,
    TripSettings,
    stated_values,
)
from controller.formats.maps.features import FeatureSet
from controller.formats.maps.waypoint_table import read_waypoint_table, states_needs, states_order
from controller.formats.opening import open_source
from controller.formats.site.devices import check_hardware
from controller.formats.site.named_files import SiteFiles
from controller.formats.site.settings import FixedChargerEntry, SiteSettings
from controller.formats.site.timetables import TimetabledLine, Timetables
from controller.formats.source import ReadOptions, Source, number_repeats
from controller.model.errors import InputError
from controller.model.geometry import LatLon
from controller.model.site import Itinerary
from controller.model.text import clean_name, counted, some
from controller.model.validation import suggestion


class ItineraryIndex:
    """Finds itineraries by an id, by the name that several parts share, or by a pattern."""

    def __init__(self, ids: list[str]) -> None:
        self._by_name: dict[str, list[str]] = defaultdict(list)
        for each in ids:
            self._by_name[re.sub(r"#\d+$", "", each)].append(each)
        self._by_name |= {each: [each] for each in ids}
        self._ids = ids

    def find(self, name: str) -> list[str]:
        return self._by_name.get(name) or [each for each in self._ids if fnmatchcase(each, name)]

    def matching(self, name: str, place: str) -> list[str]:
        """The ids that `name` selects. Raises an `InputError` at `place` if there are none."""
        if not (found := self.find(name)):
            hint = suggestion(name, self._ids) or f"; the ids are {some(self._ids)}"
            raise InputError(place, f"there is no itinerary {name!r}{hint}")
        return found


def load_itineraries(
    settings: SiteSettings, files: SiteFiles, timetables: Timetables
) -> tuple[tuple[Itinerary, ...], dict[str, tuple[str, ...]]]:
    """Read the routes and fixed chargers. Also return, by key, the ids of those that state it.

    Each one's settings are the site's defaults, then its own properties, then the overrides.
    """
    check_hardware(settings, settings.charger.hardware, f"{files.path}: charger.hardware")
    lines = [*_routes(settings, files, timetables)]
    for number, entry in enumerate(settings.fixed_chargers, 1):
        lines += _fixed_chargers(entry, files, f"fixed_chargers[{number}]")
    ids = number_repeats([line.name for line in lines])
    if renamed := [each for each, line in zip(ids, lines, strict=True) if each != line.name]:
        files.notes.add(files.path, f"itineraries that share a name are numbered: {some(renamed)}")
    own = {each: stated_values(line.settings) for each, line in zip(ids, lines, strict=True)}
    overrides, place = stated_overrides(settings), f"{files.path}: itineraries.overrides"
    overridden = overridden_values(overrides, ids, place, required=overrides)
    values = {
        each: _defaults(settings, line) | own[each] | overridden[each]
        for each, line in zip(ids, lines, strict=True)
    }
    for each, stated in values.items():
        check_hardware(settings, stated.get("hardware", ""), f"{files.path}: itinerary {each!r}")
    itineraries = tuple(
        _itinerary(settings, each, line, values[each])
        for each, line in zip(ids, lines, strict=True)
    )
    stating = {key: tuple(each for each in ids if key in own[each]) for key in TRIP_KEYS}
    return itineraries, {key: found for key, found in stating.items() if found}


def stated_overrides(settings: SiteSettings) -> dict[str, dict[str, Any]]:
    """The values in `[itineraries.overrides]`, by the id or pattern that they are for."""
    overrides = settings.itineraries.overrides if settings.itineraries else {}
    return {name: stated_values(each) for name, each in overrides.items()}


def overridden_values(
    overrides: dict[str, dict[str, Any]], ids: list[str], place: str, *, required: Collection[str]
) -> dict[str, dict[str, Any]]:
    """What the overrides set for each id. Those that are `required` must match an itinerary.

    Patterns apply first, in the order written, so that an exact id wins.
    """
    index = ItineraryIndex(ids)
    values: dict[str, dict[str, Any]] = {each: {} for each in ids}
    for name in sorted(overrides, key=lambda name: name in values):
        for each in index.matching(name, place) if name in required else index.find(name):
            values[each] |= overrides[name]
    return values


def inherited_keys(points: Sequence[LatLon]) -> tuple[str, ...]:
    """The keys that a line inherits from `[itineraries]`.

    A fixed charger inherits only the limit on trips, since what a route costs says nothing of it.
    """
    return ITINERARY_KEYS if len(points) > 1 else ("max_trips",)


def _routes(
    settings: SiteSettings, files: SiteFiles, timetables: Timetables
) -> Iterator[RouteLine]:
    """Yield the lines of the route files, and the points in them that are fixed chargers."""
    if (table := settings.itineraries) is None:
        return
    device_paths = {
        source.path for source in files.sources(settings.devices.file, "devices.file", table)
    }
    for source in files.sources(table.file, "itineraries.file", table):
        feature_set = open_source(source, is_device_heading, shapes=("line",))
        if not isinstance(feature_set, FeatureSet):
            if source.path in device_paths or states_needs(feature_set):
                raise InputError(source.path, "is a table of devices, so it holds no routes")
            feature_set = read_waypoint_table(feature_set)
        elif not (feature_set.lines or source.path in device_paths):
            feature_set = _through_waypoints(source, feature_set)
        points = feature_set.points
        chargers = chargers_from_features(
            source, feature_set, charger_features(source, feature_set)
        )
        if not (lines := read_routes(source, feature_set) + chargers):
            raise _no_routes_error(source, len(points))
        if len(points) > len(chargers) and source.path not in device_paths:
            source.note(
                f"left out {counted(len(points) - len(chargers), 'point')}; "
                "a point is a fixed charger if it has a cost_j or power_w property"
            )
        yield from timetables.applied(source, lines)


def _through_waypoints(source: Source, feature_set: FeatureSet) -> FeatureSet:
    """The lines through a map's points if a property puts them in order, or else the map itself."""
    table = properties_table(source, feature_set, feature_set.points)
    if states_order(table) and not charger_features(source, feature_set):
        return read_waypoint_table(table, feature_set.points)
    return feature_set


def _no_routes_error(source: Source, points: int) -> InputError:
    if points:
        return InputError(
            source.path,
            f"has no lines, only {counted(points, 'point')}; "
            "name it in [devices] or [[fixed_chargers]], or draw a route through them",
        )
    return source.error_with_notes("has no lines")


def _fixed_chargers(entry: FixedChargerEntry, files: SiteFiles, key: str) -> Iterator[RouteLine]:
    """Yield the chargers of one entry. A point's own settings win over the entry's."""
    if entry.id is not None and entry.lat is not None and entry.lon is not None:
        yield RouteLine(clean_name(entry.id), ((entry.lat, entry.lon),), entry)
    options = ReadOptions(crs=entry.crs, origin=entry.origin, id_column=entry.id_column)
    for source in files.sources(entry.file or (), f"{key}.file", options):
        opened = open_source(source, is_device_heading, shapes=("point",))
        lines = (
            chargers_from_features(source, opened, opened.points)
            if isinstance(opened, FeatureSet)
            else chargers_from_table(opened)
        )
        if not lines:
            raise InputError(source.path, "has no points")
        for line in lines:
            yield RouteLine(
                line.name,
                line.points,
                TripSettings(**stated_values(entry) | stated_values(line.settings)),
            )


def _defaults(settings: SiteSettings, line: RouteLine) -> dict[str, Any]:
    keys = inherited_keys(line.points) if settings.itineraries else ()
    return {key: getattr(settings.itineraries, key) for key in keys}


def _itinerary(
    settings: SiteSettings, name: str, line: RouteLine, values: dict[str, Any]
) -> Itinerary:
    itinerary_values = {key: value for key, value in values.items() if key in ITINERARY_KEYS}
    charger_values = {key: value for key, value in values.items() if key not in ITINERARY_KEYS}
    if isinstance(line, TimetabledLine):  # the way back is a departure of its own
        itinerary_values |= {"departures": line.departures, "one_way": True}
    charger = replace(settings.charger, **charger_values)
    return Itinerary(name, line.points, charger, drawn_for=line.drawn_for, **itinerary_values)
