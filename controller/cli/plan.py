"""`chargefleet plan`: the trips of one round."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from controller import planning
from controller.cli.output import JsonOption, screen, write_json
from controller.cli.progress import AlgorithmOption, SeedOption, watching
from controller.formats.site_file import load_site
from controller.formats.writing import write_whole
from controller.model.errors import InfeasibleError
from controller.model.plan import Plan, Trip, Unserved
from controller.model.site import Site
from controller.model.units import duration, si
from controller.planning.solver import Algorithm

_MOST_ITINERARIES = 12
_MOST_DEVICES = 5
_CAUSES = {
    "out_of_range": "out of range",
    "no_transmit_zone": "in range only from a no-transmit zone",
    "no_vehicle": "on itineraries that no listed vehicle can run",
    "trip_limit": "left out by trip limits",
    "battery": "beyond what the batteries can give",
}


def plan(
    path: Annotated[Path, typer.Argument(metavar="SITE", help="The site file.")],
    algorithm: AlgorithmOption = Algorithm.AUTO,
    time_limit_s: Annotated[
        float | None,
        typer.Option(
            "--time-limit",
            metavar="SECONDS",
            help="The longest time to search; by default the site's rounds.time_limit_s.",
        ),
    ] = None,
    seed: SeedOption = 0,
    share_stops: Annotated[
        bool | None,
        typer.Option(help="Let a stop charge every device in range; by default as the site says."),
    ] = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with status 3 if any device is unserved.")
    ] = False,
    html: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a printable page with a map.")
    ] = None,
    json_to: JsonOption = None,
) -> None:
    """Choose the trips and stops that charge the site's devices with the least waste."""
    site, console = load_site(path), screen(json_to)
    for note in site.notes:
        console.print(_plain(f"note: {note}"), soft_wrap=True)
    with watching() as watch:
        result = planning.plan(
            site,
            algorithm=algorithm,
            time_limit_s=time_limit_s,
            seed=seed,
            share_stops=share_stops,
            on_progress=watch.show,
            stop=watch.stop,
        )
    for line in (*_totals(site, result), *_itineraries(result), *_unserved(result)):
        console.print(_plain(line), soft_wrap=True)
    write_json(result, json_to)
    if html is not None:
        from controller.station.console.pages import plan_page

        write_whole(html, plan_page(site, result).encode())
    if strict and result.unserved:
        first = result.unserved[0]
        count = _count(len(result.unserved), "device")
        raise InfeasibleError(
            _plain(f"{count} can't be served, such as {first.id}: {first.reason}")
        )


def _totals(site: Site, result: Plan) -> Iterator[str]:
    stops = [stop for trip in result.trips for stop in trip.stops]
    served = len(site.devices) - len(result.unserved)
    kind = "shared stops" if result.share_stops else "one device at a time"
    yield f"{site.name}: {result.algorithm}, {kind}"
    yield f"devices      {served:,} of {len(site.devices):,} served, {si(result.payload_j, 'J')}"
    yield f"trips        {len(result.trips):,}, with {_count(len(stops), 'stop')}"
    yield f"charging     {duration(sum(stop.duration_s for stop in stops))}"
    parts = f"movement {si(result.move_j, 'J')}, loss {si(result.loss_j, 'J')}"
    yield f"waste        {si(result.waste_j, 'J')} ({parts})"
    yield f"lower bound  {si(result.lower_bound_j, 'J')}"
    known = result.lower_bound_j > 0 or result.gap == 0
    yield f"gap          {f'at most {result.gap:.2%} above the optimum' if known else 'unknown'}"


def _itineraries(result: Plan) -> Iterator[str]:
    trips_of: dict[str, list[Trip]] = defaultdict(list)
    for trip in result.trips:
        trips_of[trip.itinerary].append(trip)
    if trips_of:
        yield f"\n{'trips':>7}{'stops':>7}{'devices':>9}{'charging':>14}  itinerary"
    for name, trips in list(trips_of.items())[:_MOST_ITINERARIES]:
        stops = [stop for trip in trips for stop in trip.stops]
        devices = {delivery.id for stop in stops for delivery in stop.devices}
        charging = duration(sum(stop.duration_s for stop in stops))
        yield f"{len(trips):>7,}{len(stops):>7,}{len(devices):>9,}{charging:>14}  {name}"
    yield from _rest(len(trips_of) - _MOST_ITINERARIES)


def _unserved(result: Plan) -> Iterator[str]:
    with_cause: dict[str, list[Unserved]] = defaultdict(list)
    for device in result.unserved:
        with_cause[device.cause].append(device)
    for cause, devices in with_cause.items():
        yield f"\nunserved: {_count(len(devices), 'device')} {_CAUSES[cause]}"
        yield from (f"  {device.id}: {device.reason}" for device in devices[:_MOST_DEVICES])
        yield from _rest(len(devices) - _MOST_DEVICES)


def _rest(count: int) -> list[str]:
    return [f"  and {count:,} more, which --json lists"] if count > 0 else []


def _count(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _plain(line: str) -> str:
    """Keeps names from users' files from steering the terminal."""
    text = line.removeprefix("\n")
    return line.removesuffix(text) + "".join(c if c.isprintable() else "\ufffd" for c in text)
