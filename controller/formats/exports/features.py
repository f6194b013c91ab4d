"""Turns a plan into map features, which each map format then writes in its own way."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from controller.model.geometry import LatLon
from controller.model.plan import Plan, Stop, Trip
from controller.model.rows import call_fields, departure_fields
from controller.model.site import Itinerary, Site
from controller.model.text import clean_name, counted, duration
from controller.model.turning import turned

FeatureKind = Literal["trip", "stop", "shared_stop", "device", "unserved", "no_transmit"]


@dataclass(frozen=True)
class ExportFeature:
    """A trip, stop, device or zone to be shown on a map."""

    kind: FeatureKind
    name: str
    points: tuple[LatLon, ...]
    summary: str
    """A line for a person to read."""
    properties: dict[str, str | float]
    folder: str
    """The title of the KML folder that it goes in."""


def plan_features(plan: Plan, site: Site | None) -> list[ExportFeature]:
    """The features of a plan. Without the site there are only stops, since a plan has no lines."""
    itineraries = {each.id: each for each in site.itineraries} if site else {}
    features = [
        feature
        for trip in plan.trips
        for feature in _trip_features(trip, itineraries.get(trip.itinerary))
    ]
    return [*features, *_device_features(plan, site), *_zone_features(site)] if site else features


def _trip_features(trip: Trip, line: Itinerary | None) -> Iterator[ExportFeature]:
    route = turned(line, trip.turn_m).route if line else ()
    name, itinerary = clean_name(trip.id), clean_name(trip.itinerary)
    properties: dict[str, str | float] = {"trip": name, "itinerary": itinerary}
    properties |= departure_fields(trip)
    if len(route) > 1:
        charging_s = sum(stop.duration_s for stop in trip.stops)
        summary = f"{itinerary}: {counted(len(trip.stops), 'stop')}, {duration(charging_s)}"
        if trip.departure:
            delay = duration(trip.departure.delay_s)
            summary += clean_name(f"; the {trip.departure.label}, delayed by {delay}")
        totals = {"stops": len(trip.stops), "duration_s": charging_s}
        yield ExportFeature("trip", name, route, summary, properties | totals, f"Trip {name}")
    for number, stop in enumerate(trip.stops, 1):
        yield _stop_feature(
            stop, f"{name} stop {number}", properties | {"stop": number}, f"Trip {name}"
        )


def _stop_feature(
    stop: Stop, name: str, properties: dict[str, str | float], folder: str
) -> ExportFeature:
    devices = ", ".join(clean_name(device.id) for device in stop.devices)
    own: dict[str, str | float] = {
        "along_m": stop.along_m,
        "duration_s": stop.duration_s,
        "devices": devices,
        "device_count": len(stop.devices),
    }
    kind: FeatureKind = "shared_stop" if len(stop.devices) > 1 else "stop"
    summary = f"{duration(stop.duration_s)} for {devices}"
    if stop.call:
        own |= call_fields(stop)
        summary += f", at {clean_name(stop.call.label)}"
    return ExportFeature(kind, name, ((stop.lat, stop.lon),), summary, properties | own, folder)


def _device_features(plan: Plan, site: Site) -> Iterator[ExportFeature]:
    reasons = {device.id: clean_name(device.reason) for device in plan.unserved}
    planned_j: dict[str, float] = {}
    for delivery in (each for trip in plan.trips for stop in trip.stops for each in stop.devices):
        planned_j[delivery.id] = planned_j.get(delivery.id, 0.0) + delivery.energy_j
    for device in site.devices:
        name, place = clean_name(device.id), ((device.lat, device.lon),)
        properties: dict[str, str | float] = {"demand_j": device.demand_j}
        if device.id in reasons:
            properties["reason"] = reasons[device.id]
            yield ExportFeature(
                "unserved", name, place, reasons[device.id], properties, "Unserved devices"
            )
        elif device.id in planned_j:
            properties["energy_j"] = planned_j[device.id]
            yield ExportFeature("device", name, place, "", properties, "Devices")


def _zone_features(site: Site) -> Iterator[ExportFeature]:
    for number, ring in enumerate(site.no_transmit, 1):
        closed = ring if ring[0] == ring[-1] else (*ring, ring[0])
        yield ExportFeature("no_transmit", f"Zone {number}", closed, "", {}, "No-transmit zones")
