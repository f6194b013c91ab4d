"""`chargefleet gateway`: tries a site's gateways on saved messages."""

from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from controller.cli.output import JsonOption, show_result
from controller.formats.saved_messages import SavedMessage, read_saved_messages
from controller.formats.site.loading import load_site
from controller.messages.connection import Publication
from controller.messages.up import LevelReport
from controller.model.errors import InputError
from controller.model.site import Site
from controller.model.text import counted
from controller.station.gateways.reader import GatewayReader
from controller.station.gateways.verdicts import MessageVerdict
from controller.station.levels.book import why_impossible

_NONE_TAKEN = 1  # the exit status
_LAST_DATE_S = 1e11


def gateway(
    path: Annotated[Path, typer.Argument(metavar="SITE", help="The site file.")],
    saved: Annotated[
        Path,
        typer.Argument(
            metavar="MESSAGES", help="What `mosquitto_sub -v` printed, or JSON payloads alone."
        ),
    ],
    topic: Annotated[
        str | None,
        typer.Option(
            metavar="TOPIC",
            help="The topic of payloads that have none. Give it if a device's id is in the topic.",
        ),
    ] = None,
    json_to: JsonOption = None,
) -> None:
    """Show the level that each saved message gives, or why it gives none.

    It connects to nothing, and no message is too old. It exits with status 1 if none is taken.

    chargefleet gateway site.toml messages.txt
    """
    site = load_site(path)
    if not site.gateways:
        raise InputError(path, "has no [[gateways]]")
    keeper = _TrialKeeper(site)
    readers = [GatewayReader(each, keeper.capacities_j, keeper) for each in site.gateways]
    results = [
        (message.line, name, verdict)
        for message in read_saved_messages(saved)
        for name, verdict in _judge(readers, message, topic)
    ]
    counts = Counter(verdict.code for *_, verdict in results)
    totals = ", ".join(f"{count:,} {code}" for code, count in counts.most_common())
    lines = [_line(*each) for each in results]
    lines.append(f"{totals}; levels of {counted(len(keeper.heard), 'device')}")
    rows = [{"line": line, "gateway": name, "verdict": verdict} for line, name, verdict in results]
    show_result(lines, {"format": 1, "messages": rows}, json_to)
    if not keeper.heard:
        raise typer.Exit(_NONE_TAKEN)


class _TrialKeeper:
    """Stands in for a station that has just started, and keeps no level."""

    def __init__(self, site: Site) -> None:
        self.capacities_j = {each.id: each.capacity_j for each in site.devices if each.capacity_j}
        self.heard: set[str] = set()

    def take_level(self, report: LevelReport) -> str:
        if not 0 <= (report.unix_s or 0.0) < _LAST_DATE_S:
            return "its time is no date"
        if not (refusal := why_impossible(report.level_j or 0.0, self.capacities_j[report.device])):
            self.heard.add(report.device)
        return refusal

    def has_history(self, device: str) -> bool:
        return device in self.heard


def _judge(
    readers: list[GatewayReader], message: SavedMessage, topic: str | None
) -> Iterator[tuple[str | None, MessageVerdict]]:
    """Each gateway's verdict. One that reads the id from the payload needs no topic."""
    topic, judged = message.topic or topic, False
    for reader in readers:
        stand_in = reader.layout.topic if reader.layout.ids else ""
        if (topic or stand_in) and (
            verdict := reader.read(Publication(topic or stand_in, message.payload), None)
        ):
            judged = True
            yield reader.gateway.label, verdict
    if not judged:
        reason = f"no gateway has the topic {topic}" if topic else "it needs a topic; give --topic"
        yield None, MessageVerdict(code="no_device", reason=reason, topic=topic or "")


def _line(line: int, name: str | None, verdict: MessageVerdict) -> str:
    parts = f"line {line}", name, verdict.device, verdict.code, verdict.reason
    text = ": ".join(filter(None, parts))
    if verdict.report and verdict.report.unix_s is not None:
        text += f", read at {datetime.fromtimestamp(verdict.report.unix_s, UTC):%F %T} UTC"
    return text
