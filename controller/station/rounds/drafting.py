"""Planning, as the worker process does it: from what is owed to trips ready to queue."""

import hashlib
import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import msgspec

from controller import planning
from controller.calibration import Fit, margin
from controller.messages.down import Battery, ScheduledStop, Target
from controller.model.plan import Plan, Stop
from controller.model.site import Itinerary, Site
from controller.planning.arrays import Floats
from controller.station.records import Course, ModelRecord


@dataclass(frozen=True)
class Draft:
    plan: Plan
    courses: dict[str, Course]
    trips: list[tuple[str, tuple[ScheduledStop, ...]]]
    """Each trip's course and stops. The longest come first, so that a fleet finishes early."""


def site_to_plan(site: Site, model: ModelRecord, wanted_j: Mapping[str, float]) -> Site:
    """The site with the model in force, and with only the devices that want energy."""
    devices = tuple(
        msgspec.structs.replace(
            device,
            demand_j=wanted_j[device.id],
            gain=device.gain * model.weak_devices.get(device.id, 1.0),
        )
        for device in site.devices
        if wanted_j.get(device.id, 0.0) > 0
    )
    return replace(
        site,
        devices=devices,
        itineraries=tuple(_with_gain(each, site, model) for each in site.itineraries),
        model=model.constants[""],
        hardware={name: model.constants.get(name, own) for name, own in site.hardware.items()},
    )


def plan_for(site: Site, fits: Mapping[str, Fit], seed: int, earlier: Plan | None) -> Plan:
    confidence = site.charging.confidence
    margins = {name: margin(fit, confidence) for name, fit in fits.items()} if confidence else {}

    def stretch(hardware: str, distance_m: Floats) -> Floats | float:
        return margins[hardware](distance_m) if hardware in margins else 1.0

    return planning.plan(site, seed=seed, warm_start=earlier, stretch=stretch if margins else None)


def draft(site: Site, fits: Mapping[str, Fit], seed: int, earlier: Plan | None) -> Draft:
    plan = plan_for(site, fits, seed, earlier)
    used = {trip.itinerary for trip in plan.trips}
    courses = {each.id: _course(each, site) for each in site.itineraries if each.id in used}
    scheduler = _Scheduler(site, plan)
    trips = [(courses[t.itinerary], tuple(map(scheduler.stop, t.stops))) for t in plan.trips]
    trips.sort(key=lambda trip: -_duration_s(*trip))
    return Draft(
        plan,
        {course.id: course for course in courses.values()},
        [(course.id, stops) for course, stops in trips],
    )


def outdated(courses: Iterable[Course], site: Site) -> set[str]:
    """The ids of those whose itinerary the site lacks, or would now make another course of."""
    itineraries = {each.id: each for each in site.itineraries}
    return {
        course.id
        for course in courses
        if (itinerary := itineraries.get(course.itinerary)) is None
        or _course(replace(itinerary, gain=course.gain), site).id != course.id
    }


class _Scheduler:
    """Gives each device a share of each of its stops, such that the shares make up its demand."""

    def __init__(self, site: Site, plan: Plan) -> None:
        self._devices = {device.id: device for device in site.devices}
        self._cap = site.charging.stop_cap if site.charging.mode == "metered" else 1.0
        self._planned_j: Counter[str] = Counter()
        for stop in (stop for trip in plan.trips for stop in trip.stops):
            self._planned_j.update({each.id: each.energy_j for each in stop.devices})

    def stop(self, stop: Stop) -> ScheduledStop:
        deliveries = (each for each in stop.devices if each.energy_j > 0)
        return ScheduledStop(
            lat=stop.lat,
            lon=stop.lon,
            along_m=stop.along_m,
            duration_s=stop.duration_s,
            longest_s=stop.duration_s * self._cap,
            devices=tuple(self._target(d.id, d.energy_j, stop.duration_s) for d in deliveries),
        )

    def _target(self, name: str, energy_j: float, duration_s: float) -> Target:
        device = self._devices[name]
        return Target(
            id=name,
            lat=device.lat,
            lon=device.lon,
            energy_j=device.demand_j * energy_j / self._planned_j[name],
            expected_w=energy_j / duration_s,
        )


def _with_gain(itinerary: Itinerary, site: Site, model: ModelRecord) -> Itinerary:
    """Plan for the best transmitter that may run it. A weaker one gets longer stops later."""
    gains = [
        model.weak_transmitters.get(vehicle.id, 1.0)
        for vehicle in site.vehicles
        if vehicle.itineraries is None or itinerary.id in vehicle.itineraries
    ]
    gain = max(gains, default=1.0)
    return itinerary if math.isclose(gain, 1.0) else replace(itinerary, gain=gain)


def _course(itinerary: Itinerary, site: Site) -> Course:
    charger = itinerary.charger
    drawn = (itinerary.move_j, charger.hover_w) if charger.move_from_battery else (0.0, 0.0)
    course = Course(
        itinerary=itinerary.id,
        route=itinerary.route,
        route_m=itinerary.driven_m,
        move_j=itinerary.move_j,
        stop_j=site.sharing.stop_cost_j if len(itinerary.points) > 1 else 0.0,
        hover_w=charger.hover_w,
        power_w=charger.power_w,
        battery=Battery(capacity_j=charger.battery_j, move_j=drawn[0], hover_w=drawn[1]),
        speed_m_s=charger.speed_m_s,
        height_m=charger.height_m,
        steering=charger.steering,
        hardware=charger.hardware,
        gain=itinerary.gain,
        no_transmit=site.no_transmit,
    )
    course.id = hashlib.sha256(msgspec.json.encode(course)).hexdigest()[:24]
    return course


def _duration_s(course: Course, stops: tuple[ScheduledStop, ...]) -> float:
    return course.route_m / course.speed_m_s + sum(stop.duration_s for stop in stops)
