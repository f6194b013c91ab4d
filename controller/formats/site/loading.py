"""Loads a site: its settings, and the files that they name."""

from collections import Counter
from collections.abc import Iterator
from datetime import date, datetime
from pathlib import Path
from typing import Protocol

from msgspec.structs import replace

from controller.formats.files.settings import (
    convert_settings,
    read_settings,
    read_toml,
    resolve_broker,
)
from controller.formats.site.devices import load_devices
from controller.formats.site.gateways import load_gateways
from controller.formats.site.itineraries import ItineraryIndex, load_itineraries, stated_overrides
from controller.formats.site.named_files import SiteFiles
from controller.formats.site.settings import Files, SiteSettings, resolve_alarms, station_address
from controller.formats.site.timetables import Timetables
from controller.formats.site.zones import load_zones
from controller.formats.source import ReadOptions
from controller.model.arguments import as_path, check_type
from controller.model.errors import InputError
from controller.model.own_values import OwnValues
from controller.model.settings import METERED_TRIES
from controller.model.site import Itinerary, Site, Vehicle
from controller.model.text import clean_name

_NO_ROUTES_YET = (
    "has [paths] but no routes yet; draw them with `chargefleet routes SITE --out routes.geojson`, "
    'and add [itineraries] with file = "routes.geojson"'
)
_AMONG_THESE_ROUTES = (
    "a plan's lower bound holds among the routes of [itineraries]; other routes on its [paths] "
    "may waste less"
)


class _NamesFiles(Protocol):
    @property
    def file(self) -> Files | None: ...


def load_site(path: Path | str, *, service_date: date | None = None) -> Site:
    """Load the site file at `path`, with the device and route files that it names.

    `service_date` chooses another day of a timetable than the file does. The site's `notes` list
    the guesses made in reading. Raises `InputError`, with the place of a fault and its cause.
    """
    check_type(service_date, date, "service_date", optional=True)
    if isinstance(service_date, datetime):  # as a pandas timestamp is
        service_date = service_date.date()
    files = SiteFiles(as_path(path))
    settings = read_site_settings(files)
    if settings.paths and settings.itineraries:
        files.notes.add(files.path, _AMONG_THESE_ROUTES)
    elif settings.paths and settings.fixed_chargers:
        files.notes.add(files.path, _NO_ROUTES_YET)
    elif settings.paths:
        raise InputError(files.path, _NO_ROUTES_YET)
    return site_from(settings, files, service_date)


def read_site_settings(files: SiteFiles) -> SiteSettings:
    """The site file's tables, with the defaults that depend on what it leaves out."""
    document = read_toml(files.path, files.notes)
    settings = convert_settings(document, SiteSettings, files.path)
    if not document.get("rounds", {}).keys() & {"tries", "metered_tries"}:
        settings = replace(settings, rounds=replace(settings.rounds, metered_tries=METERED_TRIES))
    return settings


def files_of(path: Path) -> Iterator[Path]:
    """Yield a site file's path, and those of its route, device, charger and zone files."""
    yield path
    site = read_settings(path, SiteSettings)
    tables = site.itineraries, site.devices, *site.fixed_chargers, *site.no_transmit
    yield from named_files(SiteFiles(path), *tables)


def named_files(files: SiteFiles, *tables: _NamesFiles | None) -> Iterator[Path]:
    """Yield the paths under the `file` keys of these tables."""
    for name in (table.file for table in tables if table and table.file):
        yield from (source.path for source in files.sources(name, "file", ReadOptions()))


def site_from(
    settings: SiteSettings,
    files: SiteFiles,
    service_date: date | None = None,
    *,
    depots: tuple[Itinerary, ...] = (),
) -> Site:
    """Build a site from parsed settings. The site file itself need not exist yet.

    `depots` show where the site is, if it has no routes to check other positions against.
    """
    path = files.path
    stated_date = settings.itineraries.service_date if settings.itineraries else None
    timetables = Timetables(service_date or stated_date)
    itineraries, own_trip_keys = load_itineraries(settings, files, timetables)
    service_day = timetables.service_day(f"{path}: itineraries.service_date")
    devices, own_device_keys = load_devices(settings, files, itineraries + depots)
    address = station_address(path, settings.name, settings.console, settings.state_dir)
    return Site(
        name=clean_name(address.name),
        itineraries=itineraries,
        devices=devices,
        model=settings.model.power_model(f"{path}: model"),
        range_m=settings.model.range_m,
        min_received_w=settings.model.min_received_w,
        floor_w=settings.model.floor_w,
        hardware={
            name: each.power_model(f"{path}: hardware.{name}")
            for name, each in settings.hardware.items()
        },
        share_stops=settings.share_stops,
        no_transmit=load_zones(settings, files, itineraries + depots),
        vehicles=listed_vehicles(settings, f"{path}: ", itineraries),
        charging=settings.charging,
        sharing=settings.sharing,
        rounds=settings.rounds,
        hours=settings.hours,
        traffic=settings.traffic,
        broker=resolve_broker(settings.broker, path),
        console=address.console,
        alarms=resolve_alarms(settings.alarms, path),
        gateways=load_gateways(settings, path, devices),
        state_dir=address.state_dir,
        service_day=service_day,
        notes=tuple(dict.fromkeys(files.notes)),
        _own_values=OwnValues(
            itineraries=own_trip_keys,
            overrides=stated_overrides(settings),
            devices=own_device_keys,
            fills_batteries=settings.devices.demand_j is None,
            level_j=settings.devices.level_j,
            min_level=settings.devices.min_level,
        ),
    )


def listed_vehicles(
    settings: SiteSettings, prefix: str, itineraries: tuple[Itinerary, ...]
) -> tuple[Vehicle, ...]:
    """The site file's `[[vehicles]]`. The place of a fault starts with `prefix`."""
    for name, count in Counter(vehicle.id for vehicle in settings.vehicles).items():
        if count > 1:
            raise InputError(f"{prefix}vehicles", f"the id {name!r} is repeated")
    index = ItineraryIndex([itinerary.id for itinerary in itineraries])
    vehicles = []
    for number, listed in enumerate(settings.vehicles, 1):
        place = f"{prefix}vehicles[{number}].itineraries"
        allowed = frozenset(
            each for name in listed.itineraries or () for each in index.matching(name, place)
        )
        limited = listed.itineraries is not None
        vehicles.append(
            Vehicle(
                listed.id,
                allowed if limited else None,
                listed.turnaround_s,
                listed.home,
                listed.max_approach_m,
            )
        )
    return tuple(vehicles)
