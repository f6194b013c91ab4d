"""`chargefleet forecast`: what a site needs over the coming days, by energy alone."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.progress import Progress

from controller.cli.output import JsonOption, print_to_stderr, show_result
from controller.cli.output_files import check_output_file, protect_inputs
from controller.cli.progress import gap_in_words
from controller.cli.search_flags import SeedOption
from controller.formats.extract.drains import read_drains
from controller.formats.files.writing import write_atomically
from controller.formats.site.loading import files_of, load_site
from controller.formats.source import Notes
from controller.model.forecast import Forecast, LowDevice, hours, kilowatt_hours
from controller.model.site import Site
from controller.model.text import counted, duration, si
from controller.planning.forecasting import simulation
from controller.planning.forecasting.assumptions import assumptions
from controller.planning.forecasting.drains import DailyDrains

_MAX_DEVICES = 8


def forecast(
    path: Annotated[Path, typer.Argument(metavar="SITE", help="The site file.")],
    days: Annotated[int, typer.Option(metavar="N", help="How many days to run.")] = 30,
    policy: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="When to send trips; by default as the site says. due: fill the devices that "
            "might run low. auto: also top up others, where that is cheaper than coming back. "
            "periodic: fill all, at the longest interval that their drains allow.",
        ),
    ] = None,
    drains: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="What devices really use, in the columns `day` (from 0), `id` and `drain_w`. "
            "The policy never sees it.",
        ),
    ] = None,
    seed: SeedOption = 0,
    html: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", callback=check_output_file, help="Write a printable page with plots."
        ),
    ] = None,
    json_to: JsonOption = None,
) -> None:
    """Run the station's policy over the coming days: what it costs, and who would go flat.

    chargefleet forecast site.toml --days 120 --html forecast.html
    chargefleet forecast site.toml --policy periodic --drains drains.csv
    """
    site, notes = load_site(path), Notes()
    protect_inputs([*files_of(path), *filter(None, [drains])], json_to, html)
    true_drains = read_drains(drains, {each.id for each in site.devices}, notes) if drains else {}
    assumed = list(assumptions(site, true_drains))
    for note in (*site.notes, *notes, *assumed):
        print_to_stderr(f"note: {note}")
    result = _run(site, days, policy, true_drains, seed)
    if html is not None:
        from controller.station.console.pages import forecast_page  # web code is slow to load

        write_atomically(html, forecast_page(site, result, assumed).encode())
    show_result((*_totals(site, result), *_low_devices(result)), result, json_to)


def _run(site: Site, days: int, policy: str | None, drains: DailyDrains, seed: int) -> Forecast:
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("days", total=days)
        return simulation.forecast(
            site,
            days,
            policy=policy,
            drains=drains,
            seed=seed,
            on_day=lambda done: bar.update(task, completed=done),
        )


def _totals(site: Site, result: Forecast) -> Iterator[str]:
    kept = sum(bool(each.capacity_j) for each in site.devices)
    flat = sum(each.flat_days > 0 for each in result.low_devices)
    low = len(result.low_devices) - flat
    most_trips = max(each.trips for each in result.daily)
    most_s = max(each.vehicle_s for each in result.daily)
    yield f"{site.name}: {result.policy}, {counted(result.days, 'day')}"
    yield f"devices      {kept - low - flat:,} of {kept:,} kept up, {low:,} low, {flat:,} flat"
    rounds = counted(len(result.rounds), "round")
    yield f"trips        {result.trips:,} in {rounds}, at most {most_trips:,} in one"
    yield f"vehicles     {hours(result.vehicle_s)}, at most {duration(most_s)} in one round"
    yield f"energy       {kilowatt_hours(result.spent_j)}, to store {si(result.stored_j, 'J')}"
    parts = f"movement {si(result.move_j, 'J')}, loss {si(result.loss_j, 'J')}"
    yield f"waste        {si(result.waste_j, 'J')} ({parts})"
    yield f"lower bound  {si(result.lower_bound_j, 'J')}"
    yield f"gap          {gap_in_words(result.gap, optimal=result.gap == 0)}"


def _low_devices(result: Forecast) -> Iterator[str]:
    if result.low_devices:
        yield ""
        yield f"low for {counted(result.low_days, 'device-day')}, flat for {result.flat_days:,}"
        yield from map(_low_device, result.low_devices[:_MAX_DEVICES])
    if (rest := len(result.low_devices) - _MAX_DEVICES) > 0:
        yield f"  and {rest:,} more, which --json lists"


def _low_device(device: LowDevice) -> str:
    flat = "" if device.first_flat_day is None else f", flat on day {device.first_flat_day}"
    warned = "" if device.warned_day is None else f" (foreseen on day {device.warned_day})"
    return f"  {device.id}: low on day {device.first_low_day}{flat}{warned}: {device.reason}"
