"""The tables of settings in a site file, each with its defaults and limits."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from controller.model.ids import FleetId
from controller.model.travel import RESERVE, TRANSIT_HEIGHT_M
from controller.model.units import DAY_S

LARGEST = 1e15  # keeps infinity out, and products of settings finite

Positive = Annotated[float, Meta(gt=0, le=LARGEST)]
NonNegative = Annotated[float, Meta(ge=0, le=LARGEST)]
Finite = Annotated[float, Meta(ge=-LARGEST, le=LARGEST)]
TripCount = Annotated[int, Meta(ge=0, le=10**6)]
Port = Annotated[int, Meta(ge=0, le=65535)]
MinLevel = Annotated[float, Meta(ge=0, le=0.95)]
PolicyName = Literal["auto", "periodic", "due"]

MIN_LEVEL = 0.2
METERED_TRIES = 6


class Table(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    """A table of a settings file. A key that nobody reads is an error."""


class Charger(Table, frozen=True, kw_only=True):
    """The vehicle and transmitter that run an itinerary: `[charger]` in a site file.

    It transmits at `power_w` from a battery that holds `battery_j` for each trip, and spends
    `move_j_per_m` on moving.
    """

    power_w: Positive
    battery_j: Positive
    move_j_per_m: NonNegative = 0.0
    speed_m_s: Positive = 2.0
    move_from_battery: bool = False
    """Whether moving and hovering draw on the battery that feeds the transmitter."""
    height_m: NonNegative = 0.0
    """How far above the devices the transmitter is while it charges; a drone flies this high."""
    hover_w: NonNegative = 0.0
    """What standing at a stop costs. It counts as movement."""
    steering: Literal["gps", "lane"] = "gps"
    """Whether the vehicle goes where its GPS says, or is held to its line by a driver or rails."""
    hardware: str = ""
    """The hardware class whose a and b apply; empty for those of `[model]`."""
    flies: bool | None = None
    """Whether the vehicle is an aircraft. Read `Itinerary.flies`, which supplies the default."""
    transit_height_m: Positive = TRANSIT_HEIGHT_M
    """How high a drone flies between its home and its route, if that is above `height_m`."""
    max_stop_s: Positive | None = None
    """The longest that it may stand at one place on one trip. Read `Itinerary.max_stop_s`."""
    provider: Annotated[str, Meta(max_length=200)] = ""
    """Who runs the itinerary, where several operators compete."""
    turn_back: bool = False
    """Whether a trip on an out-and-back line turns at its last stop, short of the line's end."""


class Charging(Table, frozen=True, kw_only=True):
    """How long a stop lasts: `[charging]` in a site file. A `margin` of 0.1 adds a tenth."""

    mode: Literal["timed", "metered"] = "timed"
    margin: NonNegative = 0.0
    """Lengthens every stop by this fraction."""
    confidence: Annotated[float, Meta(ge=0.5, lt=1)] | None = None
    """Lengthens stops until the fitted model is this sure that a device gets its demand."""
    reserve: Annotated[float, Meta(ge=0, lt=1)] = 0.2
    """Metered only: the share of each battery that the plan leaves for stops that run over."""
    stop_cap: Annotated[float, Meta(ge=1, le=LARGEST)] = 4.0
    """Metered only: the longest that a stop may last, as a multiple of its planned time."""
    check_readings: bool = True
    """Whether to hold aside readings and meters far above the model, and large steps in a fit."""
    own_times: bool = True
    """Timed only: whether a device that is steadily off the model gets a time of its own."""

    @property
    def uses_own_times(self) -> bool:
        """A metered stop finds its own length, so their allowance would only cost it trips."""
        return self.own_times and self.mode == "timed"

    @property
    def planned_reserve(self) -> float:
        """The share of each battery, and of `max_stop_s`, that a plan leaves unused."""
        return self.reserve if self.mode == "metered" else 0.0


class Sharing(Table, frozen=True, kw_only=True):
    """What a stop costs, in every plan, and how devices are credited if `share_stops` is on."""

    stop_cost_j: NonNegative = 0.0
    """What halting and moving off again costs. It applies to one-at-a-time plans too."""
    min_stop_s: NonNegative = 0.0
    """The shortest stop. It applies to one-at-a-time plans too."""
    credit: Annotated[float, Meta(gt=0, le=1)] = 1.0
    """Scales down what devices are credited at a shared stop, for receivers that shade others."""


