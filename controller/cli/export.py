"""`chargefleet export`: a plan, or the ledger's history, in the formats that other tools open."""

import re
from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer
from msgspec.structs import replace

from controller import planning
from controller.cli.export_history import HISTORY_TABLES
from controller.cli.output import JsonOption, print_to_stderr, show_result
from controller.cli.output_files import protect_inputs
from controller.formats.exports.features import plan_features
from controller.formats.exports.maps import as_geojson, as_gpx, as_kml
from controller.formats.exports.missions import (
    AUTOPILOT_ITEMS,
    as_qgc_plan,
    as_waypoints,
    mission_for,
)
from controller.formats.exports.sheets import as_csv, stop_sheet
from controller.formats.files.sqlite import is_database
from controller.formats.files.writing import make_folder, write_atomically
from controller.formats.plan_file import read_plan_file
from controller.formats.site.loading import files_of, load_site
from controller.formats.source import number_repeats
from controller.model.errors import InputError
from controller.model.plan import Plan
from controller.model.site import Site
from controller.model.text import clean_name, counted, some
from controller.model.validation import suggestion
from controller.station.ledger.database import ledger_of
from controller.station.queries.history import History


class ExportFormat(StrEnum):
    """The choices of `--format`. The last three come from a ledger, and the rest from a plan."""

    GEOJSON = "geojson"
    GPX = "gpx"
    KML = "kml"
    CSV = "csv"
    PLAN = "plan"
    WAYPOINTS = "waypoints"
    LEDGER = "ledger"
    MEASUREMENTS = "measurements"
    EVENTS = "events"


_MAPS = {ExportFormat.GEOJSON: as_geojson, ExportFormat.GPX: as_gpx, ExportFormat.KML: as_kml}
_MISSIONS = {ExportFormat.PLAN: as_qgc_plan, ExportFormat.WAYPOINTS: as_waypoints}
_BY_SUFFIX = {f".{each}": each for each in (*_MAPS, ExportFormat.CSV, *_MISSIONS)}


def export(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="SOURCE",
            help="A site file, a plan from `plan --json`, or a ledger or its folder.",
        ),
    ],
    target: Annotated[
        Path,
        typer.Argument(metavar="TARGET", help="The file to write, or a folder for missions."),
    ],
    chosen: Annotated[
        ExportFormat | None,
        typer.Option(
            "--format",
            help="What to write; by default as TARGET's extension says. Of a plan: geojson, gpx "
            "and kml are maps, csv is a stop sheet, and plan and waypoints are missions. Of "
            "history, as CSV: ledger, measurements and events.",
        ),
    ] = None,
    site_path: Annotated[
        Path | None,
        typer.Option("--site", metavar="SITE", help="The site of a saved plan, for its lines."),
    ] = None,
    trip: Annotated[
        str | None, typer.Option(metavar="ID", help="Write only this trip of the plan.")
    ] = None,
    round_number: Annotated[
        int | None,
        typer.Option("--round", metavar="N", help="Write only this round of the history."),
    ] = None,
    json_to: JsonOption = None,
) -> None:
    """Write a plan as a map, a stop sheet or missions; or the ledger, measurements or events.

    A site file is planned first, unless the format is one of history. The station may be running.

    chargefleet export site.toml plan.kml
    chargefleet export plan.json missions --site site.toml --format waypoints
    chargefleet export site.toml charged.csv --format ledger --round 3
    """
    kind = chosen or _infer_format(source, target)
    protect_inputs(_protected_files(source, site_path, target), target, json_to)
    if kind in HISTORY_TABLES:
        _refuse_unused(kind, {"--site": site_path, "--trip": trip})
        files = {target: as_csv(*HISTORY_TABLES[kind](History(ledger_of(source)), round_number))}
    else:
        _refuse_unused(kind, {"--round": round_number})
        plan, site = _load_plan(source, site_path, kind)
        files = dict(_plan_files(_select_trip(plan, trip), site, kind, target))
    for path, content in files.items():
        write_atomically(path, content)
    wrote = f"wrote {some(files, most=3) or 'nothing: no trip has a route'}"
    show_result([wrote], {"format": 1, "files": list(map(str, files))}, json_to)


def _infer_format(source: Path, target: Path) -> ExportFormat:
    kind = _BY_SUFFIX.get(target.suffix.lower())
    if kind is None:
        raise InputError(target, f"doesn't end in {', '.join(_BY_SUFFIX)}, so give --format")
    return ExportFormat.LEDGER if kind is ExportFormat.CSV and _is_ledger(source) else kind


