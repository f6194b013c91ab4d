"""Gives a plan its timeline, by handing out its trips as the station would."""

import datetime
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from math import fsum

from msgspec.structs import replace

from controller.model.geometry import LatLon, distance_m
from controller.model.plan import Plan, Trip, VehicleTime
from controller.model.site import Itinerary, Site, Vehicle
from controller.model.timing import TripTime, halt_s, trip_time
from controller.model.turning import turned
from controller.model.ways import MAX_APPROACH_M, Ways
from controller.planning.timeline.crossings import (
    RELEASED_S,
    Crossings,
    Passage,
    SampledRoute,
    SharedGround,
)
from controller.planning.timeline.departures import on_departures
from controller.planning.timeline.fleet import check_vehicles, fleet_of
from controller.planning.timeline.trip_queue import QueuedTrip, TripQueue
from controller.planning.ways import NoWayError, WayFinder

_PARKED_M = 5.0  # from its line, where the manual says to park a vehicle
_SWAP_S = 30.0  # the least that a swap takes, where the site states no turnaround
_SIZES = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48)
_FEW_TRIPS = 60  # a larger plan is timed only for half and twice its fleet
_MOST_SIZES = 8
_MOST_ROUTES = 200  # that are compared for shared ground; any others are taken to share all of it
_A_MONDAY_S = datetime.datetime(2024, 1, 1, tzinfo=datetime.UTC).timestamp()


def timed(
    site: Site,
    plan: Plan,
    vehicles: int | None = None,
    *,
    in_order: bool = False,
    traffic: bool = True,
) -> Plan:
    """The plan with each trip's vehicle and times, each vehicle's totals and the round's length.

    `vehicles` replaces the number that the site lists. Trips leave longest first, unless they are
    `in_order`. Without `traffic`, vehicles never wait for each other, which is quicker to work out.
    """
    check_vehicles(vehicles)
    return _Estimator(site, plan, in_order=in_order, traffic=traffic).timed(vehicles)


