"""Runs a command in this process, which spares each test a second of imports."""

import sys
import tomllib
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path
from unittest.mock import patch

from controller.cli.app import main

_PROJECT = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())
(STATION_LIBRARIES,) = (  # what an install without the station extra lacks
    contract["forbidden_modules"]
    for contract in _PROJECT["tool"]["importlinter"]["contracts"]
    if "controller.agent" in contract.get("source_modules", ())
)


def run(*arguments, status=0):
    """Runs `chargefleet ARGUMENTS`, checks its exit status, and returns all that it printed."""
    printed = StringIO()
    with (
        patch.object(sys, "argv", ["chargefleet", *map(str, arguments)]),
        redirect_stdout(printed),
        redirect_stderr(printed),
    ):
        try:
            main()
            ended = 0
        except SystemExit as exit:
            ended = exit.code
    assert ended == status, printed.getvalue()
    return printed.getvalue()
