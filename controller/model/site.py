"""A site: the itineraries, the devices, and the settings that a round is planned with."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from msgspec import Struct
from pyproj import Geod

from controller.model.battery import TripBattery
from controller.model.conversion import converted_fields
from controller.model.errors import InputError
from controller.model.gateways import Gateway
from controller.model.geometry import Latitude, LatLon, Longitude, Position, distance_m
from controller.model.hours import Hours
from controller.model.own_values import OwnValues
from controller.model.power import PowerModel
from controller.model.settings import (
    MIN_LEVEL,
    Alarms,
    Broker,
    Charger,
    Charging,
    Console,
    Finite,
    MinLevel,
    NonNegative,
    Positive,
    Rounds,
    Sharing,
    Traffic,
    TripCount,
)
from controller.model.site_checks import check_site
from controller.model.site_display import site_html
from controller.model.text import counted
from controller.model.timetable import ScheduledDeparture, ServiceDay

_LOOP_GAP_M = 10.0
_FLYING_HEIGHT_M = 1.0  # a transmitter that is any lower is taken to ride on a mast
_WGS84 = Geod(ellps="WGS84")


def is_loop(points: Sequence[LatLon]) -> bool:
    """Whether a line ends within 10 m of its start."""
    return distance_m(points[0], points[-1]) <= _LOOP_GAP_M


def line_length_m(points: tuple[LatLon, ...]) -> float:
    """The length of a polyline on the WGS 84 ellipsoid."""
    lats, lons = zip(*points, strict=True)
    return _WGS84.line_length(lons, lats)


class Device(Struct, frozen=True, gc=False):
    """A receiver at a fixed place, such as a sensor, with the energy that it needs in a round.

    `lat` and `lon` are in degrees. If not all can be served, a higher `priority` goes first. For a
    forecast, give its battery's `capacity_j` and `level_j`, and the `drain_w` that it uses.
    """

    id: str
    lat: Latitude
    lon: Longitude
    demand_j: NonNegative
    priority: Finite = 0.0
    """When the fleet can't serve every device, higher priorities go first."""
    drain_w: NonNegative = 0.0
    """The power that it uses between rounds."""
    hardware: str = ""
    """Its hardware class, which takes precedence over the charger's."""
    gain: Positive = 1.0
    """What it receives, relative to the model. The station learns this for weak devices."""
    stop_gain: Positive = 1.0
    """A further gain that the station learns at its usual stop. It leaves the range unchanged."""
    capacity_j: Positive | None = None
    """What its battery holds. A device that has one is kept alive; only `plan` uses its demand."""
    level_j: NonNegative | None = None
    """What it holds at the start, if that is known."""
    min_level: MinLevel = MIN_LEVEL
    """The share of its capacity that should always be left."""

    @property
    def min_level_j(self) -> float:
        return self.min_level * (self.capacity_j or 0.0)

    @property
    def first_level_j(self) -> float:
        """What it is taken to hold at the start: `level_j`, or else no more than its minimum."""
        stated_j = self.min_level_j if self.level_j is None else self.level_j
        return min(stated_j, self.capacity_j or 0.0)


