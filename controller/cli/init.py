"""`chargefleet init`: a site file and agent configs, from device files and any routes or paths."""

import os
import re
import shlex
from dataclasses import replace
from datetime import UTC, datetime
from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from controller.cli.init_draft import Keys, SiteDraft
from controller.cli.init_routes import draw_first_routes, drawing_lines, network_advice
from controller.cli.init_summary import show_summary
from controller.cli.output import JsonOption
from controller.cli.output_files import protect_inputs
from controller.cli.read_flags import with_read_flags
from controller.cli.routes import route_file
from controller.cli.timetable_flags import ServiceDateOption
from controller.formats.files.writing import make_folder, write_atomically
from controller.formats.site.bus_settings import BusSettings, bus_settings
from controller.formats.site.file_roles import assign_files
from controller.formats.site.templates import agent_text
from controller.formats.source import ReadOptions
from controller.model.errors import InputError
from controller.model.site import Site
from controller.planning.geometry.networks import looks_like_network


class VehicleChoice(StrEnum):
    """The choices of `--kind`."""

    AUTOPILOT = "autopilot"
    DRIVER = "driver"


_route_option = partial(typer.Option, rich_help_panel="Drawing routes")
_vehicle_option = partial(typer.Option, rich_help_panel="The agent configs")
_site_option = partial(typer.Option, rich_help_panel="The site's settings")


