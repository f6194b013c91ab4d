"""`chargefleet inspect`: what is read from a file, and which guesses are made."""

import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Annotated

import typer
from msgspec import Struct

from controller.cli.output import JsonOption, show_result
from controller.cli.output_files import protect_inputs
from controller.cli.read_flags import flag_advice, non_default_options, with_read_flags
from controller.formats.extract.contents import read_contents
from controller.formats.extract.readings import ReadingRow
from controller.formats.site.loading import files_of, load_site
from controller.formats.source import ReadOptions, Source, number_repeats
from controller.model.errors import InputError
from controller.model.geometry import LatLon
from controller.model.site import Device, is_loop, line_length_m
from controller.model.text import clean_name, counted, si

_MAX_ROWS = 12


class ItinerarySummary(Struct, frozen=True):
    """One line that was read. `points` is the number of its points."""

    id: str
    length_m: float
    points: int
    loop: bool


class DeviceSummary(Struct, frozen=True, omit_defaults=True, gc=False):
    """One device that was read. `demand_j` is None if the file gives none."""

    id: str
    lat: float
    lon: float
    demand_j: float | None = None


class Inspection(Struct, frozen=True, kw_only=True):
    """All that was read from a file. This is the command's JSON."""

    format: int = 1
    itineraries: list[ItinerarySummary]
    devices: list[DeviceSummary]
    areas: int
    readings: tuple[ReadingRow, ...] = ()
    notes: list[str]


@with_read_flags()
def inspect(
    path: Annotated[
        Path, typer.Argument(metavar="FILE", help="Routes, devices, readings or a site file.")
    ],
    every_row: Annotated[
        bool,
        typer.Option(
            "--all", help="List every route and device, and not only the first 12 of each."
        ),
    ] = False,
    json_to: JsonOption = None,
    *,
    options: ReadOptions,
) -> None:
    """Show what is read from a file, and which guesses are made.

    chargefleet inspect sensors.xlsx
    chargefleet inspect survey.csv --crs EPSG:32633 --id-column tag --all
    """
    if path.suffix.lower() == ".toml":
        inspection, advice = _inspect_site(path, options), list[str]()
        protect_inputs(files_of(path), json_to)
    else:
        source = Source(path, options)
        inspection = _inspect_file(source)
        advice = flag_advice(source.notes.advised_keys())
        protect_inputs([path], json_to)
    lines = _text_lines(path, inspection, most=None if every_row else _MAX_ROWS)
    show_result([*lines, *advice], inspection, json_to)


def _inspect_site(path: Path, options: ReadOptions) -> Inspection:
    if keys := non_default_options(options):
        raise InputError(path, f"is a site file, so write {', '.join(keys)} in it, not as a flag")
    site = load_site(path)
    return Inspection(
        itineraries=[_itinerary(each.id, each.points) for each in site.itineraries],
        devices=_devices(site.devices),
        areas=len(site.no_transmit),
        notes=list(site.notes),
    )


def _inspect_file(source: Source) -> Inspection:
    contents = read_contents(source)
    ids = number_repeats([line.name for line in contents.lines])
    return Inspection(
        itineraries=[*map(_itinerary, ids, (line.points for line in contents.lines))],
        devices=_devices(contents.devices),
        areas=contents.areas,
        readings=contents.readings,
        notes=list(dict.fromkeys(source.notes)),
    )


def _itinerary(name: str, points: tuple[LatLon, ...]) -> ItinerarySummary:
    loop = len(points) > 1 and is_loop(points)
    return ItinerarySummary(name, line_length_m(points), len(points), loop)


def _devices(devices: Iterable[Device]) -> list[DeviceSummary]:
    return [
        DeviceSummary(
            each.id, each.lat, each.lon, None if math.isnan(each.demand_j) else each.demand_j
        )
        for each in devices
    ]


def _text_lines(path: Path, inspection: Inspection, most: int | None) -> Iterator[str]:
    counts = {
        "itinerary": len(inspection.itineraries),
        "device": len(inspection.devices),
        "area": inspection.areas,
        "reading": len(inspection.readings),
    }
    totals = ", ".join(counted(count, noun) for noun, count in counts.items() if count)
    yield clean_name(f"{path}: {totals}")
    heading = f"{'length':>12}{'points':>9}  {'kind':<7}itinerary"
    yield from _table_lines(
        heading, [*map(_itinerary_row, inspection.itineraries[:most])], counts["itinerary"]
    )
    heading = f"{'lat':>12}{'lon':>14}{'demand':>11}  device"
    yield from _table_lines(
        heading, [*map(_device_row, inspection.devices[:most])], counts["device"]
    )
    heading = f"{'line':>12}{'distance':>12}{'sent':>12}{'received':>14}"
    yield from _table_lines(
        heading, [*map(_reading_row, inspection.readings[:most])], counts["reading"]
    )
    yield ""
    own = f"{path}: "
    yield from (f"note: {clean_name(note.removeprefix(own))}" for note in inspection.notes)
    if not inspection.notes:
        yield "Nothing was guessed."


def _table_lines(heading: str, rows: Sequence[str], count: int) -> Iterator[str]:
    """A table of `rows`, and a line that says how many of all `count` were left out."""
    if rows:
        yield from ("", heading, *rows)
    if count > len(rows):
        yield f"  and {count - len(rows):,} more, which --all lists"


def _itinerary_row(found: ItinerarySummary) -> str:
    kind = "fixed" if found.points == 1 else "loop" if found.loop else "line"
    return f"{found.length_m:>10,.1f} m{found.points:>9,}  {kind:<7}{found.id}"


def _device_row(found: DeviceSummary) -> str:
    demand = "-" if found.demand_j is None else si(found.demand_j, "J")
    return f"{found.lat:>12.7f}{found.lon:>14.7f}{demand:>11}  {found.id}"


def _reading_row(row: ReadingRow) -> str:
    received = si(row.rx_power_w, "W") if row.rx_power_w else "below floor"
    return f"{row.line:>12}{row.distance_m:>10.3f} m{si(row.tx_power_w, 'W'):>12}{received:>14}"
