"""The vehicles that the station knows, and the latest heartbeat of each.

A boot is one run of a vehicle's agent. Each has a random id, and counts its uptime from 0.
"""

import math
from collections.abc import Iterable, Iterator
from itertools import chain

from msgspec.structs import replace

from controller.messages.features import CONFIRMS_HALT, NO_AUTOPILOT
from controller.messages.up import Heartbeat
from controller.model.fixes import is_beyond
from controller.model.geometry import LatLon
from controller.model.site import Site, Vehicle
from controller.model.ways import AT_HOME_M, MAX_APPROACH_M
from controller.station.ledger.records import StationRecord, VehicleRecord
from controller.station.ledger.token_buckets import TokenBuckets
from controller.station.ledger.unit_of_work import UnitOfWork

MAX_VEHICLES = 4_000  # so that made-up names can't use up the memory
MAX_TRUSTED_COUNT = 2**52  # of a number that a vehicle echoes; leaves room below 2**53, the limit
STABLE_AFTER_S = 10.0  # a boot that is heard for this long is not just a delayed heartbeat
RETIRED_S = 7 * 86_400.0  # by when any schedule that a silent vehicle held has expired
_BOOTS_KEPT = 16
_RESTARTS_LOGGED = (20, 1 / 60)  # of one vehicle: at once, and then each second
_MAX_ALARMS = 8  # of one heartbeat; an agent has seven kinds
_MISSED_HEARTBEATS = 3
_SILENCE_S = (5.0, 300.0)  # the least and the most that counts as silence
_DUPLICATE_AFTER_S = 30.0  # two boots that both go on for this long are two agents
_REMIND_S = 1800.0  # repeats a warning before its alarm, which lasts an hour, goes away
_AWAY_M = 10.0  # the autopilot steers by a receiver of its own, and a home's fix has its error
_UNRESTRICTED = Vehicle("any")  # the listing of every vehicle, in a site that lists none


def is_silent(record: VehicleRecord, now_s: float) -> bool:
    """Whether a vehicle has missed too many heartbeats, or has never sent one."""
    if record.heartbeat is None or record.heard_s is None:
        return True
    return now_s - record.heard_s > _silence_s(record.heartbeat)


def is_away(home: LatLon | None, heartbeat: Heartbeat | None, beyond_m: float = _AWAY_M) -> bool:
    """Whether a vehicle's fix shows it to be further than `beyond_m` from its home."""
    if home is None or heartbeat is None or (fix := heartbeat.location) is None:
        return False
    return is_beyond(home, (fix.lat, fix.lon), fix.accuracy_m, beyond_m)


def _silence_s(heartbeat: Heartbeat) -> float:
    least_s, most_s = _SILENCE_S
    return min(max(_MISSED_HEARTBEATS * heartbeat.interval_s, least_s), most_s)


class DuplicateIdDetector:
    """Detects a second agent that uses a vehicle's id.

    It is given the heartbeats of boots that seemed to have been replaced. A few are merely late. If
    they keep coming, their agent is still running.
    """

    def __init__(self) -> None:
        self.alive_until_s = -math.inf
        self._first_s = self._last_s = -math.inf

    def on_heartbeat(self, heartbeat: Heartbeat, heard_s: float) -> None:
        if heard_s > self.alive_until_s + _DUPLICATE_AFTER_S:
            self._first_s = heard_s
        self._last_s, self.alive_until_s = heard_s, heard_s + _silence_s(heartbeat)

    def detected(self, now_s: float) -> bool:
        return self._last_s - self._first_s >= _DUPLICATE_AFTER_S and now_s <= self.alive_until_s


