"""Messages to the station."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from controller.messages.battery import BatteryReport
from controller.messages.cues import code_of_uncoded_cue
from controller.messages.events import Event
from controller.messages.fields import Amount, Count, Message, Share, Text, Token
from controller.model.geometry import Latitude, Longitude

Activity = Literal["idle", "driving", "settling", "charging", "halted", "not_ready"]


class Location(Struct, frozen=True, kw_only=True):
    """The latest usable fix; `quality` is that of an NMEA GGA sentence."""

    lat: Latitude
    lon: Longitude
    accuracy_m: Amount
    quality: Count = 1
    speed_m_s: Amount = 0.0


class Progress(Struct, frozen=True, kw_only=True):
    """The schedule that the agent holds, and how far it has got.

    `stop` is the index of the stop that it is at or heading for, `to_stop_m` the way still to go
    there, and `remaining_s` the time still to transmit there. `released_m` is how far it may
    drive, or null for all the way, and `waiting` says that it stands there. `journalled_m` is the
    `along_m` from which it would carry on after a crash; null if the agent doesn't say.
    """

    trip: Token
    version: Count
    along_m: Amount = 0.0
    stop: Count | None = None
    to_stop_m: Amount | None = None
    remaining_s: Amount | None = None
    battery_left_j: Amount = 0.0
    released_m: Amount | None = None
    waiting: bool = False
    journalled_m: Amount | None = None


class Alarm(Struct, frozen=True, kw_only=True):
    """A fault or warning, which lasts for as long as heartbeats list it."""

    code: Token
    text: Text


class Heartbeat(Message, frozen=True, kw_only=True):
    """A vehicle's present state, sent every `interval_s` and on each change of activity.

    It is the station's only evidence that the vehicle is alive.

    `boot` is new each time that the agent starts, `uptime_s` counts from then, and `journal` is new
    each time that its journal is created. `last_command` is the highest sequence obeyed, `unsent`
    the number of journal entries not yet confirmed, and `cue` what a driver is being told, with
    `cue_code` as its kind for programs. `reason` says why the vehicle is halted or not ready.
    With `transmitter_unobserved`, `transmitting` is only what the transmitter was last told.
    `features` names the additions to format 1 that the agent understands; release 1.0.0 has none.
    `max_approach_m` is how far its config lets it go straight to reach a line. `received` counts
    the station's messages in this boot. `gps_time_s` is the Unix time of a fresh fix.
    `airborne` is set while a drone's motors run, with or without a trip. An agent of release 1.0.0
    sends no `cue_code`.
    """

    boot: Token
    journal: Token
    uptime_s: Amount
    interval_s: Amount
    activity: Activity
    reason: Text = ""
    transmitting: bool = False
    transmitter_unobserved: bool = False
    paused: bool = False
    stopped: bool = False
    last_command: Count = 0
    unsent: Count = 0
    location: Location | None = None
    progress: Progress | None = None
    cue: Text = ""
    cue_code: Text = ""
    alarms: tuple[Alarm, ...] = ()
    features: tuple[Token, ...] = ()
    battery: BatteryReport | None = None
    airborne: bool = False
    max_approach_m: Amount | None = None
    received: Count | None = None
    gps_time_s: Amount | None = None

    @property
    def cue_kind(self) -> str:
        """The cue's code, from an agent of any release; empty if there is no cue."""
        return self.cue_code or code_of_uncoded_cue(self.cue)


class Entry(Struct, frozen=True, kw_only=True):
    """An event, with its place in the journal."""

    sequence: Count
    event: Event


class Report(Message, frozen=True, kw_only=True):
    """The oldest entries that the station has not confirmed, in order, resent until it does."""

    journal: Token
    entries: Annotated[tuple[Entry, ...], Meta(min_length=1)]


class Answer(Message, frozen=True, kw_only=True):
    """The reply to the command of this `sequence`, sent each time that the command comes.

    `received` means journalled, and `reason` says what is awaited. `done` means seen to be in
    effect: for `pause`, `stop` and `cancel`, that the transmitter has reported off or its lease has
    run out, and that an autopilot holds the vehicle still or is bringing it down. A refusal that is
    `final` needs a person, so the command is not to be sent again.
    """

    sequence: Count
    stage: Literal["received", "done", "refused"]
    reason: Text = ""
    final: bool = False


class Refusal(Message, frozen=True, kw_only=True):
    """The agent's refusal to run this version of a schedule, with its cause."""

    trip: Token
    version: Count
    cause: Literal["stale", "finished", "busy", "unable"]
    reason: Text = ""


class EnergyRequest(Message, frozen=True, kw_only=True):
    """A request, from any program, to add to a device's next demand. Each `id` counts once.

    An `urgent` one brings the next round forward, if rounds run on an interval.
    """

    id: Token
    device: Text
    energy_j: Amount
    urgent: bool = False


class LevelReport(Message, frozen=True, kw_only=True):
    """What a device's battery holds: either `level_j`, or a `share` of its capacity.

    `unix_s` is when that was read; without it, on arrival. `error_share` is the standard error, as
    a share of the capacity; without it, 0.01. There is no reply.
    """

    device: Text
    level_j: Amount | None = None
    share: Share | None = None
    unix_s: Amount | None = None
    error_share: Share | None = None


Up = Heartbeat | Report | Answer | Refusal | EnergyRequest | LevelReport
