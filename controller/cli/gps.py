"""`chargefleet gps`: the fixes that an agent would charge on, from a receiver or a log."""

import asyncio
import signal
import sys
from collections.abc import Iterator
from io import FileIO
from pathlib import Path
from typing import Annotated

import typer

from controller.cli.output import JsonOption, print_to_stderr, write_json
from controller.cli.output_files import protect_inputs
from controller.model.errors import InputError
from firmware_bridge.address import network_address
from firmware_bridge.gps import Fix, GpsLink, GpsSettings
from firmware_bridge.gps.log import NmeaLog
from firmware_bridge.problem import Problem

_CHUNK_BYTES = 65536
_HEADING = "UTC               latitude      longitude  accuracy      speed  quality"


def gps(
    source: Annotated[
        str,
        typer.Argument(
            metavar="SOURCE", help="A serial port, tcp:HOST:PORT, gpsd, a log, or - for a pipe."
        ),
    ],
    baud: Annotated[
        int, typer.Option(min=50, max=4_000_000, metavar="N", help="A serial port's speed.")
    ] = 9600,
    count: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Stop after this many fixes.")
    ] = None,
    seconds: Annotated[
        float | None,
        typer.Option(
            min=0, metavar="SECONDS", help="Stop listening to a receiver after this long."
        ),
    ] = None,
    json_to: JsonOption = None,
) -> None:
    """Print the fixes that are fit to charge on.

    A receiver is read until Ctrl-C, --count or --seconds. In the JSON, each of `fixes` has `utc`,
    `lat`, `lon`, `accuracy_m`, `speed_m_s`, `altitude_m` and `quality`.

    chargefleet gps /dev/ttyUSB0 --baud 115200 --count 10
    chargefleet gps receiver.log --json fixes.json
    """
    protect_inputs([Path(source)], json_to)
    printer = _FixPrinter(count, json_to)
    if _is_live(source):
        last_problem = asyncio.run(_listen(GpsSettings(port=source, baud=baud), printer, seconds))
    else:
        last_problem = _read_log(source, printer)
    if not printer.shown:
        print_to_stderr(f"No usable fix. {last_problem}")
    write_json({"format": 1, "fixes": printer.kept}, json_to)


class _FixPrinter:
    """Prints up to `count` fixes, and keeps them if JSON was asked for."""

    def __init__(self, count: int | None, json_to: str | None) -> None:
        self.shown = 0
        self.kept: list[dict[str, object]] = []
        self.recording = json_to is not None
        self._count = count
        self._screen = sys.stderr if json_to == "-" else sys.stdout

    @property
    def full(self) -> bool:
        return self.shown == self._count

    def add(self, fix: Fix) -> None:
        if self.full:
            return
        if not self.shown:
            print(_HEADING, file=self._screen)
        self.shown += 1
        print(_line(fix), file=self._screen, flush=True)
        if self.recording:
            self.kept.append(_json_entry(fix))


def _line(fix: Fix) -> str:
    speed = "" if fix.speed_m_s is None else f"{fix.speed_m_s:.2f} m/s"
    place = f"{fix.lat:13.8f}  {fix.lon:13.8f}"
    return f"{fix.time_of_day} {place}  {fix.accuracy_m:6.2f} m {speed:>10}  {fix.quality}"


def _json_entry(fix: Fix) -> dict[str, object]:
    fields = ("lat", "lon", "accuracy_m", "speed_m_s", "altitude_m", "quality")
    return {"utc": fix.time_of_day} | {name: getattr(fix, name) for name in fields}


def _is_live(source: str) -> bool:
    """Whether the source is a receiver, on a port or the network, and not a log."""
    try:
        return network_address(source) is not None or Path(source).is_char_device()
    except ValueError as error:
        raise InputError(source or "SOURCE", str(error)) from None
    except OSError as error:
        raise InputError(source, str(error.strerror).lower()) from None


def _read_log(source: str, printer: _FixPrinter) -> str:
    """Print a log's usable fixes. Returns the reason to give if there were none."""
    log = NmeaLog()
    for fix in log.fixes(_chunks(source)):
        printer.add(fix)
        if printer.full:
            break
    if not (printer.shown or log.holds_nmea):
        raise InputError(source, log.cause)
    if printer.shown and log.conversion:
        print_to_stderr(f"note: {log.conversion}")
    return f"{source}: {log.cause}"


def _chunks(source: str) -> Iterator[bytes]:
    try:
        with FileIO(sys.stdin.fileno() if source == "-" else source) as log:
            while chunk := log.read(_CHUNK_BYTES):
                yield chunk
    except OSError as error:
        raise InputError(source, str(error.strerror).lower()) from None


async def _listen(settings: GpsSettings, printer: _FixPrinter, seconds: float | None) -> str:
    """Print a receiver's fixes until a limit or a signal. Returns the last problem, if any."""
    last_problem = ""

    def on_fix(fix: Fix) -> None:
        printer.add(fix)
        if printer.full:
            running.cancel()

    def on_lost(problem: Problem) -> None:
        nonlocal last_problem
        if not (link.connected or printer.shown or last_problem):
            raise InputError(settings.port, str(problem.at("")))
        last_problem = str(problem)
        print_to_stderr(last_problem)
        if printer.recording and not link.connected:
            running.cancel()

    link = GpsLink(settings, on_fix=on_fix, on_lost=on_lost)
    running = asyncio.create_task(link.run())
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, running.cancel)
    await asyncio.wait([running], timeout=seconds)
    if running.done() and not running.cancelled():
        running.result()
    return last_problem
