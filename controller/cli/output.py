"""Where a command's words and JSON go."""

import logging
import sys
from pathlib import Path
from typing import Annotated

import msgspec
import typer
from rich.console import Console

from controller.formats.writing import write_whole

JsonOption = Annotated[
    str | None,
    typer.Option("--json", metavar="FILE", help="Write the result as JSON; - for standard output."),
]


def screen(json_to: str | None = None) -> Console:
    """The console for a person. It yields standard output to JSON, and reads no markup."""
    return Console(stderr=json_to == "-", markup=False, highlight=False, emoji=False)


def complain(message: str) -> None:
    print(message, file=sys.stderr)


def write_json(result: object, json_to: str | None) -> None:
    if json_to is None:
        return
    text = msgspec.json.encode(result) + b"\n"
    if json_to == "-":
        sys.stdout.flush()
        sys.stdout.buffer.write(text)
    else:
        write_whole(Path(json_to), text)


def log_to_stderr() -> None:
    """For the daemons."""
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
