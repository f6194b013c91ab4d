"""`chargefleet report`: a printable page about a round."""

from pathlib import Path
from typing import Annotated

import typer

from controller.cli.output import JsonOption, show_result
from controller.cli.output_files import check_output_file
from controller.formats.files.writing import write_atomically
from controller.model.errors import InputError
from controller.model.text import counted
from controller.station.console.pages import round_page
from controller.station.ledger.database import ledger_of
from controller.station.queries.history import History


def report(
    source: Annotated[
        Path, typer.Argument(metavar="SITE|LEDGER", help="A site file, or the ledger itself.")
    ],
    html: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The page to write; by default round-N.html."),
    ] = None,
    round_number: Annotated[
        int | None,
        typer.Option(
            "--round", min=1, metavar="N", help="Which round; by default the last that has ended."
        ),
    ] = None,
    json_to: JsonOption = None,
) -> None:
    """Write one printable file with a round's map, figures and tables. No station need run.

    chargefleet report site.toml
    chargefleet report site.toml --round 3 --html round-3.html
    """
    history = History(ledger_of(source))
    view = history.round(round_number or _last_ended(history))
    number = view.round.number
    page = html or Path(f"round-{number}.html")
    check_output_file(page)
    write_atomically(page, round_page(history, view).encode())
    charged = sum(each.state == "charged" for each in view.devices)
    asking = sum(each.state != "not_due" for each in view.devices)
    outcome = f"{charged:,} of {counted(asking, 'device')} charged"
    show_result([f"round {number}: {outcome}; wrote {page}"], view, json_to)


def _last_ended(history: History) -> int:
    for tally in history.rounds(limit=2):  # only the latest can be under way
        if tally.round.state == "ended":
            return tally.round.number
    raise InputError(history.path, "has no round that has ended; --round 1 shows one under way")
