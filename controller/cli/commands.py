"""The list of commands, in the groups and the order in which `chargefleet --help` shows them."""

from typing import NamedTuple


class ListedCommand(NamedTuple):
    """A command is the function `name` in `controller.cli.<module>`."""

    name: str
    module: str
    summary: str


_ROWS = {
    "Start here": [
        ("demo", "demo", "Rehearse rounds with simulated vehicles, on this computer alone."),
        ("example", "example", "Copy out an example site, the deployment files or the manual."),
        ("inspect", "inspect", "Show what is read from a file, and which guesses are made."),
        ("init", "init", "Write a site file and agent configs from your own files."),
    ],
    "Plan": [
        ("routes", "routes", "Draw a site's routes, on its paths or over open ground."),
        ("plan", "plan", "Plan a round for a site."),
        ("forecast", "forecast", "Show what keeping a site's devices alive takes, day by day."),
        ("calibrate", "calibrate", "Fit the power law to a table of readings, or to the ledger."),
        ("solve", "solve", "Run the planner on a bare instance."),
        ("compare", "compare", "Set the published algorithms, ours and yours side by side."),
    ],
    "Set up a vehicle": [
        ("gps", "gps", "Print the usable fixes from a receiver or a log."),
        ("doctor", "doctor", "Check a vehicle's wiring."),
        ("agent", "agent", "Run a vehicle's agent."),
    ],
    "Set up the station": [
        ("notify", "notify", "Send a test message to where the site's alarms go."),
        ("gateway", "gateway", "Try a site's gateways on saved messages of a sensor network."),
        ("station", "station", "Run the ground station."),
    ],
    "Operate a running station": [
        ("status", "operate", "Show what the station and its vehicles are doing."),
        ("dispatch", "operate", "Start a round."),
        ("stop", "operate", "Switch transmitters off until they are released."),
        ("release", "operate", "Let transmitters on again after a stop."),
        ("pause", "operate", "Halt vehicles where they are."),
        ("resume", "operate", "Let paused vehicles carry on."),
        ("cancel", "operate", "Abandon a vehicle's trip, or the whole round."),
        ("home", "operate", "Bring a vehicle home, or all of them."),
        ("swapped", "operate", "Confirm that a battery has been swapped or recharged."),
        ("clear", "operate", "Confirm that a dead vehicle has been taken off the lines."),
        ("reload", "operate", "Have the station read its site file again."),
        ("model", "operate", "Show the power law's history, pin a model, or roll back."),
    ],
    "Keep records": [
        ("report", "report", "Write a printable page about a finished round."),
        ("export", "export", "Write a plan or the ledger's history for other tools."),
        ("backup", "backup", "Copy the ledger, even while the station runs."),
    ],
}

GROUPS = {heading: [ListedCommand(*row) for row in rows] for heading, rows in _ROWS.items()}
COMMANDS = {command.name: command for group in GROUPS.values() for command in group}
