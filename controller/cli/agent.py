"""`chargefleet agent`: a vehicle's agent, as a service."""

import asyncio
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from controller.agent.config import AgentConfig, load_config
from controller.agent.daemon import Agent
from controller.cli.service import run_service
from controller.model.errors import InputError
from firmware_bridge.transmitter import switch_off


def agent(
    config: Annotated[Path, typer.Argument(metavar="CONFIG", help="The agent's settings file.")],
    off: Annotated[
        bool,
        typer.Option(
            "--off",
            help="Only switch the transmitter off, and exit. Status 2 means that its port won't "
            "open, or that it didn't answer that it is off.",
        ),
    ] = False,
) -> None:
    """Run a vehicle's agent: take trips from the station, drive them, charge, and report.

    `chargefleet init` writes a config for each vehicle, and `chargefleet example deployment` has
    samples. Check the wiring first, with `chargefleet doctor`.

    chargefleet agent agent.toml
    chargefleet agent agent.toml --off
    """
    settings = load_config(config)
    if off:
        _switch_off(settings, config)
    else:
        daemon = Agent(settings, on_cue=_print_cue)
        run_service(daemon.run, lambda: daemon.ready)


def _switch_off(settings: AgentConfig, path: Path) -> None:
    try:
        asyncio.run(switch_off(settings.transmitter))
    except ConnectionError as error:
        raise InputError(f"{path}: transmitter.port", str(error)) from None


def _print_cue(cue: str) -> None:
    with suppress(OSError, UnicodeError):  # a display that has gone must not end the trip
        print(cue, flush=True)