class VehicleSession:
    """The station's knowledge of one vehicle: its record, its listing, and whether it is in touch.

    Heartbeats may come late, twice or out of order. The session keeps the newest.
    """

    def __init__(self, record: VehicleRecord) -> None:
        self.id = record.id
        self.record = record
        self.listing: Vehicle | None = _UNRESTRICTED
        """What the site file lets it do; None if the file lists others only."""
        self.called_home = False
        """Whether an order `home` has yet to be carried out."""
        self.site_turnaround_s: float | None = None
        self.large_messages = False
        self.duplicates = DuplicateIdDetector()
        self._replaced_until_s = -math.inf  # when the boot before this one counts as silent
        self._boot_heard_s: float | None = None  # when this run of the station first heard it

    @property
    def heard(self) -> bool:
        """Whether a heartbeat has come since the station started."""
        return self._boot_heard_s is not None

    def online(self, now_s: float) -> bool:
        return self.heard and not is_silent(self.record, now_s)

    def heard_recently(self, now_s: float) -> bool:
        return self.record.heard_s is not None and now_s - self.record.heard_s < RETIRED_S

    def boot_is_stable(self, now_s: float) -> bool:
        """Whether this boot has been heard for a while, and every other has fallen silent."""
        alone = now_s > max(self._replaced_until_s, self.duplicates.alive_until_s)
        return (
            alone
            and self._boot_heard_s is not None
            and now_s - self._boot_heard_s >= STABLE_AFTER_S
        )

    @property
    def on_hold(self) -> bool:
        """Whether an operator has paused or stopped it."""
        return self.record.paused or self.record.stopped

    @property
    def idle(self) -> bool:
        """Whether it last said that it could take a trip."""
        heartbeat = self.record.heartbeat
        if heartbeat is None or heartbeat.paused or heartbeat.stopped:
            return False
        return heartbeat.activity == "idle" and heartbeat.progress is None

    @property
    def takes_work(self) -> bool:
        """Whether it is idle, and no operator's cancel keeps it from a round's trips."""
        return self.idle and not self.record.cancelled

    @property
    def itinerary_count(self) -> float:
        """How many itineraries it can run."""
        itineraries = self.listing.itineraries if self.listing else ()
        return math.inf if itineraries is None else len(itineraries)

    @property
    def turnaround_s(self) -> float:
        return (self.listing.turnaround_s if self.listing else 0.0) or self.site_turnaround_s or 0.0

    @property
    def has_turnaround(self) -> bool:
        """Whether the site promises that its battery is full once `turnaround_s` has passed."""
        return self.turnaround_s > 0 or self.site_turnaround_s is not None

    @property
    def position(self) -> LatLon | None:
        """Where its last heartbeat put it."""
        fix = self.record.heartbeat.location if self.record.heartbeat else None
        return (fix.lat, fix.lon) if fix else None

    @property
    def has_driver(self) -> bool:
        """Whether it lacks an autopilot. A released agent shows that only by a driver's cue."""
        heartbeat = self.record.heartbeat
        return heartbeat is not None and (NO_AUTOPILOT in heartbeat.features or bool(heartbeat.cue))

    @property
    def home_is_stated(self) -> bool:
        return self.listing is not None and self.listing.home is not None

    @property
    def home(self) -> LatLon | None:
        """Where it parks, as the site states or else as was observed. A driver needs none."""
        if self.has_driver:
            return None
        if self.listing and self.listing.home:
            return self.listing.home[0], self.listing.home[1]
        return (self.record.home.lat, self.record.home.lon) if self.record.home else None

    @property
    def is_at_home(self) -> bool:
        """Whether it is parked at home. One that others must wait for as displaced never is."""
        heartbeat, held = self.record.heartbeat, self.record.held
        if not (self.home and self.position and heartbeat) or (held and held.displaced):
            return False
        under_way = heartbeat.progress or heartbeat.airborne
        return not (under_way or is_away(self.home, heartbeat, AT_HOME_M))

    @property
    def max_approach_m(self) -> float:
        """How far it may go straight to reach a line, by the site or else by its agent."""
        stated = (each.max_approach_m for each in (self.listing, self.record.heartbeat) if each)
        return next(filter(None, stated), MAX_APPROACH_M)

    def delay_ready(self, now_s: float, for_s: float) -> None:
        """Give the vehicle no trip for at least `for_s` from now."""
        self.record.ready_s = max(self.record.ready_s, now_s + for_s)

    def can_run(self, itinerary: str) -> bool:
        return self.listing is not None and self.listing.may_run(itinerary)

    def on_heartbeat(self, heartbeat: Heartbeat, now_s: float) -> bool:
        """Keep a heartbeat if it is the newest so far, and return whether it is."""
        record, last = self.record, self.record.heartbeat
        if last is not None and heartbeat.boot == last.boot:
            if heartbeat.uptime_s < last.uptime_s or heartbeat == last:
                return False
        elif last is not None and not self._change_boot(last, heartbeat, now_s):
            return False
        if self._boot_heard_s is None:
            self._boot_heard_s = now_s
        record.heartbeat, record.heard_s = heartbeat, now_s
        return True

    def _change_boot(self, last: Heartbeat, heartbeat: Heartbeat, now_s: float) -> bool:
        """Switch to the boot of this heartbeat if it is the live one, and return whether it is.

        Boot ids have no order, so an unknown one is taken to be new. One that was replaced earlier
        counts as live again only if its uptime keeps rising while the present boot is silent.
        """
        past = self.record.past_boots
        if heartbeat.boot in past:
            if heartbeat.uptime_s <= past[heartbeat.boot]:
                return False
            self.duplicates.on_heartbeat(heartbeat, now_s)
            if not is_silent(self.record, now_s):
                past[heartbeat.boot] = heartbeat.uptime_s
                return False
            del past[heartbeat.boot]
        past[last.boot] = last.uptime_s
        if len(past) > _BOOTS_KEPT:
            del past[next(iter(past))]
        self._replaced_until_s = (self.record.heard_s or 0.0) + _silence_s(last)
        self._boot_heard_s = None
        return True


