"""The entry point. It answers `--help` from a stored page, and leaves all else to `app`.

Typer can describe a command only once it is imported, with the solver or the server that it needs,
and that takes seconds on a small computer. So `help_pages` writes the pages beforehand. They also
serve on a vehicle, where the station's commands can't be imported at all.
"""

import gc
import os
import sys
from pathlib import Path

from controller.cli.commands import COMMANDS

HELP_FLAGS = ["--help", "-h"]


def main() -> None:
    """Run the command in `sys.argv`."""
    if not _show_stored_page(sys.argv[1:]):
        # The matrices are small, so more threads would only spin, and take the solver's cores.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        gc.disable()  # it would take a quarter of the imports' time, and find next to nothing
        from controller.cli import app

        app.main(on_imported=_collect_later_garbage)


def page_path(name: str) -> Path:
    """Where a command's help is stored. The name "" stands for the list of commands."""
    return Path(__file__).with_name("help") / f"{name or 'chargefleet'}.txt"


def _collect_later_garbage() -> None:
    """Turn the garbage collector on again, for all but what has been imported."""
    gc.freeze()
    gc.enable()


def _show_stored_page(arguments: list[str]) -> bool:
    """Print the page that the arguments ask for. `app` deals with any trouble in printing it."""
    match arguments:
        case [flag] if flag in HELP_FLAGS:
            name = ""
        case [name, flag] if flag in HELP_FLAGS and name in COMMANDS:
            pass
        case _:
            return False
    try:
        page = page_path(name).read_text(encoding="utf-8")
        print(page, end="", flush=True)
    except (OSError, UnicodeEncodeError):
        return False
    return True