@dataclass(frozen=True)
class Itinerary:
    """A fixed route and the charger that runs it. One of a single point is a fixed charger.

    `points` are (latitude, longitude). A trip comes back along the line, unless that is a loop or
    `one_way`. `max_trips` limits the trips of a round, and `cost_j` states what one trip's movement
    costs, in place of its length times the charger's `move_j_per_m`.
    """

    id: str
    points: tuple[LatLon, ...]
    charger: Charger
    one_way: bool = False
    max_trips: TripCount | None = None
    cost_j: NonNegative | None = None
    """The cost of a trip, where it isn't the distance times `move_j_per_m`."""
    gain: Positive = 1.0
    """What its transmitter delivers, relative to the model."""
    departures: tuple[ScheduledDeparture, ...] | None = None
    """If it has a timetable, the only trips that it can run, earliest first."""
    noded: bool = False
    """Whether it meets other such lines only where they share a vertex, and so not at a bridge."""
    drawn_for: tuple[tuple[str, ...], ...] = ()
    """For each set of drawn loops, the devices that this one serves there. A search starts so."""

    @cached_property
    def length_m(self) -> float:
        """The length of the line, one way."""
        return line_length_m(self.points)

    @property
    def is_fixed(self) -> bool:
        """Whether this is a fixed charger, which never moves."""
        return len(self.points) == 1

    @property
    def flies(self) -> bool:
        """Whether the vehicle is an aircraft.

        Unless the charger says, it is one if it steers by GPS and transmits from 1 m or higher.
        """
        charger = self.charger
        if self.is_fixed:
            return False
        if charger.flies is not None:
            return charger.flies
        return charger.steering == "gps" and charger.height_m >= _FLYING_HEIGHT_M

    @property
    def self_driving(self) -> bool:
        """Whether its vehicle steers itself by GPS, and so needs a way from its home and back."""
        return self.charger.steering == "gps" and not self.is_fixed

    @property
    def out_and_back(self) -> bool:
        """Whether a trip returns along the line, which is then neither a loop nor one-way."""
        return not self.one_way and not is_loop(self.points)

    @property
    def route(self) -> tuple[LatLon, ...]:
        """The points as driven, with the way back if there is one."""
        return self.points + self.points[-2::-1] if self.out_and_back else self.points

    @property
    def driven_m(self) -> float:
        return self.length_m * (2 if self.out_and_back else 1)

    @property
    def move_j(self) -> float:
        """What one trip costs before any stop."""
        return self.driven_m * self.charger.move_j_per_m if self.cost_j is None else self.cost_j

    @property
    def move_j_per_m(self) -> float:
        """What a metre costs, with `cost_j` spread over the route if there is one."""
        return self.move_j / self.driven_m if self.driven_m else 0.0

    @property
    def max_stop_s(self) -> float:
        """The longest that one trip may charge at one place; infinite for a fixed charger."""
        limit_s = self.charger.max_stop_s
        return math.inf if limit_s is None or self.is_fixed else limit_s

    @property
    def capacity_s(self) -> float:
        """How long one battery can transmit; negative if it can't even pay for the trip."""
        return TripBattery.of(self.charger, self.move_j).transmit_s()


@dataclass(frozen=True)
class Vehicle:
    """A vehicle, with the ids of the `itineraries` that it may run, or None for all.

    Its trips start and end at its `home`, if it has one, and lie `turnaround_s` apart.
    """

    id: str
    itineraries: frozenset[str] | None = None
    """The ids of the itineraries that it can run; None for all."""
    turnaround_s: NonNegative = 0.0
    """The time between two trips that a battery swap or a recharge takes."""
    home: Position | None = None
    """Where a self-driving vehicle parks. Its trips run from there and back."""
    max_approach_m: Positive | None = None
    """How far it may go straight to reach a line; None leaves that to its agent's config."""
    home_is_observed: bool = False
    """Set by the station, for a home that it has seen and that may therefore yet change."""

    def may_run(self, itinerary: str) -> bool:
        return self.itineraries is None or itinerary in self.itineraries


