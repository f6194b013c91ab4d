"""A plan as the rows of a table, for data frames and for the CSV export."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from controller.model.text import clean_name

if TYPE_CHECKING:
    from controller.model.plan import Plan, Stop, Trip

Row = dict[str, str | float | bool | None]
"""Plain values by the names of their columns. None is a value that doesn't apply."""

STOP_COLUMNS = (
    *("trip", "itinerary", "stop", "lat", "lon", "along_m", "duration_s"),
    *("device", "distance_m", "energy_j", "devices_at_stop"),
)
TIMETABLE_COLUMNS = (
    *("gtfs_trip", "route", "headsign", "departs", "delay_s"),
    *("stop_id", "stop_name", "scheduled"),
)


def plan_rows(plan: "Plan") -> list[Row]:
    """A row for each device at each stop, and then one for each unserved device."""
    columns = ("device", "served", *stop_columns(plan), "vehicle", "cause", "reason")
    blank: Row = dict.fromkeys(columns)
    rows: list[Row] = [{**blank, **row, "served": True} for row in stop_rows(plan)]
    for each in plan.unserved:
        why = {"cause": each.cause, "reason": each.reason}
        rows.append({**blank, "device": each.id, "served": False, **why})
    return rows


def stop_columns(plan: "Plan") -> tuple[str, ...]:
    is_timetabled = any(trip.departure for trip in plan.trips)
    return STOP_COLUMNS + (TIMETABLE_COLUMNS if is_timetabled else ())


def stop_rows(plan: "Plan") -> Iterator[Row]:
    """Yield a row for each device at each stop. The rows of a shared stop have one stop number."""
    for trip in plan.trips:
        of_trip: Row = {"trip": trip.id, "itinerary": trip.itinerary, "vehicle": trip.vehicle}
        of_trip |= departure_fields(trip)
        for number, stop in enumerate(trip.stops, 1):
            of_stop = of_trip | call_fields(stop)
            of_stop |= {"stop": number, "lat": stop.lat, "lon": stop.lon, "along_m": stop.along_m}
            of_stop |= {"duration_s": stop.duration_s, "devices_at_stop": len(stop.devices)}
            for each in stop.devices:
                delivery: Row = {"distance_m": each.distance_m, "energy_j": each.energy_j}
                yield of_stop | {"device": each.id} | delivery


def departure_fields(trip: "Trip") -> dict[str, str | float]:
    """What names a trip's departure; nothing if it has none."""
    if (departure := trip.departure) is None:
        return {}
    return {
        "gtfs_trip": clean_name(trip.gtfs_trip or ""),
        "route": clean_name(departure.route),
        "headsign": clean_name(departure.headsign),
        "departs": clean_name(departure.time),
        "delay_s": round(departure.delay_s, 1),
    }


def call_fields(stop: "Stop") -> dict[str, str | float]:
    """What names a stop's public stop; nothing if it has none."""
    if (call := stop.call) is None:
        return {}
    texts = {"stop_id": call.stop_id, "stop_name": call.name, "scheduled": call.time}
    return {key: clean_name(text) for key, text in texts.items()}
