"""`chargefleet backup`: a copy of the ledger, taken while the station runs or not."""

from pathlib import Path
from typing import Annotated

import typer

from controller.cli.output import JsonOption, show_result
from controller.cli.output_files import protect_inputs
from controller.station.ledger.database import back_up, ledger_of


def backup(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="SITE|LEDGER", help="A site file, its state folder, or the ledger itself."
        ),
    ],
    copy: Annotated[
        Path,
        typer.Argument(
            metavar="COPY",
            help="The file to write. It may replace an earlier backup, but no other file.",
        ),
    ],
    json_to: JsonOption = None,
) -> None:
    """Write a whole, checked copy of the ledger. The station need not stop.

    Run it as the station's user.

    chargefleet backup site.toml /media/usb/monday.sqlite
    """
    ledger = ledger_of(source)
    back_up(ledger, copy)
    protect_inputs([copy], json_to)
    size = copy.stat().st_size
    result = {"format": 1, "ledger": str(ledger), "copy": str(copy), "bytes": size}
    show_result([f"copied {ledger} to {copy} ({size / 2**20:,.1f} MiB)"], result, json_to)