class Rounds(Table, frozen=True, kw_only=True):
    """When rounds are run, and how hard each tries: `[rounds]` in a site file."""

    interval_s: Positive | None = None
    """From the start of one round to the start of the next; without it, rounds await `dispatch`."""
    tries: Annotated[int, Meta(ge=1, le=100)] = 3
    """How many trips may be sent to one device in a round, the first included."""
    metered_tries: Annotated[int, Meta(ge=1, le=100)] | None = None
    """The same in a metered round, for a device that is filling or has not been reached.

    None stands for `tries`. A site file that states neither gets `METERED_TRIES`.
    """
    time_limit_s: Positive = 20.0
    """How long the planner may search."""
    carry_over: bool = True
    """Whether what a device is left short of is added to its next demand."""
    patience_s: Positive = 1800.0
    """How long a trip may wait for a vehicle, or for it to get further, before it is given up."""
    hold_after_cancel: bool = True
    """Whether a self-driving vehicle whose trip is cancelled gets no other until a person says."""
    battery_reserve: Annotated[float, Meta(ge=0, le=0.9)] = RESERVE
    """The share of its battery that a self-driving vehicle keeps in hand, if it moves on it."""
    turnaround_s: NonNegative | None = None
    """The time in which a battery is sure to be swapped, for vehicles that state none."""
    keep_detail: Annotated[int, Meta(ge=10, le=10**9)] | None = None
    """How many of the latest rounds keep their trips and readings; a fit needs eight."""
    policy: PolicyName = "auto"
    """How the devices that have a capacity are chosen for a round."""

    @property
    def usual_interval_s(self) -> float:
        """The time between rounds to plan for: `interval_s`, or else a day."""
        return self.interval_s or float(DAY_S)

    @property
    def hold_s(self) -> float:
        """How long a pause or a stop may last before it counts as holding up the work."""
        return min(self.patience_s, self.interval_s / 4) if self.interval_s else self.patience_s


class Traffic(Table, frozen=True, kw_only=True):
    """How self-driving vehicles are kept apart: `[traffic]` in a site file."""

    separation_m: Annotated[float, Meta(ge=0, le=1000)] = 2.0
    """The least distance between their GPS antennas, moving or parked. 0 turns this off."""


class Console(Table, frozen=True, kw_only=True):
    """Where the station serves its console and HTTP API."""

    host: str = "127.0.0.1"
    port: Port = 8650
    token_file: str | None = None
    tile_url: str | None = None


class Alarms(Table, frozen=True, kw_only=True):
    """Where alarms go besides the console. URLs are secrets, so they are only named here."""

    urls_file: str | None = None
    urls_env: str | None = None
    delay_s: Annotated[float, Meta(ge=0, le=86_400)] = 30.0
    """How long an alarm must last before anyone is told."""
    ping_file: str | None = None
    ping_env: str | None = None
    ping_s: Annotated[float, Meta(ge=1, le=86_400)] = 300.0
    mqtt: bool = True
    retain: bool = False
    """Whether the broker is to keep the list. One that keeps none disconnects whoever asks."""

    def __post_init__(self) -> None:
        pairs = (self.urls_file, self.urls_env), (self.ping_file, self.ping_env)
        if any("://" in (name or "") for pair in pairs for name in pair):
            raise ValueError("a URL is a secret; put it in a file or a variable, and name that")
        if any(None not in pair for pair in pairs):
            raise ValueError("give a file or a variable for each kind of URL, and not both")


class Broker(Table, frozen=True, kw_only=True):
    """How to reach the MQTT broker. Secrets are named here, never written here."""

    fleet: FleetId = "default"
    """Keeps apart the topics of stations that share a broker."""
    host: str = "127.0.0.1"
    port: Port | None = None
    """By default 8883 with TLS and 1883 without."""
    tls: bool = False
    """Implied by `ca_file` and by `cert_file`."""
    ca_file: str | None = None
    cert_file: str | None = None
    key_file: str | None = None
    username: str | None = None
    password_file: str | None = None
    password_env: str | None = None
    large_messages: bool = False
    """Whether the station may send an agent of release 1.0.0 a schedule of over 128 kB."""

    def __post_init__(self) -> None:
        try:
            encodable = bool(self.host.encode("idna"))
        except UnicodeError:
            encodable = False
        if not encodable:
            raise ValueError(f"host must be a name or an address, not {self.host!r:.80}")

    @property
    def uses_tls(self) -> bool:
        return bool(self.tls or self.ca_file or self.cert_file)

    @property
    def tcp_port(self) -> int:
        return self.port or (8883 if self.uses_tls else 1883)

    @property
    def address(self) -> str:
        return f"{self.host}:{self.tcp_port}"
