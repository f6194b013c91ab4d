"""Loads a site for drawing its routes: its `[paths]`, and all else but the routes that it has."""

from collections.abc import Iterator
from pathlib import Path

from msgspec.structs import replace

from controller.formats.extract.devices import is_device_heading
from controller.formats.extract.path_lines import PathFile, read_path_lines
from controller.formats.maps.features import FeatureSet
from controller.formats.opening import open_source
from controller.formats.site.loading import named_files, read_site_settings, site_from
from controller.formats.site.named_files import SiteFiles
from controller.formats.site.settings import PathsTable, SiteSettings
from controller.formats.site.vicinity import Vicinity
from controller.formats.site.zones import load_areas
from controller.formats.source import AdvisedError, Source
from controller.model.arguments import as_path
from controller.model.errors import InputError
from controller.model.paths import Paths, RoutingSite
from controller.model.settings import Charger
from controller.model.site import Itinerary


def load_routing_site(path: Path | str) -> RoutingSite:
    """Load the site file at `path` for `draw_routes`. Raises `InputError` as `load_site` does.

    It must have `[paths]`. The files of its `[itineraries]` need not exist.
    """
    files = SiteFiles(as_path(path))
    return routing_site_from(read_site_settings(files), files)


def routing_site_from(settings: SiteSettings, files: SiteFiles) -> RoutingSite:
    """Read the files that drawing routes needs, for settings that have been read already."""
    if (table := settings.paths) is None:
        raise InputError(
            files.path,
            "needs [paths], with depot = [latitude, longitude] and the file of the paths; "
            "on open ground, leave the file out",
        )
    depots = tuple(Itinerary("depot", (each,), settings.charger) for each in table.depots)
    paths = _paths(table, files, settings.charger, Vicinity(depots))
    # The routes that a vehicle may run are named only once they are drawn.
    vehicles = tuple(replace(each, itineraries=None) for each in settings.vehicles)
    bare = replace(settings, itineraries=None, vehicles=vehicles)
    try:
        site = site_from(bare, files, depots=depots)
    except AdvisedError as error:
        # On open ground there is nothing to tell a swap in the depot from one in a file.
        if table.file is None and "swap_lat_lon" in error.advised_keys:
            cause = f"latitude and longitude look swapped, either here or in {error.place}"
            remedy = "write the depot as [latitude, longitude], or set swap_lat_lon for that file"
            raise InputError(f"{files.path}: paths.depot", f"{cause}; {remedy}") from error
        raise
    return RoutingSite(
        site=site,
        charger=settings.charger,
        paths=paths,
        max_trips=settings.itineraries.max_trips if settings.itineraries else None,
    )


def routing_files_of(path: Path) -> tuple[list[Path], list[Path]]:
    """The files that drawing a site's routes reads, and the route files that the site has."""
    files = SiteFiles(path)
    settings = read_site_settings(files)
    areas = *settings.no_transmit, *(settings.paths.keep_out if settings.paths else ())
    inputs = named_files(files, settings.devices, settings.paths, *settings.fixed_chargers, *areas)
    try:
        routes = list(named_files(files, settings.itineraries))
    except InputError:  # they are yet to be drawn
        routes = []
    return [path, *inputs], routes


def _paths(table: PathsTable, files: SiteFiles, charger: Charger, vicinity: Vicinity) -> Paths:
    keep_out = load_areas(table.keep_out, files, "paths.keep_out", vicinity)
    if table.file is None:
        return Paths(depots=table.depots, keep_out=keep_out, stand_off_m=table.stand_off_m)
    found = list(_path_files(table, files, charger))
    lines = tuple(line for each in found for line in each.lines)
    ends = [line.points[0] for line in lines]
    if not any(map(vicinity.contains, ends)) and any(map(vicinity.contains_only_if_swapped, ends)):
        raise InputError(
            f"{files.path}: paths.depot",
            "latitude and longitude look swapped: write it as [latitude, longitude], or set "
            "swap_lat_lon = true in [paths] if the file is at fault",
        )
    is_osm = all(each.is_osm for each in found)
    return Paths(
        depots=table.depots,
        lines=lines,
        join=table.join and (bool(table.join_gap_m) or not is_osm),
        join_gap_m=table.join_gap_m or None,
        keep_out=keep_out,
    )


def _path_files(table: PathsTable, files: SiteFiles, charger: Charger) -> Iterator[PathFile]:
    profile = table.profile or ("rover" if charger.steering == "gps" else "car")
    for source in files.sources(table.file or (), "paths.file", table):
        found = read_path_lines(source, _opened(source), profile, table.private)
        if not found.lines:
            raise source.error_with_notes("has no lines to drive on")
        yield found


def _opened(source: Source) -> FeatureSet:
    feature_set = open_source(source, is_device_heading, shapes=("line",))
    if not isinstance(feature_set, FeatureSet):
        raise InputError(source.path, "is a table with no lines in it, so it holds no paths")
    return feature_set
