"""Writes a command's result, as text for a person and as JSON.

With `--json -` the JSON has standard output to itself, and the text goes to standard error.
"""

import io
import json
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

import msgspec
import typer
from rich.console import Console

from controller.cli.output_files import check_output_file
from controller.formats.files.writing import write_atomically
from controller.model.text import printable

INTERRUPTED = 130
"""The exit status after Ctrl-C."""


def _check_json_file(json_to: str | None) -> str | None:
    if json_to is not None and json_to != "-":
        check_output_file(Path(json_to))
    return json_to


JsonOption = Annotated[
    str | None,
    typer.Option(
        "--json",
        metavar="FILE",
        callback=_check_json_file,
        help="Write the result as JSON. With -, it has standard output to itself.",
    ),
]


def text_console(json_to: str | None = None) -> Console:
    """The Rich console for a command's text. Markup is off, since names may hold brackets."""
    return Console(stderr=json_to == "-", markup=False, highlight=False, emoji=False)


def print_to_stderr(message: str) -> None:
    """Print an error or a note, with `?` for each unprintable character but the line breaks."""
    print(*map(printable, message.split("\n")), sep="\n", file=sys.stderr)


def show_result(lines: Iterable[str], result: object, json_to: str | None) -> None:
    """Write `result` as JSON if that was asked for, and print `lines`.

    The JSON comes first, so that it isn't lost when a reader closes the pipe early.
    """
    write_json(result, json_to)
    text_console(json_to).out("\n".join(map(printable, lines)))


def write_json(result: object, json_to: str | None) -> None:
    """Write `result` to the file `json_to`, to standard output for `-`, or nowhere for None."""
    if json_to is None:
        return
    text = _encode_json(result) + b"\n"
    if json_to == "-":
        sys.stdout.flush()
        sys.stdout.buffer.write(text)
        sys.stdout.buffer.flush()
    else:
        write_atomically(Path(json_to), text)


def _encode_json(result: object) -> bytes:
    try:
        return msgspec.json.encode(result)
    except UnicodeEncodeError:  # it holds a file's name that isn't UTF-8
        return json.dumps(msgspec.to_builtins(result), ensure_ascii=False).encode(errors="replace")


def replace_unencodable_output() -> None:
    """Make standard output show `?` for a letter that its encoding lacks, and not fail."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")


def discard_standard_output() -> None:
    """Send standard output to the null device, after a write to it has failed.

    Otherwise Python would try again, as it exits, to write what is still in the buffer.
    """
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