@with_read_flags()
def init(
    context: typer.Context,
    files: Annotated[
        list[Path] | None,
        typer.Argument(metavar="FILE...", help="Device files and any route files, in any order."),
    ] = None,
    route_files: Annotated[
        list[Path] | None,
        typer.Option(
            "--routes", "--itineraries", metavar="FILE", help="Take only the routes from this file."
        ),
    ] = None,
    device_files: Annotated[
        list[Path] | None,
        typer.Option("--devices", metavar="FILE", help="Take only the devices from this file."),
    ] = None,
    path_files: Annotated[
        list[Path] | None,
        _route_option("--paths", metavar="FILE", help="A map of tracks, to draw the routes on."),
    ] = None,
    depots: Annotated[
        list[str] | None,
        _route_option(
            "--depot",
            metavar="LAT,LON",
            help="Where the routes begin and end; by default init picks a place, and says where.",
        ),
    ] = None,
    keep_out: Annotated[
        list[Path] | None, _route_option(metavar="FILE", help="Areas that the routes avoid.")
    ] = None,
    time_limit_s: Annotated[
        float | None,
        _route_option(
            "--time-limit",
            metavar="SECONDS",
            help="The longest time to take; by default from 5 s to 4 minutes, by the site's size.",
        ),
    ] = None,
    out: Annotated[
        Path,
        typer.Option(
            "--out",
            "-o",
            metavar="FOLDER",
            help="Where to write; by default this folder. A name that ends in .toml names the site "
            "file itself. Nothing is replaced without --force.",
        ),
    ] = Path(),
    name: Annotated[
        str | None, _site_option(metavar="NAME", help="The site's name; by default the folder's.")
    ] = None,
    vehicles: Annotated[
        int,
        _vehicle_option(
            min=0, max=1000, metavar="N", help="How many vehicles to write a config for."
        ),
    ] = 1,
    kind: Annotated[
        VehicleChoice, _vehicle_option(help="What steers the vehicles.")
    ] = VehicleChoice.AUTOPILOT,
    broker_host: Annotated[
        str, _vehicle_option(metavar="HOST", help="The MQTT broker that they connect to.")
    ] = "127.0.0.1",
    a: Annotated[
        float,
        _site_option(
            "--a",
            metavar="A",
            help="In m², for the law: received power = a × sent power / (distance + b)².",
        ),
    ] = 0.5,
    b: Annotated[
        float, _site_option("--b", metavar="B", help="In metres, for the same law.")
    ] = 1.0,
    range_m: Annotated[
        float,
        _site_option(metavar="METRES", help="The farthest that a charger may stand from a device."),
    ] = 12.0,
    power_w: Annotated[
        float, _site_option(metavar="WATTS", help="The power that a charger sends.")
    ] = 200.0,
    battery_j: Annotated[
        float,
        _site_option(metavar="JOULES", help="The energy that one trip may draw. 1 Wh is 3600 J."),
    ] = 1e6,
    move_j_per_m: Annotated[
        float, _site_option(metavar="JOULES", help="What driving one metre costs.")
    ] = 20.0,
    speed_m_s: Annotated[
        float, _site_option(metavar="SPEED", help="The speed between stops, in metres a second.")
    ] = 2.0,
    demand_j: Annotated[
        float,
        _site_option(
            metavar="JOULES", help="What a device needs in a round, unless all have batteries."
        ),
    ] = 250.0,
    capacity_j: Annotated[
        float | None,
        _site_option(metavar="JOULES", help="What a device's battery holds, unless its row says."),
    ] = None,
    drain_w: Annotated[
        float | None,
        _site_option(metavar="WATTS", help="What a device uses on average, unless its row says."),
    ] = None,
    one_way: Annotated[bool, _site_option("--one-way", help="Lines aren't driven back.")] = False,
    turn_back: Annotated[
        bool, _site_option("--turn-back", help="An out-and-back trip turns at its last stop.")
    ] = False,
    max_stop_s: Annotated[
        float | None,
        _site_option(
            metavar="SECONDS",
            help="The longest that a vehicle may charge at one place on one trip; by default no "
            "limit, or 30 for a GTFS feed.",
        ),
    ] = None,
    service_date: ServiceDateOption = None,
    force: Annotated[bool, typer.Option("--force", help="Replace files that exist.")] = False,
    json_to: JsonOption = None,
    *,
    options: ReadOptions,
) -> None:
    """Write a commented site file and agent configs, and say how many devices are in range.

    With no route file, or with --paths or --depot, it draws the routes too. The defaults of the
    site's settings are only illustrative, and a GTFS feed gets settings for buses.

    chargefleet init routes.gpx sensors.xlsx --out mysite
    chargefleet init probes.csv --paths tracks.geojson --depot 52.61,11.87 -o farm
    """
    path = out if out.suffix.lower() == ".toml" else out / "site.toml"
    name = name or path.resolve().parent.name or "site"
    line_files = route_files or path_files or []
    tables = assign_files(files or [], line_files, device_files or [], options)
    draws = bool(path_files or depots or keep_out or not tables["itineraries"][0])
    if draws and route_files:
        cause = "names routes, but --paths, --depot and --keep-out are for drawing them"
        raise InputError("--routes", f"{cause}; give a map of tracks as --paths")
    inputs = [*(each for paths, _ in tables.values() for each in paths), *(keep_out or [])]
    protect_inputs(inputs, json_to)
    values = {
        "name": name,
        "fleet": _fleet_id(name),
        "broker_host": broker_host,
        "a": a,
        "b": b,
        "range_m": range_m,
        "power_w": power_w,
        "battery_j": battery_j,
        "move_j_per_m": move_j_per_m,
        "speed_m_s": speed_m_s,
        "one_way": one_way,
    }
    more = _stated_keys(max_stop_s, service_date, turn_back)
    devices = {"demand_j": demand_j, "capacity_j": capacity_j, "drain_w": drain_w}
    more["devices"] = {key: value for key, value in devices.items() if value is not None}
    today = datetime.now(UTC).astimezone().date()
    if buses := None if draws else bus_settings(*tables["itineraries"], today):
        more = _with_bus_keys(more, buses)
        values["one_way"] = True
        values["speed_m_s"] = buses.speed_m_s if _is_default(context, "speed_m_s") else speed_m_s
        kind = VehicleChoice.DRIVER if _is_default(context, "kind") else kind
        if kind is VehicleChoice.DRIVER:
            more["charger"]["steering"] = "lane"
    ids = [f"vehicle-{number}" for number in range(1, vehicles + 1)]
    draft = SiteDraft(path, values, tables, more, ids, _is_default(context, "demand_j"))
    configs = {
        path.parent / "agents" / f"{each}.toml": agent_text(values, each, kind).encode()
        for each in ids
    }
    route_path = path.with_name(f"{path.stem}-routes.geojson")
    drawn_files = [route_path] if draws else []
    protect_inputs(inputs, *drawn_files)
    written = [path, *drawn_files, *configs]
    for each in written:
        if os.path.lexists(each) and not force:
            raise InputError(each, "exists already; give --force to replace it")
    if draws:
        draft.draw_routes_to(route_path, keep_out or [])
        first = draw_first_routes(draft.routing_site, depots or [], tables["devices"], time_limit_s)
        site = replace(first.drawn.site, notes=(*first.drawn.site.notes, *first.drawn.notes))
        configs[route_path] = route_file(first.drawn)
        advice = list(drawing_lines(first, path, route_path))
    else:
        site = _site_on_given_routes(draft, has_date=service_date is not None)
        if not buses and looks_like_network(site.itineraries):
            note = network_advice(tables["itineraries"][0], tables["devices"][0])
            site = replace(site, notes=(*site.notes, note))
        command = f"chargefleet plan {shlex.quote(str(path))}"
        advice = [f"Put your own figures in the site file, then run: {command}"]
    for each, content in {**configs, path: draft.text(site.itineraries[0].id).encode()}.items():
        make_folder(each.parent)
        write_atomically(each, content)
    show_summary(site, written, draft.depots, advice, json_to)


def _site_on_given_routes(draft: SiteDraft, has_date: bool) -> Site:
    try:
        return draft.site()
    except InputError:
        # A timetable that nobody asked for mustn't cost the user the feed's lines.
        if has_date or not draft.more["itineraries"].pop("service_date", None):
            raise
        return draft.site()


def _stated_keys(max_stop_s: float | None, service_date: datetime | None, turn_back: bool) -> Keys:
    """The keys, by table, that are written only if they are set."""
    limit = {} if max_stop_s is None else {"max_stop_s": max_stop_s}
    return {
        "charger": limit | ({"turn_back": True} if turn_back else {}),
        "itineraries": {"service_date": str(service_date.date())} if service_date else {},
    }


def _with_bus_keys(stated: Keys, buses: BusSettings) -> Keys:
    day = {"service_date": str(buses.service_date)} if buses.service_date else {}
    return stated | {
        "charger": {"max_stop_s": buses.max_stop_s} | stated["charger"],
        "itineraries": day | stated["itineraries"],
    }


def _is_default(context: typer.Context, name: str) -> bool:
    source = context.get_parameter_source(name)
    return source is None or source.name == "DEFAULT"


def _fleet_id(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9_]+", "-", name).strip("-")[:64] or "fleet"
