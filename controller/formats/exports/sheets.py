"""CSV that a spreadsheet opens as it was meant."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence

from controller.model.plan import Plan

_RISKY_START = re.compile(r"""(^|[;\t\r\n])(?=[ "]{0,99}[=+\-@＝＋－＠])|^(?=[\t\r])""")
_STOP_COLUMNS = (
    *("trip", "itinerary", "stop", "lat", "lon", "along_m", "duration_s"),
    *("device", "distance_m", "energy_j", "devices_at_stop"),
)


def as_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    """The byte-order mark is how Excel knows UTF-8."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    writer.writerows(map(_cell, row) for row in rows)
    return text.getvalue().encode("utf-8-sig", errors="replace")


def stop_sheet(plan: Plan) -> bytes:
    """A row for each device at each stop. The rows of a shared stop bear one stop number."""
    return as_csv(_STOP_COLUMNS, _stop_rows(plan))


def _stop_rows(plan: Plan) -> Iterator[tuple[object, ...]]:
    for trip in plan.trips:
        for number, stop in enumerate(trip.stops, 1):
            where = round(stop.lat, 8), round(stop.lon, 8), round(stop.along_m, 2)
            start = trip.id, trip.itinerary, number, *where, _figure(stop.duration_s)
            for device in stop.devices:
                gets = round(device.distance_m, 3), _figure(device.energy_j)
                yield *start, device.id, *gets, len(stop.devices)


def _figure(value: float) -> float:
    return float(f"{value:.7g}")


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if not isinstance(value, str):
        return value
    # In much of Europe a spreadsheet splits at semicolons, so what follows one starts a cell too.
    return _RISKY_START.sub(r"\1'", value)
