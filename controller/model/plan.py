"""A plan: the trips of one round. Its JSON form is the output of `chargefleet plan`."""

from typing import Literal

from msgspec import Struct, field

from controller.model.displays import plan_html, plan_repr
from controller.model.gap import gap
from controller.model.providers import ProviderTotals, ProviderWorth
from controller.model.rows import Row, plan_rows
from controller.model.timetable import ServiceDay
from controller.model.ways import Ways

Cause = Literal[
    "out_of_range",
    "no_transmit_zone",
    "cut_off",
    "no_vehicle",
    "trip_limit",
    "battery",
    "stop_limit",
    "timetable",
    "provider",
    "algorithm",
]
TIME_PARTS = ("driving", "settling", "charging", "waiting", "turnaround")
"""What a vehicle spends a round on. `Trip` and `VehicleTime` have each, with `_s` appended."""


class Delivery(Struct, frozen=True):
    """What one device is to get at one stop."""

    id: str
    distance_m: float
    energy_j: float
    """As the model predicts it for the stop's whole duration."""


class PlannedCall(Struct, frozen=True):
    """The public stop at which a timetabled trip charges."""

    stop_id: str
    name: str
    time: str
    """The scheduled arrival, as `HH:MM:SS` of the service day."""

    @property
    def label(self) -> str:
        return f"{self.name or self.stop_id} at {self.time}"


class PlannedDeparture(Struct, frozen=True, kw_only=True):
    """The departure that a trip rides on, and what charging adds to it."""

    id: str
    """That of the `ScheduledDeparture`."""
    route: str
    headsign: str
    time: str
    """`departs_s` as `HH:MM:SS`."""
    departs_s: float
    arrives_s: float
    """As scheduled. Both count from the start of the service day."""
    delay_s: float
    """How much later it arrives: charging, braking and settling, less the timetable's dwells."""

    @property
    def service(self) -> str:
        """What the vehicle shows, such as `110 to The Pier`."""
        return f"{self.route} to {self.headsign}" if self.headsign else self.route

    @property
    def label(self) -> str:
        return f"{self.time} on {self.service}"


class Stop(Struct, frozen=True, omit_defaults=True):
    """A place where a vehicle stands and transmits, and the devices that it charges there."""

    lat: float
    lon: float
    along_m: float
    """From the start of the itinerary's line."""
    duration_s: float
    devices: tuple[Delivery, ...]
    call: PlannedCall | None = None


class Trip(Struct, frozen=True):
    """One run of an itinerary on one battery, with its stops in driving order."""

    id: str
    itinerary: str
    stops: tuple[Stop, ...]
    gtfs_trip: str | None = None
    """With a timetable, the feed's `trip_id`."""
    departure: PlannedDeparture | None = None
    vehicle: str = ""
    """The one that the timeline gives it to. The station chooses for itself."""
    start_s: float = 0.0
    """When it sets off, from the round's start."""
    duration_s: float = 0.0
    """Until it is back: driving, settling, and the durations of its stops."""
    driving_s: float = 0.0
    settling_s: float = 0.0
    turnaround_s: float = 0.0
    waiting_s: float = 0.0
    """Both come between its vehicle's last trip and `start_s`."""
    turn_m: float | None = None
    """How far along the line it turns back; None if it drives the whole itinerary."""

    @property
    def charging_s(self) -> float:
        return sum(stop.duration_s for stop in self.stops)


class VehicleTime(Struct, frozen=True, kw_only=True):
    """How one vehicle spends the round, up to the end of its last trip."""

    id: str
    trips: int
    driving_s: float
    settling_s: float
    charging_s: float
    waiting_s: float
    turnaround_s: float


class Unserved(Struct, frozen=True):
    """A device that a plan doesn't charge, with the reason in words."""

    id: str
    reason: str
    cause: str = ""
    """For programs: a `Cause`. Plans from other tools may have none, or one of their own."""


class Plan(Struct, frozen=True, kw_only=True):
    """The trips of one round, their energy, and a lower bound on the waste of any other plan.

    `waste_j` is the energy spent, on moving and transmitting, less the served devices' demand.
    No plan that serves the same devices wastes less than `lower_bound_j`. `unserved` lists the
    other devices. `msgspec.json.encode(plan)` gives what `chargefleet plan --json` writes.
    """

    format: int = 1
    algorithm: str
    waste_j: float
    """Movement plus transmitted energy, less the served devices' demand."""
    move_j: float
    """Driving, stopping and hovering, with the ways from and to home."""
    loss_j: float
    """Transmitted energy, less the payload."""
    payload_j: float
    """The served devices' demand."""
    lower_bound_j: float
    """No plan that serves the same devices wastes less."""
    trips: tuple[Trip, ...]
    unserved: tuple[Unserved, ...]
    share_stops: bool = False
    """Whether a stop may charge several devices, in the plan and in its bound."""
    ways: dict[str, Ways] = field(default_factory=dict)
    """By itinerary, the ways that each of its trips is counted with: those of the nearest home."""
    service_day: ServiceDay | None = None
    duration_s: float = 0.0
    """From the round's start until the last trip is over, with this many `vehicles`."""
    vehicles: int = 0
    fleet: tuple[VehicleTime, ...] = ()
    providers: tuple[ProviderTotals, ...] = ()
    """Empty unless the site names any."""
    without: ProviderWorth | None = None

    @property
    def gap(self) -> float:
        """How far above the optimum the waste can be, as a fraction of the bound.

        It is infinite while the bound is 0 and the waste is not.
        """
        return gap(self.waste_j, self.lower_bound_j, self.payload_j)

    def rows(self) -> list[Row]:
        """A row for each device at each stop, and one for each unserved device, for a data frame.

        Each is a dict with the columns of the CSV export, and `served`, `vehicle`, `cause` and
        `reason`. What doesn't apply is None. A stop's `duration_s` recurs in each of its rows.
        """
        return plan_rows(self)

    def __hash__(self) -> int:
        return hash((self.waste_j, self.trips))  # the default would fail on a dict

    def __repr__(self) -> str:
        return plan_repr(self)

    def _repr_html_(self) -> str:
        return plan_html(self)
