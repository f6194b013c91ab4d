"""`chargefleet plan`: the trips of one round."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from controller import planning
from controller.cli.output import JsonOption, print_to_stderr, show_result
from controller.cli.output_files import check_output_file, protect_inputs
from controller.cli.plan_departures import delay_lines, departure_lines
from controller.cli.plan_times import provider_lines, round_lines, time_warnings
from controller.cli.progress import gap_in_words, monitor_search
from controller.cli.search_flags import (
    AlgorithmOption,
    IterationsOption,
    SeedOption,
)
from controller.cli.timetable_flags import ServiceDateOption
from controller.formats.files.writing import write_atomically
from controller.formats.site.loading import files_of, load_site
from controller.model.errors import InfeasibleError
from controller.model.plan import Plan, Trip, Unserved
from controller.model.site import Site
from controller.model.text import counted, duration, si
from controller.planning.extrapolation import extrapolation_warning
from controller.planning.solver import Algorithm
from controller.planning.timeline import fleet_sizes
from controller.planning.timeline.fleet import MOST_VEHICLES

_MAX_ITINERARIES = 12
_MAX_DEVICES = 5
_OPTIMAL_GAP = 1e-6  # a plan with a smaller gap is shown as optimal
_CAUSES = {
    "out_of_range": "out of range",
    "no_transmit_zone": "in range only from a no-transmit zone",
    "cut_off": "cut off from the depot",
    "no_vehicle": "on itineraries that no listed vehicle can run",
    "trip_limit": "left out by trip limits",
    "battery": "beyond what the batteries can give",
    "stop_limit": "that the trips can't fill within max_stop_s",
    "timetable": "with no departure that calls in range",
    "provider": "served only with a provider that is left out",
    "algorithm": "left out by the algorithm",
}


def plan(
    path: Annotated[Path, typer.Argument(metavar="SITE", help="The site file.")],
    algorithm: AlgorithmOption = Algorithm.AUTO,
    time_limit_s: Annotated[
        float | None,
        typer.Option(
            "--time-limit",
            metavar="SECONDS",
            help="The longest time to search; by default the site file's `rounds.time_limit_s`.",
        ),
    ] = None,
    seed: SeedOption = 0,
    iterations: IterationsOption = None,
    share_stops: Annotated[
        bool | None,
        typer.Option(help="Let a stop charge every device in range; by default as the site says."),
    ] = None,
    vehicles: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=MOST_VEHICLES,
            metavar="N",
            help="Time the round for N vehicles; by default those listed, or one an itinerary.",
        ),
    ] = None,
    without: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PROVIDER",
            help="Plan with none of this provider's trips, and say what it is worth.",
        ),
    ] = None,
    service_date: ServiceDateOption = None,
    strict: Annotated[
        bool,
        typer.Option(
            "--strict",
            help="Exit with status 3 if any device is unserved. The files are still written.",
        ),
    ] = False,
    html: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", callback=check_output_file, help="Write a printable page with a map."
        ),
    ] = None,
    json_to: JsonOption = None,
) -> None:
    """Choose the trips and stops that charge the site's devices with the least waste.

    Ctrl-C keeps the best plan so far. It exits with status 3 if there is none.

    chargefleet plan site.toml --html plan.html
    chargefleet plan site.toml --time-limit 60 --strict --json plan.json
    """
    site = load_site(path, service_date=service_date.date() if service_date else None)
    protect_inputs(files_of(path), json_to, html)
    for note in _notes(site):
        print_to_stderr(f"note: {note}")
    with monitor_search() as monitor:
        result = planning.plan(
            site,
            algorithm=algorithm,
            time_limit_s=time_limit_s,
            seed=seed,
            iterations=iterations,
            share_stops=share_stops,
            on_progress=monitor.update,
            stop=monitor.stop,
            vehicles=vehicles,
            without=without or (),
        )
    warnings = extrapolation_warning(site, result, {}), *time_warnings(site, result, vehicles)
    for warning in filter(None, warnings):
        print_to_stderr(f"warning: {warning}")
    sizes = fleet_sizes(site, result) if html or json_to != "-" else {}
    if html is not None:
        _write_page(html, site, result, sizes)
    show_result(summary(site, result, sizes), result, json_to)
    if strict:
        _require_all_served(result)


def summary(site: Site, result: Plan, sizes: dict[int, float], among: str = "") -> list[str]:
    """The plan as lines for a person. `among` follows the gap, to say what it is measured by."""
    *totals, gap = _totals(site, result)
    times = *round_lines(site, result, sizes), *provider_lines(result)
    trips = *_itineraries(result), *departure_lines(result)
    return [*totals, gap + among, *delay_lines(result), *times, *trips, *_unserved(result)]


def _write_page(path: Path, site: Site, result: Plan, sizes: dict[int, float]) -> None:
    from controller.station.console.pages import plan_page  # web code is slow to load

    write_atomically(path, plan_page(site, result, sizes).encode())


def _require_all_served(result: Plan) -> None:
    if result.unserved:
        count, first = counted(len(result.unserved), "device"), result.unserved[0]
        message = f"{count} can't be served, such as {first.id}: {first.reason}"
        raise InfeasibleError(message)


def _notes(site: Site) -> Iterator[str]:
    yield from site.notes
    if site.has_capacities:
        yield (
            "this plan gives each device its demand_j, or fills it if it has none; "
            "the station goes by their levels instead, as `chargefleet forecast` shows"
        )
    if site.charging.confidence is not None:
        yield "charging.confidence needs a fit, so it lengthens only the station's plans"


def _totals(site: Site, result: Plan) -> Iterator[str]:
    stops = [stop for trip in result.trips for stop in trip.stops]
    with_demand = sum(device.demand_j > 0 for device in site.devices)
    served, idle = with_demand - len(result.unserved), len(site.devices) - with_demand
    kind = "shared stops" if result.share_stops else "one device at a time"
    yield f"{site.name}: {result.algorithm}, {kind}"
    others = f"; {idle:,} with no demand" if idle else ""
    yield f"devices      {served:,} of {with_demand:,} served, {si(result.payload_j, 'J')}{others}"
    yield f"trips        {len(result.trips):,}, with {counted(len(stops), 'stop')}"
    if ways := [result.ways[t.itinerary] for t in result.trips if t.itinerary in result.ways]:
        length_m, move_j = sum(each.length_m for each in ways), sum(each.move_j for each in ways)
        yield f"ways         {si(length_m, 'm')} from and to home, for {si(move_j, 'J')}"
    yield f"charging     {duration(sum(stop.duration_s for stop in stops))}"
    parts = f"movement {si(result.move_j, 'J')}, loss {si(result.loss_j, 'J')}"
    yield f"waste        {si(result.waste_j, 'J')} ({parts})"
    yield f"lower bound  {si(result.lower_bound_j, 'J')}"
    yield f"gap          {gap_in_words(result.gap, optimal=result.gap < _OPTIMAL_GAP)}"


def _itineraries(result: Plan) -> Iterator[str]:
    trips_of: dict[str, list[Trip]] = defaultdict(list)
    for trip in result.trips:
        trips_of[trip.itinerary].append(trip)
    if trips_of:
        yield ""
        yield f"{'trips':>7}{'stops':>7}{'devices':>9}{'charging':>14}  itinerary"
    for name, trips in list(trips_of.items())[:_MAX_ITINERARIES]:
        stops = [stop for trip in trips for stop in trip.stops]
        devices = {delivery.id for stop in stops for delivery in stop.devices}
        charging = duration(sum(stop.duration_s for stop in stops))
        yield f"{len(trips):>7,}{len(stops):>7,}{len(devices):>9,}{charging:>14}  {name}"
    yield from _omitted_line(len(trips_of) - _MAX_ITINERARIES)


def _unserved(result: Plan) -> Iterator[str]:
    with_cause: dict[str, list[Unserved]] = defaultdict(list)
    for device in result.unserved:
        with_cause[device.cause].append(device)
    for cause, devices in with_cause.items():
        yield ""
        yield f"unserved: {counted(len(devices), 'device')} {_CAUSES[cause]}"
        yield from (f"  {device.id}: {device.reason}" for device in devices[:_MAX_DEVICES])
        yield from _omitted_line(len(devices) - _MAX_DEVICES)


def _omitted_line(count: int) -> list[str]:
    return [f"  and {count:,} more, which --json lists"] if count > 0 else []
