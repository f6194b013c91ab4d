"""Runs the demo: starts the simulation and its console, plays it, and shows the outcome."""

import asyncio
import logging
import signal
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

import msgspec

from controller.cli.demo_screen import DemoScreen
from controller.cli.output import text_console, write_json
from controller.model.settings import Console
from controller.simulation.clock import SkippingLoop, run_skipping
from controller.simulation.demo.baseline import baseline_of
from controller.simulation.demo.days import run_days
from controller.simulation.demo.run import DemoResult, run_rounds
from controller.simulation.demo.story.setting import Setting
from controller.simulation.system.simulation import Simulation, simulate
from controller.station.console.server import serve_console
from controller.station.service_days import day_reader
from controller.station.worker import WorkerPool

_KEEP_OPEN_SPEED = 10.0  # times real time; slow enough to follow on the console


@dataclass(frozen=True, kw_only=True)
class DemoOptions:
    """The flags that say how the demo runs, as opposed to what its world is like."""

    rounds: int
    days: int | None
    reports: bool
    vehicles: int | None
    keep_open: bool
    speed: float
    port: int
    ledger: Path | None
    json_to: str | None
    path: Path


def run_demo(setting: Setting, options: DemoOptions) -> DemoResult:
    """Run the demo to its end. Ctrl-C before then raises `asyncio.CancelledError`."""
    logging.disable(logging.WARNING)  # the daemons' warnings are on the console
    with WorkerPool() as pool:
        return run_skipping(_run(setting, options, pool), options.speed)


async def _run(setting: Setting, options: DemoOptions, pool: WorkerPool) -> DemoResult:
    loop, task = asyncio.get_running_loop(), asyncio.current_task()
    assert isinstance(loop, SkippingLoop) and task is not None
    for ending in (signal.SIGINT, signal.SIGTERM):
        loop.add_signal_handler(ending, _cancel_once, task)
    async with AsyncExitStack() as stack:
        starting = simulate(
            setting.site,
            setting.truth,
            pool,
            vehicles=options.vehicles,
            ledger=options.ledger,
            read_day=day_reader(options.path),
            unattended=bool(options.days),
        )
        simulation = await stack.enter_async_context(starting)
        console = Console(port=options.port, tile_url=setting.site.console.tile_url)
        address = await stack.enter_async_context(
            serve_console(lambda: simulation.station.running, console)
        )
        rounds = None if options.days else options.rounds
        screen = DemoScreen(text_console(options.json_to), simulation, setting, rounds)
        screen.print_opening(address)
        async with screen.progress():
            outcome = await _play(simulation, options, screen, faults=setting.faults)
            screen.show_step("planning again with PDA")
            baseline = await baseline_of(simulation, pool)
        outcome = msgspec.structs.replace(outcome, baseline=baseline)
        write_json(outcome, options.json_to)
        screen.print_outcome(outcome)
        if options.keep_open:
            screen.print_paragraph(f"The console stays open at {address} until Ctrl-C.")
            loop.set_speed(min(options.speed, _KEEP_OPEN_SPEED))
            with suppress(asyncio.CancelledError):
                await asyncio.Future()
            task.uncancel()
        return outcome


async def _play(
    simulation: Simulation, options: DemoOptions, screen: DemoScreen, *, faults: bool
) -> DemoResult:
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
