"""The records of vehicles: the present state of each, and where it has been."""

from msgspec import Struct, field

from controller.messages.up import Activity, Heartbeat, Location
from controller.model.geometry import Position
from controller.station.ledger.battery_count import BatteryCount
from controller.station.ledger.doubts import MeterDoubt
from controller.station.ledger.records.base import LedgerRecord


class Held(Struct, kw_only=True):
    """The ground that a self-driving vehicle keeps others from."""

    position: Position
    """Where it was last seen."""
    trip: str = ""
    from_m: float = 0.0
    to_m: float | None = None
    """With `from_m`, the stretch of that trip's route that it holds; None is to the end."""
    stretch: tuple[Position, ...] = ()
    """What it held when its trip ended early, until it is seen at rest or is cleared."""
    flies: bool = False
    displaced: bool = False
    """It stands away from its home, or did when its trip began."""
    stranded: bool = False
    """The last trip that could move it ended early. This counts only while it is displaced."""
    error_m: float = 0.0
    """The standard error of its fix, as it is allowed for."""


class Waiting(Struct, frozen=True, kw_only=True):
    """The vehicle that another waits for, before it can set off or go further."""

    blocker: str
    cause: str
    """The silent, halted or parked vehicle at the head of the queue; empty if the queue moves."""
    since_s: float


class VehicleRecord(LedgerRecord, kw_only=True):
    """A vehicle and its last heartbeat.

    `paused` and `stopped` are what the operator has ordered. The heartbeat says what is in effect.
    """

    table = "vehicles"
    as_json = ("heartbeat", "past_boots", "battery", "home", "held", "waiting", "meter_doubt")

    id: str
    listed: bool = True
    paused: bool = False
    stopped: bool = False
    ready_s: float = 0.0
    """When its battery will have been swapped or recharged."""
    heard_s: float | None = None
    heartbeat: Heartbeat | None = None
    past_boots: dict[str, float] = field(default_factory=dict)
    """The highest uptime heard from each of its earlier boots."""
    home: Location | None = None
    """Where it was first seen parked. A home in the site file takes precedence."""
    recalled_in: int = 0
    """The round in which it was last ordered home, and of which it gets no more trips."""
    cancelled: bool = False
    """An operator cancelled its trip, and has yet to let it have another."""
    no_way: str = ""
    """Why it can't get to a trip that waits for it."""
    held: Held | None = None
    waiting: Waiting | None = None
    meter_doubt: MeterDoubt | None = None
    battery: BatteryCount = field(default_factory=BatteryCount)


class TrackPoint(LedgerRecord, kw_only=True):
    """A vehicle's position and activity at one moment of a round."""

    table = "tracks"

    round: int
    vehicle: str
    at_s: float
    lat: float
    lon: float
    activity: Activity
    transmitting: bool
