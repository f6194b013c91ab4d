"""Where a command's words and JSON go."""

import logging
import os
import sys
from pathlib import Path
from typing import Annotated

import msgspec
import typer
from rich.console import Console

from controller.formats.writing import write_whole
from controller.model.errors import InputError


def _writable(json_to: str | None) -> str | None:
    """Checked before the work, which may take minutes, and not after it."""
    if json_to is None or json_to == "-":
        return json_to
    path = Path(json_to)
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on a name that is too long)
        raise InputError(path, "can't be written: it is a folder")
    if not os.access(path, os.W_OK) and not os.access(path.parent, os.W_OK):
        raise InputError(path, "can't be written: its folder is missing or read-only")
    return json_to


JsonOption = Annotated[
    str | None,
    typer.Option(
        "--json",
        metavar="FILE",
        callback=_writable,
        help="Write the result as JSON; - for standard output.",
    ),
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
