"""`chargefleet demo`: a broker, the station and simulated vehicles, all on one computer."""

import asyncio
import logging
import math
import signal
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Annotated, TypeVar

import msgspec
import typer

from controller.cli.demo_screen import DemoScreen
from controller.cli.output import INTERRUPTED, JsonOption, text_console, write_json
from controller.cli.output_files import protect_inputs
from controller.formats.site.loading import files_of, load_site
from controller.model.errors import InputError
from controller.model.power import PowerModel
from controller.model.settings import Console
from controller.model.site import Site
from controller.simulation.clock import SkippingLoop, run_skipping
from controller.simulation.demo import EXAMPLE_SITE, EXAMPLE_TRUTH
from controller.simulation.demo.batteries import with_batteries
from controller.simulation.demo.days import run_days
from controller.simulation.demo.run import DemoResult, run_rounds
from controller.simulation.system.simulation import Simulation, simulate
from controller.simulation.world.laws import TrueLaw
from controller.simulation.world.truth import GroundTruth, ReadingErrors, in_the_field
from controller.station.console.server import serve_console
from controller.station.service_days import day_reader
from controller.station.worker import WorkerPool

_KEEP_OPEN_SPEED = 10.0  # times real time; slow enough to follow on the console

_T = TypeVar("_T")
_world_option = partial(typer.Option, rich_help_panel="The simulated world")


@dataclass(frozen=True)
class _DemoOptions:
    """The flags that say how the demo runs, as opposed to what its world is like."""

    rounds: int
    days: int | None
    reports: bool
    faults: bool
    vehicles: int | None
    keep_open: bool
    speed: float
    port: int
    ledger: Path | None
    json_to: str | None
    path: Path


def demo(
    context: typer.Context,
    path: Annotated[
        Path | None, typer.Argument(metavar="SITE", help="By default, a small packaged garden.")
    ] = None,
    rounds: Annotated[int, typer.Option(min=1, max=1000, metavar="N", help="How many rounds.")] = 2,
    days: Annotated[
        int | None,
        typer.Option(
            min=1, max=1000, metavar="N", help="Keep devices' batteries alive for N days."
        ),
    ] = None,
    level_reports: Annotated[
        bool, typer.Option(help="With --days: devices report their levels every 6 hours.")
    ] = True,
    seed: Annotated[
        int, typer.Option(min=0, max=2**31 - 1, metavar="N", help="Seeds errors, faults and plans.")
    ] = 0,
    field: Annotated[
        bool,
        _world_option(
            "--field", help="Consumer GPS, 3 dB of fading, a reading a second, stock rovers."
        ),
    ] = False,
    true_a: Annotated[
        float | None, _world_option(metavar="A", help="The world's a; by default the site's.")
    ] = None,
    true_b: Annotated[
        float | None, _world_option(metavar="B", help="The world's b; by default the site's.")
    ] = None,
    true_law: Annotated[TrueLaw, _world_option(help="How power falls with distance.")] = "square",
    gps_error_m: Annotated[
        float, _world_option(metavar="S", help="GPS error: 1 σ on each axis.")
    ] = 0.02,
    gps_understated: Annotated[
        float, _world_option(metavar="X", help="The GPS error is X times what the receiver says.")
    ] = 1.0,
    survey_error_m: Annotated[
        float, _world_option(metavar="S", help="Error in the devices' listed places: 1 σ.")
    ] = 0.0,
    fading_db: Annotated[
        float, _world_option(metavar="S", help="Fading of received power: 1 σ between places.")
    ] = 0.05,
    stock_rover: Annotated[
        bool | None, _world_option(help="Rovers have ArduPilot's default tuning.")
    ] = None,
    reading_interval_s: Annotated[
        float | None, _world_option(metavar="T", help="The time between a device's readings.")
    ] = None,
    reading_noise_db: Annotated[
        float, _world_option(metavar="S", help="The noise of each reading: 1 σ.")
    ] = 0.0,
    readings_missing: Annotated[
        float, _world_option(metavar="P", help="The share of readings that never arrive.")
    ] = 0.0,
    reading_scale: Annotated[
        float, _world_option(metavar="X", help="A factor on every reading, as from a wrong unit.")
    ] = 1.0,
    missed_departures: Annotated[
        float | None, _world_option(metavar="P", help="The share of departures that drivers miss.")
    ] = None,
    metered: Annotated[
        bool, typer.Option("--metered", help="Charge until the measured energy meets the demand.")
    ] = False,
    share_stops: Annotated[
        bool | None, typer.Option(help="Let a stop charge every device in range.")
    ] = None,
    faults: Annotated[
        bool, typer.Option("--faults", help="Break links, daemons and vehicles at random.")
    ] = False,
    vehicles: Annotated[
        int | None,
        typer.Option(min=1, max=100, metavar="N", help="How many of each kind of vehicle."),
    ] = None,
    speed: Annotated[
        float | None, typer.Option(metavar="X", help="Run at most X times as fast as real time.")
    ] = None,
    keep_open: Annotated[
        bool, typer.Option("--keep-open", help="Serve the console until Ctrl-C.")
    ] = False,
    port: Annotated[
        int,
        typer.Option(min=0, max=65535, metavar="N", help="The console's port; 0 picks a free one."),
    ] = 0,
    ledger: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Keep the ledger, for report and export.")
    ] = None,
    json_to: JsonOption = None,
) -> None:
    """Plan, drive, charge and recalibrate, with the real daemons on simulated hardware."""
    site = _with_flags(load_site(path or EXAMPLE_SITE), metered, share_stops)
    protect_inputs(files_of(path or EXAMPLE_SITE), json_to)
    if days and _was_given(context, "rounds"):
        raise InputError("--rounds", "can't be given with --days, where the station decides them")
    site = with_batteries(site, seed) if days else site
    usual = GroundTruth(site.model if path else EXAMPLE_TRUTH, gps_error_m, fading_db)
    usual = in_the_field(usual) if field else usual
    gps_error_m = gps_error_m if _was_given(context, "gps_error_m") else usual.gps_error_m
    fading_db = fading_db if _was_given(context, "fading_db") else usual.fading_db
    truth = GroundTruth(
        PowerModel(
            _check_range("--true-a", _given_or(true_a, usual.model.a), 1e-12, 1e6),
            _check_range("--true-b", _given_or(true_b, usual.model.b), 0, 1e6),
            usual.model.curve if (true_a, true_b, true_law) == (None, None, "square") else (),
        ),
        _check_range("--gps-error-m", gps_error_m, 0, 10),
        _check_range("--fading-db", fading_db, 0, 20),
        seed,
        true_law,
        _check_range("--survey-error-m", survey_error_m, 0, 100),
        _check_range("--gps-understated", gps_understated, 0.1, 1000),
        _given_or(stock_rover, usual.stock_rover),
        _reading_errors(
            _given_or(reading_interval_s, usual.readings.interval_s),
            reading_noise_db,
            readings_missing,
            reading_scale,
        ),
        missed_departures=_check_range(
            "--missed-departures", _given_or(missed_departures, usual.missed_departures), 0, 1
        ),
    )
    if ledger and ledger.exists():
        raise InputError(ledger, "exists; the demo writes only a new ledger")
    vehicles = vehicles or _buses_needed(site)
    top_speed = math.inf if speed is None else _check_range("--speed", speed, 0.1, 1e9)
    options = _DemoOptions(
        rounds,
        days,
        level_reports,
        faults,
        vehicles,
        keep_open,
        top_speed,
        port,
        ledger,
        json_to,
        path or EXAMPLE_SITE,
    )
    logging.disable(logging.WARNING)  # the daemons' warnings are on the console
    try:
        with WorkerPool() as pool:
            outcome = run_skipping(_run(site, truth, options, pool), top_speed)
    except asyncio.CancelledError:
        raise typer.Exit(INTERRUPTED) from None
    if not outcome.kept_promises:
        raise typer.Exit(1)


