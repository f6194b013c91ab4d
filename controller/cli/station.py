"""`chargefleet station`: the ground station, as a service."""

import asyncio
import logging
import signal
from contextlib import closing, suppress
from pathlib import Path
from typing import Annotated

import typer
from msgspec.structs import replace

from controller.cli.output import print_to_stderr
from controller.cli.service import run_service
from controller.formats.site.loading import load_site
from controller.model.errors import InputError
from controller.station.console.server import serve_console
from controller.station.daemon import Station
from controller.station.errors import RefusedError
from controller.station.ledger.database import LEDGER_NAME, state_dir_of

_log = logging.getLogger(__name__)


def station(
    path: Annotated[Path, typer.Argument(metavar="SITE", help="The site file.")],
    ledger: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Use this ledger in place of the one in the site's `state_dir`."
        ),
    ] = None,
    port: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=65535,
            metavar="N",
            help="The console's port; by default the site's. 0 picks a free one.",
        ),
    ] = None,
    dispatch: Annotated[
        bool, typer.Option("--dispatch", help="Start a round, unless one is under way.")
    ] = False,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Seeds the planner.")] = 0,
) -> None:
    """Plan rounds, hand out trips and keep the ledger, until stopped.

    SIGHUP reloads the site file. SIGTERM or Ctrl-C ends the station at once, even in mid-plan, and
    vehicles work on as far as they are released. That switches no transmitter off: `chargefleet
    stop` does.

    chargefleet station site.toml
    chargefleet station site.toml --dispatch --port 8651
    """
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # until there is a station to reload
    site = load_site(path)
    for note in site.notes:
        print_to_stderr(f"note: {note}")
    ledger_path = ledger or state_dir_of(path) / LEDGER_NAME
    console = site.console if port is None else replace(site.console, port=port)
    running: Station | None = None

    async def main() -> None:
        nonlocal running
        with closing(Station(site, ledger_path, site_path=path, seed=seed)) as running:
            async with serve_console(lambda: running, console) as url:
                _log.info("console at %s, ledger in %s", url, ledger_path)
                await _serve(running, dispatch)

    run_service(main, ready=lambda: running is not None and running.ready)


async def _serve(running: Station, dispatch: bool) -> None:
    requests = asyncio.create_task(_dispatch_and_reload(running, dispatch))
    try:
        await running.run()
    finally:
        requests.cancel()


async def _dispatch_and_reload(running: Station, dispatch: bool) -> None:
    """Start a round if `dispatch` is set, and then reload the site on each SIGHUP."""
    sighup = asyncio.Event()
    asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, sighup.set)
    if dispatch:
        with suppress(RefusedError):
            await running.dispatch()
    while await sighup.wait():
        sighup.clear()
        with suppress(InputError):  # the station has raised an alarm
            await running.reload()