class Fleet:
    """A session for each vehicle that the site lists or that has ever sent a heartbeat."""

    def __init__(
        self, station: StationRecord, records: list[VehicleRecord], work: UnitOfWork
    ) -> None:
        self.sessions = {record.id: VehicleSession(record) for record in records}
        self._station = station
        self._work = work
        self._listings: dict[str, Vehicle] = {}
        self._turnaround_s: float | None = None
        self._large_messages = False
        self._online: set[str] = set()
        self._by_itinerary: dict[str | None, list[VehicleSession]] | None = None
        self._warned_s: dict[str, float] = {}
        self._restarts = TokenBuckets(*_RESTARTS_LOGGED)

    def apply_site(self, site: Site) -> None:
        """Take the list of vehicles from a site."""
        self._listings = {vehicle.id: vehicle for vehicle in site.vehicles}
        self._turnaround_s = site.rounds.turnaround_s
        self._large_messages = site.broker.large_messages
        for name in [*self._listings, *self.sessions]:
            self._register(name)

    def on_heartbeat(self, name: str, heartbeat: Heartbeat, now_s: float) -> VehicleSession | None:
        """Record a heartbeat, and return its vehicle's session unless it was stale or ignored."""
        session = self.sessions.get(name)
        if session is None and len(self.sessions) < MAX_VEHICLES:
            session = self._register(name)
        if session is None:
            return None
        last = session.record.heartbeat
        if len(heartbeat.alarms) > _MAX_ALARMS:
            heartbeat = replace(heartbeat, alarms=heartbeat.alarms[:_MAX_ALARMS])
        if not session.on_heartbeat(heartbeat, now_s):
            return None
        self._work.store_deferred(session.record)
        if last is not None and last.boot != heartbeat.boot:
            how = "" if last.journal == heartbeat.journal else " with a new journal"
            if self._restarts.take(name, 1, now_s):
                self._work.note("restarted", f"its agent has restarted{how}", name)
        elif name not in self._online:
            self._work.note("heard", "is in touch", name)
        self._online.add(name)
        return session

    def in_service(self, now_s: float) -> list[VehicleSession]:
        """All vehicles but the retired, which are unlisted and silent for `RETIRED_S`."""
        sessions = self.sessions.values()
        return [
            each for each in sessions if each.id in self._listings or each.heard_recently(now_s)
        ]

    def listed_for(self, itinerary: str) -> Iterator[VehicleSession]:
        """The vehicles that may run an itinerary, found without a look at every other."""
        if self._by_itinerary is None:
            self._by_itinerary = {}
            for each in self.sessions.values():
                names = each.listing.itineraries if each.listing else ()
                for name in [None] if names is None else names:
                    self._by_itinerary.setdefault(name, []).append(each)
        return chain(self._by_itinerary.get(itinerary, ()), self._by_itinerary.get(None, ()))

    def hold_after_cancel(self, names: Iterable[str]) -> None:
        """Give these vehicles no more trips, if they drive themselves, until `lift_cancel`."""
        for record in (self.sessions[name].record for name in names):
            if record.heartbeat and CONFIRMS_HALT in record.heartbeat.features:
                record.cancelled = True
                self._work.store(record)

    def lift_cancel(self, vehicle: str | None) -> None:
        """Let one vehicle, or all, have trips again after a cancel."""
        for session in self.sessions.values():
            if session.record.cancelled and vehicle in (None, session.id):
                session.record.cancelled = False
                self._work.store(session.record)

    def with_duplicate_id(self, name: str, now_s: float) -> VehicleSession | None:
        """The vehicle's session if two agents are using its id, which also raises a warning."""
        session = self.sessions.get(name)
        if session is None or not session.duplicates.detected(now_s):
            return None
        if now_s - self._warned_s.get(name, -math.inf) > _REMIND_S:
            self._warned_s[name] = now_s
            text = "two agents use this id, so an order may reach only one; give each its own"
            self._work.warn("shared_id", text, name)
        return session

    def tick(self, now_s: float) -> None:
        """Note the vehicles that have fallen silent."""
        for name in sorted(n for n in self._online if not self.sessions[n].online(now_s)):
            self._online.remove(name)
            self._work.note("silent", "has fallen silent", name)

    def _register(self, name: str) -> VehicleSession:
        """Find or make a vehicle's session, and bring its listing up to date.

        A new vehicle is paused or stopped if the whole fleet is.
        """
        if name not in self.sessions:
            paused, stopped = self._station.paused, self._station.stopped
            self.sessions[name] = VehicleSession(
                VehicleRecord(id=name, paused=paused, stopped=stopped)
            )
        session = self.sessions[name]
        session.listing = self._listings.get(name) if self._listings else _UNRESTRICTED
        self._by_itinerary = None
        session.site_turnaround_s = self._turnaround_s
        session.large_messages = self._large_messages
        session.record.listed = session.listing is not None
        self._work.store(session.record)
        return session
