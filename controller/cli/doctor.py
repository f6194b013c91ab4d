"""`chargefleet doctor`: checks a vehicle's hardware and connections."""

import asyncio
import math
import signal
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.text import Text

from controller.agent.config import AgentConfig, load_config
from controller.agent.doctor import ExpectedPower, Finding, examine, expected_power
from controller.cli.output import INTERRUPTED, JsonOption, text_console, write_json
from controller.model.errors import InputError
from controller.model.text import printable

_COLOURS = {"ok": "green", "warning": "yellow", "problem": "bold red"}


def doctor(
    config: Annotated[Path, typer.Argument(metavar="CONFIG", help="The agent's settings file.")],
    transmit: Annotated[
        bool,
        typer.Option(
            "--transmit",
            help="Also switch the transmitter on for a few seconds, and show what devices receive. "
            "Clear the area first: the site's zones and `chargefleet stop` do not apply.",
        ),
    ] = False,
    json_to: JsonOption = None,
    site: Annotated[
        Path | None,
        typer.Option(
            "--site",
            metavar="SITE",
            help="Compare readings with this site file's model. By default site.toml, if that "
            "lies in CONFIG's folder or the one above.",
        ),
    ] = None,
    distance_m: Annotated[
        float,
        typer.Option(
            min=0,
            max=1e4,
            metavar="METRES",
            help="The distance from the transmitter to the device, for that comparison.",
        ),
    ] = 1.0,
) -> None:
    """Check a vehicle's ports, fix, autopilot, broker and clock, and say how to mend them.

    Stop the agent first, and run this as the agent's user. It exits with status 1 if there is a
    problem.

    chargefleet doctor agent.toml
    chargefleet doctor agent.toml --transmit --site site.toml --distance-m 0.5
    """
    settings, console = load_config(config), text_console(json_to)
    expected = _expected(config, site, distance_m)
    console.print(f"Checking {settings.id}. A port that is wrong takes up to half a minute.")
    try:
        findings = asyncio.run(_examine(settings, transmit, expected, console))
    except asyncio.CancelledError:
        raise typer.Exit(INTERRUPTED) from None
    counts = Counter(finding.verdict for finding in findings)
    console.print(f"Problems: {counts['problem']}. Warnings: {counts['warning']}.")
    write_json({"format": 1, "ok": not counts["problem"], "findings": findings}, json_to)
    raise typer.Exit(1 if counts["problem"] else 0)


def _expected(config: Path, site: Path | None, distance_m: float) -> ExpectedPower | None:
    """The power by the site's model. A file that was not asked for is skipped if it is unfit."""
    if math.isnan(distance_m):
        raise InputError("--distance-m", "must be a number")
    if site:
        return expected_power(site, distance_m)
    for folder in config.absolute().parents[:2]:
        with suppress(InputError):
            return expected_power(folder / "site.toml", distance_m)
    return None


async def _examine(
    settings: AgentConfig, transmit: bool, expected: ExpectedPower | None, console: Console
) -> list[Finding]:
    # Signals cancel the task, so that a test transmission ends even on hardware with no lease.
    if task := asyncio.current_task():
        for ending in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            asyncio.get_running_loop().add_signal_handler(ending, task.cancel)
    findings = []
    async for finding in examine(settings, transmit=transmit, expected=expected):
        findings.append(finding)
        _print_finding(finding, console)
    return findings


def _print_finding(finding: Finding, console: Console) -> None:
    """Print a finding and its remedy. Lines aren't wrapped, so that commands can be copied."""
    verdict = Text(f"{finding.verdict:8}", _COLOURS[finding.verdict])
    console.print(verdict, f"{finding.subject}: {printable(finding.detail)}", soft_wrap=True)
    if finding.remedy:
        console.print(f"{'':8} to mend: {printable(finding.remedy)}", soft_wrap=True)