@dataclass(frozen=True, kw_only=True)
class Site:
    """The devices to charge, the itineraries that chargers may run, and the settings of a plan.

    `load_site` reads one from a site file, and `vary` gives a copy with other settings. To build
    one, give `name`, `itineraries`, `devices`, `model`, and either `range_m` or `min_received_w`.
    The other fields are the site file's keys and tables of the same names, except that a zone in
    `no_transmit` is a bare polygon of (latitude, longitude). `broker`, `console`, `alarms` and
    `gateways` matter only to a station, which takes them from the file.

    The constructor checks the site with all its parts, and raises `InputError` for a value that a
    site file could not hold.
    """

    name: str
    itineraries: tuple[Itinerary, ...]
    devices: tuple[Device, ...]
    model: PowerModel
    range_m: Positive | None = None
    min_received_w: Positive | None = None
    """In place of `range_m`: a charger reaches as far as this much power arrives."""
    floor_w: NonNegative = 0.0
    """The least power that a receiver can measure."""
    hardware: Mapping[str, PowerModel] = field(default_factory=dict)
    """The model of each named hardware class."""
    share_stops: bool = False
    no_transmit: tuple[tuple[LatLon, ...], ...] = ()
    """Polygons inside which no transmitter may be on."""
    vehicles: tuple[Vehicle, ...] = ()
    """If empty, any vehicle that reports in may run any itinerary."""
    charging: Charging = field(default_factory=Charging)
    sharing: Sharing = field(default_factory=Sharing)
    rounds: Rounds = field(default_factory=Rounds)
    broker: Broker = field(default_factory=Broker)
    console: Console = field(default_factory=Console)
    alarms: Alarms = field(default_factory=Alarms)
    state_dir: Path | None = None
    """Where the station keeps its ledger."""
    notes: tuple[str, ...] = ()
    """Guesses made while reading the files, which the user should see."""
    traffic: Traffic = field(default_factory=Traffic)
    service_day: ServiceDay | None = None
    """The day of the itineraries' departures, if any has a timetable."""
    hours: Hours | None = None
    """When trips may run; None for at any time."""
    gateways: tuple[Gateway, ...] = ()
    """The sensor networks that report devices' levels."""
    _own_values: OwnValues = field(default_factory=OwnValues, compare=False)

    def __post_init__(self) -> None:
        with suppress(InputError):  # converting is slow, and few sites need it
            check_site(self)
            return
        for name, value in converted_fields(self, Site).items():
            object.__setattr__(self, name, value)
        check_site(self)

    def __repr__(self) -> str:
        itineraries = counted(len(self.itineraries), "itinerary")
        return f"<Site {self.name!r:.80}: {itineraries}, {counted(len(self.devices), 'device')}>"

    def _repr_html_(self) -> str:
        return site_html(self)

    @property
    def has_capacities(self) -> bool:
        """Whether any device has a capacity, so that a policy decides the rounds."""
        return any(each.capacity_j for each in self.devices)

    def hardware_of(self, itinerary: Itinerary, device: Device) -> str:
        """The hardware class of a charger and a device together; empty for the default model."""
        return device.hardware or itinerary.charger.hardware

    def model_of(self, hardware: str) -> PowerModel:
        return self.hardware[hardware] if hardware else self.model

    def stop_cost_j(self, itinerary: Itinerary) -> float:
        """What halting and moving off again costs at each stop of this itinerary."""
        return 0.0 if itinerary.is_fixed else self.sharing.stop_cost_j

    def planned_stop_s(self, itinerary: Itinerary) -> float:
        """The longest that a plan charges at one place on one trip; the rest is for overruns."""
        return itinerary.max_stop_s * (1 - self.charging.planned_reserve)

    def turnaround_s(self, vehicle: Vehicle) -> float:
        """The time between a vehicle's trips: its own, or else that of `[rounds]`."""
        return vehicle.turnaround_s or self.rounds.turnaround_s or 0.0

    def with_departures(self, keep: Callable[[Itinerary, ScheduledDeparture], bool]) -> "Site":
        """The site with only the departures that `keep` accepts, such as those still to come."""
        itineraries = (
            each
            if each.departures is None
            else replace(each, departures=tuple(d for d in each.departures if keep(each, d)))
            for each in self.itineraries
        )
        return replace(self, itineraries=tuple(itineraries))

    def battery_of(self, itinerary: Itinerary) -> TripBattery:
        """The battery for one trip on this itinerary."""
        return TripBattery.of(itinerary.charger, itinerary.move_j, self.stop_cost_j(itinerary))

    def range_of(self, model: PowerModel, power_w: float) -> float:
        """The farthest, in metres, that a charger may stand from a device."""
        if self.min_received_w is not None:
            return min(model.range_m(power_w, self.min_received_w), model.reach_m)
        assert self.range_m is not None  # `check_site` wants one of the two
        return min(self.range_m, model.reach_m)
