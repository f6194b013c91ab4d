"""The argument and flags that the commands for a running station share."""

from pathlib import Path
from typing import Annotated

import typer

SiteArgument = Annotated[
    Path | None,
    typer.Argument(metavar="SITE", help="The station's site file, for its address and token."),
]
UrlOption = Annotated[
    str | None,
    typer.Option(
        "--url",
        metavar="URL",
        help="The station's address; by default the site's, or with no SITE http://127.0.0.1:8650.",
    ),
]
VehicleOption = Annotated[
    str | None, typer.Option("--vehicle", metavar="ID", help="Only this vehicle; by default all.")
]
WaitOption = Annotated[
    float,
    typer.Option("--wait", min=0, metavar="SECONDS", help="How long vehicles have to confirm."),
]