def _protected_files(source: Path, site_path: Path | None, target: Path) -> Iterator[Path]:
    """The files that the export must not replace: all that it reads, and any database."""
    for given in filter(None, (source, site_path)):
        yield from files_of(given) if _is_site(given) else [given]
    if is_database(target):
        yield target


def _refuse_unused(kind: ExportFormat, flags: dict[str, object]) -> None:
    for flag, value in flags.items():
        if value is not None:
            raise InputError(flag, f"doesn't apply to --format {kind}")


def _is_site(path: Path) -> bool:
    return path.suffix.lower() == ".toml"


def _is_ledger(path: Path) -> bool:
    return path.is_dir() or is_database(path)


def _load_plan(
    source: Path, site_path: Path | None, kind: ExportFormat
) -> tuple[Plan, Site | None]:
    """Read a saved plan, or plan a site file. The site is None for a plan without `--site`."""
    if _is_ledger(source):
        raise InputError(source, f"is a ledger, whose formats are {', '.join(HISTORY_TABLES)}")
    if _is_site(source):
        site = load_site(source)
        for note in site.notes:
            _print_note(note)
        return planning.plan(site), site
    if site_path is not None:
        site = load_site(site_path)
        return read_plan_file(source, site), site
    plan = read_plan_file(source, None)
    if kind in _MAPS:
        _print_note("a plan holds only stops; for the routes and devices too, give --site")
    return plan, None


def _select_trip(plan: Plan, trip: str | None) -> Plan:
    if trip is None:
        return plan
    ids = [each.id for each in plan.trips]
    if trip not in ids:
        hint = suggestion(trip, ids) or f"; its trips are {some(ids)}"
        raise InputError("--trip", f"the plan has no trip {trip!r}{hint}")
    return replace(plan, trips=(plan.trips[ids.index(trip)],), unserved=())


def _plan_files(
    plan: Plan, site: Site | None, kind: ExportFormat, target: Path
) -> Iterator[tuple[Path, bytes]]:
    """The path and the content of each file that the export of a plan consists of."""
    if kind in _MAPS:
        yield target, _MAPS[kind](site.name if site else "plan", plan_features(plan, site))
    elif kind not in _MISSIONS:
        yield target, stop_sheet(plan)
    elif site is None:
        raise InputError("--site", "is needed, because a mission follows the site's lines")
    else:
        yield from _missions(plan, site, kind, target)


def _missions(
    plan: Plan, site: Site, kind: ExportFormat, target: Path
) -> Iterator[tuple[Path, bytes]]:
    """A mission file for each trip that has a route, which a fixed charger's has not."""
    routes = {each.id: each for each in site.itineraries if len(each.points) > 1}
    trips = [trip for trip in plan.trips if trip.itinerary in routes]
    missions = [
        mission_for(trip, routes[trip.itinerary], plan.ways.get(trip.itinerary)) for trip in trips
    ]
    if long := sum(len(mission.steps) > AUTOPILOT_ITEMS for mission in missions):
        _print_note(
            f"{counted(long, 'mission')} may not fit an autopilot: over {AUTOPILOT_ITEMS} items"
        )
    paths = _mission_paths([trip.id for trip in trips], kind, target)
    return zip(paths, map(_MISSIONS[kind], missions), strict=True)


def _mission_paths(trips: list[str], kind: ExportFormat, target: Path) -> list[Path]:
    """Choose a file for each trip's mission, and make their folder.

    They go in the target if it is a folder. Otherwise they go beside it, with each trip's id added
    to its name.
    """
    is_folder = target.is_dir() or not target.suffix
    if len(trips) == 1 and not is_folder:
        return [target]
    folder, start = (target, "trip") if is_folder else (target.parent, target.stem)
    suffix = f".{kind}" if is_folder else target.suffix
    names = number_repeats([re.sub(r"[^\w-]+", "_", trip)[:50].lower() for trip in trips])
    paths = [folder / f"{start}-{name}{suffix}" for name in names]
    make_folder(folder)
    alike = (each for each in folder.iterdir() if each.name.startswith(f"{start}-"))
    if stale := sorted({each for each in alike if each.suffix == suffix} - set(paths)):
        _print_note(f"these are left from before, and are not of this export: {some(stale)}")
    return paths


def _print_note(text: str) -> None:
    print_to_stderr(f"note: {clean_name(text)}")
