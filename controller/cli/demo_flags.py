"""The flags of `chargefleet demo`, with their help."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from controller.simulation.world.laws import TrueLaw

_world = partial(typer.Option, rich_help_panel="The simulated world")
_readings = partial(typer.Option, rich_help_panel="Simulated readings")
_watching = partial(typer.Option, rich_help_panel="Watching and keeping a run")

Rounds = Annotated[
    int,
    typer.Option(min=1, max=1000, metavar="N", help="Run N rounds. Devices start each one empty."),
]
Days = Annotated[
    int | None,
    typer.Option(
        min=1,
        max=1000,
        metavar="N",
        help="In place of rounds, let the station keep devices' batteries alive for N days.",
    ),
]
LevelReports = Annotated[
    bool, typer.Option(help="With --days, whether devices report their levels every six hours.")
]
Seed = Annotated[
    int,
    typer.Option(
        min=0,
        max=2**31 - 1,
        metavar="N",
        help="Seeds the world's errors, the faults and the plans.",
    ),
]
Metered = Annotated[
    bool,
    typer.Option(
        "--metered", help="Charge until the readings meet the demand, whatever the site says."
    ),
]
ShareStops = Annotated[
    bool | None,
    typer.Option(help="Whether a stop may charge several devices; by default, as the site says."),
]
Vehicles = Annotated[
    int | None,
    typer.Option(
        min=1,
        max=100,
        metavar="N",
        help="Simulate N vehicles of each kind. By default there are those that the site lists, "
        "or else up to 8, or as many as a timetable needs.",
    ),
]

Field = Annotated[
    bool,
    _world(
        "--field",
        help="Use field conditions: --gps-error-m 1.5, --fading-db 3, --stock-rover, "
        "--reading-interval-s 1 and --missed-departures 0.05. Each of those flags overrides it.",
    ),
]
Faults = Annotated[
    bool, _world("--faults", help="Break links, daemons, GPS receivers and vehicles at random.")
]
TrueA = Annotated[
    float | None,
    _world(
        metavar="A", help="The true a, in m². By default it is the site's, or 0.38 with no SITE."
    ),
]
TrueB = Annotated[
    float | None,
    _world(metavar="B", help="The true b, in m. By default it is the site's, or 1.3 with no SITE."),
]
Law = Annotated[
    TrueLaw,
    _world(
        help="How power truly falls with distance. A coil meets the square law at half the range, "
        "and a rectifier loses a fixed power; both give about a third of it at the range. A "
        "site's measured curve is the truth unless a, b or the law is changed."
    ),
]
GpsError = Annotated[
    float,
    _world(
        metavar="METRES",
        help="The GPS error's standard deviation on each axis. It wanders over about a minute.",
    ),
]
GpsUnderstated = Annotated[
    float, _world(metavar="FACTOR", help="The GPS error is this many times what receivers state.")
]
SurveyError = Annotated[
    float,
    _world(
        metavar="METRES",
        help="The standard deviation, on each axis, of a device's true place from its listed one.",
    ),
]
Fading = Annotated[
    float,
    _world(
        metavar="DB",
        help="The standard deviation of a device's power between places. Fading stays with the "
        "place, and changes over 0.33 m.",
    ),
]
StockRover = Annotated[
    bool | None,
    _world(
        help="Whether rovers stop as inexactly as with ArduPilot's default parameters. Without "
        "--field they are tuned."
    ),
]
MissedDepartures = Annotated[
    float | None,
    _world(
        metavar="SHARE",
        help="The share of a timetable's departures that drivers miss; none without --field.",
    ),
]

ReadingInterval = Annotated[
    float | None,
    _readings(metavar="SECONDS", help="The time between a device's readings; 0 without --field."),
]
ReadingNoise = Annotated[
    float, _readings(metavar="DB", help="The standard deviation of each reading.")
]
ReadingsMissing = Annotated[
    float, _readings(metavar="SHARE", help="The share of readings that never arrive.")
]
ReadingScale = Annotated[
    float,
    _readings(metavar="FACTOR", help="Multiplies every reading, as by 1000 for a wrong unit."),
]

Speed = Annotated[
    float | None,
    _watching(
        metavar="FACTOR",
        help="Run at most this many times as fast as real time. By default there is no limit.",
    ),
]
KeepOpen = Annotated[
    bool, _watching("--keep-open", help="Serve the console after the run, until Ctrl-C.")
]
Port = Annotated[
    int, _watching(min=0, max=65535, metavar="N", help="The console's port; 0 picks a free one.")
]
Ledger = Annotated[
    Path | None,
    _watching(
        metavar="FILE", help="Keep the ledger in this new file, for report, export and calibrate."
    ),
]
