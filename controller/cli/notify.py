"""`chargefleet notify`: a test message to each destination of a site's alarms."""

from pathlib import Path
from typing import Annotated

import typer

from controller.cli.output import JsonOption, show_result
from controller.formats.site.settings import read_alarm_settings
from controller.model.errors import InputError
from controller.model.text import printable
from controller.station.notify.destinations import destinations_of, ping_of
from controller.station.notify.wording import Notification

_UNDELIVERED = 1  # the exit status
_ADVICE = "not delivered; `apprise -vv -b test URL` says why"


def notify(
    path: Annotated[Path, typer.Argument(metavar="SITE", help="The site file.")],
    json_to: JsonOption = None,
) -> None:
    """Send a test message to each of the site's destinations, and one ping.

    It needs no running station, and exits with status 1 if any of them fails.

    chargefleet notify site.toml
    """
    name, settings = read_alarm_settings(path)
    destinations, ping = destinations_of(settings), ping_of(settings)
    if not (destinations or ping):
        raise InputError(f"{path}: alarms", "names no destination; set urls_file or ping_file")
    message = Notification(f"{name}: test", "The alarms of this site will arrive here.", "info")
    failures = {each.name: "" if each.send(message) else _ADVICE for each in destinations}
    if ping:
        failures[ping.name] = ping.send()
    lines = (printable(f"{to}: {failure or 'delivered'}") for to, failure in failures.items())
    results = [{"to": to, "delivered": not why, "reason": why} for to, why in failures.items()]
    show_result(lines, {"format": 1, "results": results}, json_to)
    if any(failures.values()):
        raise typer.Exit(_UNDELIVERED)
