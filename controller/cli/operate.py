"""`chargefleet status`, `dispatch`, `stop` and the other commands for a running station."""

import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from controller.cli import operate_screen as lines
from controller.cli.operate_flags import SiteArgument, UrlOption, VehicleOption, WaitOption
from controller.cli.output import JsonOption, print_to_stderr, show_result
from controller.formats.files.sqlite import is_database
from controller.formats.site.settings import read_station_address
from controller.model.errors import InputError
from controller.model.settings import Console
from controller.station.console.access import token_of, url_of
from controller.station.console.client import Json, NoStationError, StationClient

_UNCONFIRMED = 1  # the exit status
_POLL_S = 0.1
_BRAKING_S = 10.0  # a rover coasts for 8.5 s from 5 m/s
_SLOW_REQUEST_TIMEOUT_S = 600.0  # for a plan, or for a large site to be read


def status(
    site: Annotated[
        Path | None,
        typer.Argument(
            metavar="SITE",
            help="The station's site file, for its address and token. Or a ledger, to see its "
            "devices' levels with no station running.",
        ),
    ] = None,
    url: UrlOption = None,
    json_to: JsonOption = None,
    levels: Annotated[
        bool,
        typer.Option(
            "--levels", help="List every device's level, and not only the ten most at risk."
        ),
    ] = False,
) -> None:
    """Show the round, the vehicles, the devices' levels and the alarms of a running station.

    chargefleet status site.toml
    chargefleet status site.toml --levels --json -
    """
    if site and (site.is_dir() or is_database(site)):
        result = _ledger_status(site, levels)
        show_result(lines.ledger_status(result), result, json_to)
        return
    client = _client(site, url)
    try:
        result = client.get("/status")
    except NoStationError:
        with suppress(InputError):
            if site and not url and (result := _ledger_status(site, levels))["levels"]:
                show_result(lines.ledger_status(result), result, json_to)
        raise
    if levels and result.get("levels"):
        result["levels"]["first"] = client.get("/levels")["levels"]
    show_result(lines.status(result), result, json_to)


def _ledger_status(path: Path, all_levels: bool) -> Json:
    from controller.cli.ledger_status import ledger_status  # `stop` must start at once
    from controller.station.ledger.database import ledger_of

    return ledger_status(ledger_of(path), all_levels=all_levels)


def dispatch(
    site: SiteArgument = None,
    url: UrlOption = None,
    preview: Annotated[
        bool, typer.Option("--preview", help="Show the plan, and start nothing.")
    ] = False,
    wait_s: WaitOption = 30.0,
    json_to: JsonOption = None,
) -> None:
    """Start a round, and show which vehicles have acknowledged their schedules.

    It exits with status 0 once the round has started, since trips may queue for a vehicle.

    chargefleet dispatch site.toml --preview
    chargefleet dispatch site.toml
    """
    client = _client(site, url)
    if preview:
        plan = client.post("/preview", timeout_s=_SLOW_REQUEST_TIMEOUT_S)
        show_result(lines.preview(plan), plan, json_to)
        return
    number = client.post("/dispatch")["round"]
    result = _poll_until_finished(lambda: _dispatch_progress(client.get("/status"), number), wait_s)
    show_result(lines.dispatch_progress(result), result, json_to)


def home(
    site: SiteArgument = None,
    vehicle: VehicleOption = None,
    url: UrlOption = None,
    here: Annotated[
        bool, typer.Option("--here", help="Move nothing: make the vehicle's place its home.")
    ] = False,
    wait_s: WaitOption = 30.0,
    json_to: JsonOption = None,
) -> None:
    """Cancel a vehicle's trip, or the whole round, and bring the vehicles home.

    Exits with status 1 unless every vehicle is seen at home, or on its way, in time.

    chargefleet home site.toml
    chargefleet home site.toml --vehicle rover-1 --here
    """
    receipt = _give_order(_client(site, url), "home", {"vehicle": vehicle, "here": here}, wait_s)
    show_result(lines.receipt(receipt), receipt, json_to)
    if any(step["stage"] not in ("received", "done") for step in receipt["steps"]):
        raise typer.Exit(_UNCONFIRMED)


def _give_order(client: StationClient, action: str, arguments: Json, wait_s: float) -> Json:
    """Give an order, and return its receipt once it is finished or the time is up."""
    return _follow_order(client, client.post(f"/{action}", arguments), wait_s)


def _follow_order(client: StationClient, receipt: Json, wait_s: float) -> Json:
    try:
        return _poll_until_finished(
            partial(client.get, f"/orders/{receipt['order']['number']}"), wait_s
        )
    except InputError as error:  # with a full disk, a stop is sent but never stored
        print_to_stderr(f"note: the order was taken, but can't be followed: {error}")
        return receipt


def _order_command(action: str, summary: str) -> Callable[..., None]:
    """Make the command that sends the order `action`, and waits for vehicles to confirm it."""

    def command(
        site: SiteArgument = None,
        vehicle: VehicleOption = None,
        url: UrlOption = None,
        wait_s: WaitOption = 5.0,
        json_to: JsonOption = None,
    ) -> None:
        client = _client(site, url)
        receipt = _give_order(client, action, {"vehicle": vehicle}, wait_s)
        if wait_s and any(step["stage"] == "received" for step in receipt["steps"]):
            receipt = _follow_order(client, receipt, _BRAKING_S)
        show_result(lines.receipt(receipt), receipt, json_to)
        if not receipt["confirmed"]:
            raise typer.Exit(_UNCONFIRMED)

    command.__doc__ = (
        f"{summary}\n\n"
        "It shows who has confirmed, and exits with status 1 unless every vehicle is seen to obey "
        f"in time. One that has answered gets {_BRAKING_S:g} s more than --wait.\n\n"
        f"chargefleet {action} site.toml\n"
        f"chargefleet {action} site.toml --vehicle rover-1"
    )
    return command