def _with_flags(site: Site, metered: bool, share_stops: bool | None) -> Site:
    if metered:
        site = replace(site, charging=msgspec.structs.replace(site.charging, mode="metered"))
    return site if share_stops is None else replace(site, share_stops=share_stops)


def _buses_needed(site: Site) -> int | None:
    """As many as a timetable's plan needs, unless the site lists its own."""
    if site.service_day is None or site.vehicles:
        return None
    from controller.planning import plan  # other sites are planned only in the worker

    return plan(site).vehicles or None


def _was_given(context: typer.Context, name: str) -> bool:
    source = context.get_parameter_source(name)
    return source is not None and source.name != "DEFAULT"


def _given_or(given: _T | None, usual: _T) -> _T:
    return usual if given is None else given


def _reading_errors(
    interval_s: float, noise_db: float, missing: float, scale: float
) -> ReadingErrors:
    return ReadingErrors(
        interval_s=_check_range("--reading-interval-s", interval_s, 0, 3600),
        noise_db=_check_range("--reading-noise-db", noise_db, 0, 20),
        missing=_check_range("--readings-missing", missing, 0, 1),
        scale=_check_range("--reading-scale", scale, 1e-6, 1e6),
    )


def _check_range(flag: str, value: float, least: float, most: float) -> float:
    if not least <= value <= most:
        raise InputError(flag, f"must be from {least:g} to {most:g}, not {value:g}")
    return value


async def _run(
    site: Site, truth: GroundTruth, options: _DemoOptions, pool: WorkerPool
) -> DemoResult:
    """Start the simulation and the console, run the rounds, and show the outcome."""
    loop, task = asyncio.get_running_loop(), asyncio.current_task()
    assert isinstance(loop, SkippingLoop) and task is not None
    for ending in (signal.SIGINT, signal.SIGTERM):
        loop.add_signal_handler(ending, _cancel_once, task)
    async with AsyncExitStack() as stack:
        starting = simulate(
            site,
            truth,
            pool,
            vehicles=options.vehicles,
            ledger=options.ledger,
            read_day=day_reader(options.path),
            unattended=bool(options.days),
        )
        simulation = await stack.enter_async_context(starting)
        console = Console(port=options.port, tile_url=site.console.tile_url)
        address = await stack.enter_async_context(
            serve_console(lambda: simulation.station.running, console)
        )
        screen = DemoScreen(
            text_console(options.json_to), simulation, None if options.days else options.rounds
        )
        screen.print_setup(address)
        async with screen.progress():
            outcome = await _play(simulation, options, screen)
        write_json(outcome, options.json_to)
        screen.print_outcome(outcome)
        if options.keep_open:
            screen.print_line(f"The console stays open at {address} until Ctrl-C.")
            loop.set_speed(min(options.speed, _KEEP_OPEN_SPEED))
            with suppress(asyncio.CancelledError):
                await asyncio.Future()
            task.uncancel()
        return outcome


async def _play(simulation: Simulation, options: _DemoOptions, screen: DemoScreen) -> DemoResult:
    faults = options.faults
    if options.days:
        screen.print_days_ahead(options.days, reports=options.reports)
        return await run_days(
            simulation,
            options.days,
            reports=options.reports,
            faults=faults,
            on_day=screen.print_day,
        )
    return await run_rounds(simulation, options.rounds, faults=faults, on_round=screen.print_round)


def _cancel_once(task: asyncio.Task[object]) -> None:
    """Cancel the task only once, so that a second Ctrl-C doesn't cut its clean-up short."""
    if not task.cancelling():
        task.cancel()