def fleet_sizes(site: Site, plan: Plan) -> dict[int, float]:
    """The round's length by the number of vehicles, for a few numbers around the plan's own.

    It is empty if a timetable sets the length.
    """
    if not plan.trips or any(trip.departure for trip in plan.trips):
        return {}
    estimator = _Estimator(site, plan, in_order=False, traffic=True)
    own, trips = plan.vehicles or 1, len(plan.trips)
    if trips <= _FEW_TRIPS:
        sizes = {own, trips, *(size for size in _SIZES if size < trips)}
    else:
        sizes = {own, max(own // 2, 1), min(2 * own, max(trips, own))}
    nearest = sorted(sizes, key=lambda size: max(size / own, own / size))[:_MOST_SIZES]
    return {
        size: plan.duration_s if size == plan.vehicles else estimator.timed(size).duration_s
        for size in sorted(nearest)
    }


def beyond_hours(site: Site, plan: Plan) -> list[Trip]:
    """The trips that are too long for one day's working hours, and that the station will split."""
    if site.hours is None:
        return []
    estimator = _Estimator(site, plan, in_order=True, traffic=False)
    free = (trip for trip in plan.trips if not trip.departure)
    return [trip for trip in free if estimator.needs_s(trip) > site.hours.longest_trip_s]


@dataclass
class _VehicleProgress:
    """When a vehicle is back from its last trip, and what has been drawn since its last swap."""

    back_s: float = 0.0
    used_j: float = 0.0
    has_run: bool = False


class _Estimator:
    """Times one plan for any fleet. It keeps the ways and routes, which are slow to find."""

    def __init__(self, site: Site, plan: Plan, *, in_order: bool, traffic: bool) -> None:
        self._site, self._plan = site, plan
        self._itineraries = {each.id: each for each in site.itineraries}
        self._finder = WayFinder(site)
        self._ways, self._route = cache(self._find_ways), cache(self._sample_route)
        self._turned = cache(lambda name, turn_m: turned(self._itineraries[name], turn_m))
        self._order = [index for index, trip in enumerate(plan.trips) if not trip.departure]
        if not in_order:
            self._order.sort(key=lambda index: -self._time(plan.trips[index], None).total_s)
        driven = [each for each in site.itineraries if each.self_driving]
        self._ground = None
        if traffic and driven and (apart_m := site.traffic.separation_m):
            all_fly = all(each.flies for each in driven)
            self._ground = SharedGround(driven[0].points[0], apart_m, all_fly=all_fly)

    def timed(self, size: int | None) -> Plan:
        site, trips = self._site, list(self._plan.trips)
        free = {trips[index].itinerary for index in self._order}
        fleet = fleet_of(site, {trip.itinerary for trip in trips} if site.vehicles else free, size)
        progress: dict[str, _VehicleProgress] = defaultdict(_VehicleProgress)
        turnaround_s = site.rounds.turnaround_s or 0.0
        for index, trip in on_departures(trips, self._itineraries, fleet, turnaround_s):
            trips[index] = trip
            progress[trip.vehicle] = _VehicleProgress(trip.start_s + trip.duration_s, has_run=True)
        for index, trip in self._in_turn(fleet, progress):
            trips[index] = trip
        names = dict.fromkeys([*(each.id for each in fleet), *progress])
        return replace(
            self._plan,
            trips=tuple(trips),
            duration_s=max((trip.start_s + trip.duration_s for trip in trips), default=0.0),
            vehicles=len(names),
            fleet=_totals(list(names), trips),
        )

    def needs_s(self, trip: Trip) -> float:
        """How much of the working hours must be left, should metered stops run to their caps."""
        charging, time = self._site.charging, self._time(trip, None)
        battery_s = self._site.battery_of(self._driven(trip)).transmit_s(time.stops)
        longest_s = time.charging_s * (charging.stop_cap if charging.mode == "metered" else 1.0)
        return time._replace(charging_s=min(longest_s, battery_s)).cautious_s

    def _in_turn(
        self, fleet: Sequence[Vehicle], progress: dict[str, _VehicleProgress]
    ) -> Iterator[tuple[int, Trip]]:
        """Each trip that has no departure, timed, and with its index in the plan."""
        trips = [self._plan.trips[index] for index in self._order]
        # A plan has no date, so its round starts with a week's first hours, in a steady time zone.
        hours = self._site.hours and replace(self._site.hours, timezone="UTC")
        unix_s = hours.next_start_unix_s(_A_MONDAY_S - 1) if hours else 0.0
        queue = [QueuedTrip(t.itinerary, self.needs_s(t) if hours else 0.0) for t in trips]
        handouts = TripQueue(queue, fleet, hours, unix_s, self._to_start_m)
        for number, vehicle in enumerate(fleet):
            own = progress[vehicle.id]
            handouts.free_at(number, own.back_s + vehicle.turnaround_s * own.has_run)
        crossings = Crossings(self._ground) if self._ground and len(fleet) > 1 else None
        for position, number, at_s in handouts:
            vehicle, own = fleet[number], progress[fleet[number].id]
            trip = self._run(trips[position], vehicle, own, at_s, crossings)
            own.back_s, own.has_run = trip.start_s + trip.duration_s, True
            handouts.free_at(number, own.back_s + vehicle.turnaround_s)
            yield self._order[position], trip

    def _run(
        self,
        trip: Trip,
        vehicle: Vehicle,
        own: _VehicleProgress,
        at_s: float,
        crossings: Crossings | None,
    ) -> Trip:
        """The trip as this vehicle runs it, if it is given at `at_s`."""
        itinerary, time = self._itineraries[trip.itinerary], self._time(trip, vehicle)
        turnaround_s = vehicle.turnaround_s * own.has_run or self._swap_s(trip, own)
        start_s = max(at_s, own.back_s + turnaround_s)
        if crossings and crossings.can_check and itinerary.self_driving:
            releases = self._shared.get(itinerary.id, 1.0) * time.total_s / RELEASED_S
            halts_s = releases * halt_s(itinerary.charger.speed_m_s) * (not itinerary.flies)
            time = time._replace(driving_s=time.driving_s + halts_s)
            start_s += crossings.admit(self._passage(trip, vehicle, time), start_s)
        return replace(
            trip,
            vehicle=vehicle.id,
            start_s=start_s,
            duration_s=time.total_s,
            driving_s=time.driving_s,
            settling_s=time.settling_s,
            waiting_s=max(start_s - own.back_s - turnaround_s, 0.0),
            turnaround_s=turnaround_s,
        )

    @cached_property
    def _shared(self) -> dict[str, float]:
        """For each self-driving itinerary in use, the share of it that other trips want too."""
        trips = Counter(self._plan.trips[index].itinerary for index in self._order)
        names = [name for name in trips if self._itineraries[name].self_driving][:_MOST_ROUTES]
        assert self._ground is not None
        turn_m = {trip.itinerary: trip.turn_m for trip in self._plan.trips}
        routes = [self._route(name, turn_m[name], *_parking(None)) for name in names]
        parts = self._ground.shared_parts(routes)
        return {n: 1.0 if trips[n] > 1 else part for n, part in zip(names, parts, strict=True)}

    def _swap_s(self, trip: Trip, own: _VehicleProgress) -> float:
        """Count the trip's energy, and give the time for a swap if that no longer fits."""
        itinerary = self._driven(trip)
        if itinerary.is_fixed or self._site.rounds.turnaround_s is not None:
            return 0.0
        battery = self._site.battery_of(itinerary)
        standing_j = trip.charging_s * (battery.power_w + battery.hover_w)
        need_j = battery.move_j + len(trip.stops) * battery.per_stop_j + standing_j
        swaps = own.has_run and own.used_j + need_j > battery.capacity_j
        own.used_j = need_j + own.used_j * (not swaps)
        return _SWAP_S * swaps

    def _driven(self, trip: Trip) -> Itinerary:
        return self._turned(trip.itinerary, trip.turn_m)

    def _time(self, trip: Trip, vehicle: Vehicle | None) -> TripTime:
        ways = self._ways(trip.itinerary, *_parking(vehicle))
        return trip_time(self._driven(trip), len(trip.stops), trip.charging_s, ways)

    def _passage(self, trip: Trip, vehicle: Vehicle, time: TripTime) -> Passage:
        ways = self._ways(trip.itinerary, *_parking(vehicle))
        out_m, settling_s = ways.out_m if ways else 0.0, time.settling_s / max(time.stops, 1)
        stops = [(out_m + stop.along_m, stop.duration_s + settling_s) for stop in trip.stops]
        route = self._route(trip.itinerary, trip.turn_m, *_parking(vehicle))
        return Passage.of(route, time.driving_s, stops)

    def _sample_route(
        self, name: str, turn_m: float | None, home: LatLon | None, limit_m: float
    ) -> SampledRoute:
        itinerary, ways = self._turned(name, turn_m), self._ways(name, home, limit_m)
        assert self._ground is not None and ways is not None
        return self._ground.sample(ways.around(itinerary.route), flies=itinerary.flies)

    def _find_ways(self, name: str, home: LatLon | None, limit_m: float) -> Ways | None:
        """A vehicle's own ways or, if it has none, those of the plan or of one parked nearby."""
        itinerary = self._itineraries[name]
        if not itinerary.self_driving:
            return None
        try:
            own = home and self._finder.round_trip(itinerary, home, home, limit_m)
        except NoWayError:
            own = None
        return own or self._plan.ways.get(name) or _from_beside_the_start(itinerary)

    def _to_start_m(self, vehicle: Vehicle, itinerary: str) -> float:
        start = self._itineraries[itinerary].points[0]
        return distance_m(vehicle.home, start) if vehicle.home else _PARKED_M


def _parking(vehicle: Vehicle | None) -> tuple[LatLon | None, float]:
    """All that a vehicle's ways depend on."""
    if vehicle is None or vehicle.home is None:
        return None, MAX_APPROACH_M
    return vehicle.home, vehicle.max_approach_m or MAX_APPROACH_M


def _from_beside_the_start(itinerary: Itinerary) -> Ways:
    start, end = itinerary.route[0], itinerary.route[-1]
    back_m = distance_m(end, start) + _PARKED_M
    return Ways(
        out=(start,), back=(end, start), out_m=_PARKED_M, back_m=back_m, move_j=0.0, battery_j=0.0
    )


def _totals(names: Sequence[str], trips: Sequence[Trip]) -> tuple[VehicleTime, ...]:
    run_by: dict[str, list[Trip]] = {name: [] for name in names}
    for trip in trips:
        run_by[trip.vehicle].append(trip)
    return tuple(
        VehicleTime(
            id=name,
            trips=len(own),
            driving_s=fsum(trip.driving_s for trip in own),
            settling_s=fsum(trip.settling_s for trip in own),
            charging_s=fsum(trip.charging_s for trip in own),
            waiting_s=fsum(trip.waiting_s for trip in own),
            turnaround_s=fsum(trip.turnaround_s for trip in own),
        )
        for name, own in run_by.items()
    )
