"""What `chargefleet init` says of the site that it has written."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from controller.cli.output import show_result
from controller.model.geometry import LatLon
from controller.model.site import Site
from controller.model.text import counted
from controller.planning.problem import PlanningProblem


def show_summary(
    site: Site,
    written: list[Path],
    depots: Sequence[LatLon],
    advice: list[str],
    json_to: str | None,
) -> None:
    in_range = len(set(PlanningProblem(site).links.device.tolist()))
    result = {
        "format": 1,
        "files": list(map(str, written)),
        "itineraries": len(site.itineraries),
        "devices": len(site.devices),
        "in_range": in_range,
        "notes": site.notes,
        "depots": depots,
    }
    show_result([*_text_lines(site, in_range, written), *advice], result, json_to)


def _text_lines(site: Site, in_range: int, written: list[Path]) -> Iterator[str]:
    yield from (f"note: {note}" for note in site.notes)
    yield from (f"wrote {path}" for path in written)
    yield (
        f"{in_range:,} of {counted(len(site.devices), 'device')} in range: "
        f"within {site.range_m:g} m of {counted(len(site.itineraries), 'itinerary')}"
    )
    if day := site.service_day:
        count = sum(len(each.departures or ()) for each in site.itineraries)
        yield (
            f"Plans keep to the {counted(count, 'departure')} of {day.date:%A} {day.date}, and "
            "stand only where those call; the site file has service_date and max_stop_s."
        )
    yield "Stops are metered, since timed ones often fall short; the site file says when not to."