pause = _order_command("pause", "Halt vehicles where they are, with their transmitters off.")
resume = _order_command(
    "resume", "Let vehicles carry on after a pause, a cancel, a takeover or a fault."
)
cancel = _order_command("cancel", "Abandon a vehicle's trip, or the whole round.")
stop = _order_command("stop", "Switch transmitters off and halt vehicles until they are released.")
release = _order_command("release", "Let transmitters on again after `stop`.")


def swapped(
    site: SiteArgument = None,
    vehicle: VehicleOption = None,
    url: UrlOption = None,
    json_to: JsonOption = None,
) -> None:
    """Confirm that a vehicle's battery is full, or those of all that have no trip.

    Where an autopilot reports the battery, its level still decides.

    chargefleet swapped site.toml --vehicle rover-1
    """
    result = _client(site, url).post("/swapped", {"vehicle": vehicle})
    show_result(lines.swapped(result), result, json_to)


def clear(
    vehicle: Annotated[
        str, typer.Option("--vehicle", metavar="ID", help="The vehicle that was moved.")
    ],
    site: SiteArgument = None,
    url: UrlOption = None,
    json_to: JsonOption = None,
) -> None:
    """Confirm that a vehicle has been taken off the lines, so that others may use its ground.

    Move it first: other vehicles will drive where it was. If it is silent, its trip is given up.

    chargefleet clear site.toml --vehicle rover-1
    """
    result = _client(site, url).post("/clear", {"vehicle": vehicle})
    show_result(lines.cleared(result), result, json_to)


def reload(site: SiteArgument = None, url: UrlOption = None, json_to: JsonOption = None) -> None:
    """Have the station read its site file again. After a bad edit the old site runs on.

    chargefleet reload site.toml
    """
    result = _client(site, url).post("/reload", timeout_s=_SLOW_REQUEST_TIMEOUT_S)
    show_result(lines.reloaded(result), result, json_to)


def model(
    site: SiteArgument = None,
    url: UrlOption = None,
    pin: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="Keep this model of the history in force."),
    ] = None,
    a: Annotated[
        float | None,
        typer.Option("--a", metavar="A", help="Pin a model with this a, in m²; it needs --b."),
    ] = None,
    b: Annotated[
        float | None, typer.Option("--b", metavar="B", help="That model's b, in metres.")
    ] = None,
    hardware: Annotated[
        str, typer.Option(metavar="CLASS", help="The hardware class that --a and --b are for.")
    ] = "",
    unpin: Annotated[
        bool, typer.Option("--unpin", help="Let the next better fit replace the model.")
    ] = False,
    roll_back: Annotated[
        bool,
        typer.Option("--roll-back", help="Pin the constants that came before the present ones."),
    ] = False,
    json_to: JsonOption = None,
) -> None:
    """Show the history of the power law's a and b, after making any one of these changes.

    While a model is pinned, fits are still recorded, but none replaces it.

    chargefleet model site.toml
    chargefleet model site.toml --a 0.4 --b 1.2
    chargefleet model site.toml --unpin
    """
    pinning = pin is not None or a is not None or b is not None or bool(hardware)
    if pinning + unpin + roll_back > 1:
        raise InputError("model", "pin, unpin or roll back, but only one at a time")
    client = _client(site, url)
    if pinning:
        client.post("/models/pin", {"model": pin, "a": a, "b": b, "hardware": hardware})
    elif unpin or roll_back:
        client.post("/models/unpin" if unpin else "/models/roll-back")
    result = client.get("/models")
    show_result(lines.models(result), result, json_to)


def _client(site: Path | None, url: str | None) -> StationClient:
    """A client for the station at `url`, or else at the site file's address or the default one."""
    if site is not None and not site.suffix and not site.exists():
        raise InputError(site, "there is no such site file; name a vehicle with --vehicle")
    settings = Console() if site is None else read_station_address(site).console
    if url is None and settings.port == 0:
        raise InputError(f"{site}: console.port", "is 0, so give the station's address as --url")
    address = url_of(settings.host, settings.port) if url is None else url
    return StationClient(address, token_of(settings))


def _poll_until_finished(fetch: Callable[[], Json], wait_s: float) -> Json:
    """Repeat `fetch` until its answer is `finished` or the time is up. Returns the last answer."""
    deadline_s = time.monotonic() + wait_s
    while not (answer := fetch())["finished"] and time.monotonic() < deadline_s:
        time.sleep(_POLL_S)
    return answer


def _dispatch_progress(status: Json, number: int) -> Json:
    """Sum up, from the station's status, which vehicles have acknowledged a round's trips.

    It is `finished` when there is nothing more to wait for. Trips for which no vehicle is free stay
    queued, and are not waited for.
    """
    tally, vehicles = status["latest"], status["vehicles"]
    given = {each["id"]: each["assignment"] for each in vehicles if each["assignment"]}
    planned = tally["round"]["state"] != "planning"
    acknowledged = all(each["acknowledged"] for each in given.values())
    any_free = any(each["listed"] and each["state"] == "idle" for each in vehicles)
    more_to_come = not given and any_free and bool(tally["trips"].get("queued"))
    return {
        "format": 1,
        "round": number,
        "state": tally["round"]["state"],
        "trips": tally["trips"],
        "assignments": given,
        "confirmed": bool(given) and acknowledged,
        "finished": planned and acknowledged and not more_to_come,
    }
