"""`chargefleet backup`: a copy of the ledger, taken while the station runs or not."""

from pathlib import Path
from typing import Annotated

import typer

from controller.cli.output import JsonOption, screen, write_json
from controller.station.ledger import back_up, ledger_of


def backup(
    source: Annotated[
        Path, typer.Argument(metavar="SITE|LEDGER", help="A site file, or the ledger itself.")
    ],
    copy: Annotated[Path, typer.Argument(metavar="COPY", help="The file to write.")],
    json_to: JsonOption = None,
) -> None:
    """Write a whole, checked copy of the ledger. The station need not stop."""
    ledger = ledger_of(source)
    back_up(ledger, copy)
    size = copy.stat().st_size
    screen(json_to).print(f"copied {ledger} to {copy} ({size / 2**20:,.1f} MiB)", soft_wrap=True)
    write_json({"format": 1, "ledger": str(ledger), "copy": str(copy), "bytes": size}, json_to)
