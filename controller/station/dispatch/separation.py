"""Applies `station.traffic` to the fleet: admits trips, sends releases, and says who waits."""

import math
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass
from functools import partial

from controller.messages.down import Released
from controller.messages.features import NO_AUTOPILOT, WAITS_FOR_RELEASE
from controller.messages.up import Heartbeat
from controller.model.site import Site
from controller.station.dispatch.assignment import TripAssignment
from controller.station.dispatch.fix_errors import FixErrors, error_of_m
from controller.station.dispatch.fleet import Fleet, VehicleSession
from controller.station.ledger.records import ItinerarySnapshot
from controller.station.ledger.unit_of_work import UnitOfWork
from controller.station.rounds.round import Round
from controller.station.rounds.snapshots import longest_of_each
from controller.station.traffic.admission import AdmissionLog
from controller.station.traffic.occupancy import Occupancy, limit_m, sent_m, starting_from
from controller.station.traffic.releases import Pace, Wait, next_release
from controller.station.traffic.shapes import FlatRoute, Shape
from controller.station.traffic.table import Reservation
from controller.station.traffic.waits import record_waits, waits_for

HOME = ""
"""In place of an itinerary's id, for a trip home."""

_ASK_AHEAD_S = 10.0  # of driving, so that the next release is there when the vehicle halts
_RESEND_S = 1.0
_GIVE_WAY_S = 10.0  # by when both have been tried again
_TRIES_PER_TICK = 30  # these two bound a tick; most tries end at the first few metres
_RELEASES_PER_TICK = 10


@dataclass
class _Traveller:
    """A trip whose route is reserved, and the state of its releases."""

    assignment: TripAssignment
    pace: Pace
    blocker: str = ""
    tried_s: float = -math.inf
    sent_s: float = -math.inf


class Separation:
    """Keeps the self-driving vehicles of one site at one `separation_m` apart.

    Buses and fixed chargers are never entered, and nothing is if the distance is 0.
    """

    def __init__(self, site: Site, fleet: Fleet, work: UnitOfWork) -> None:
        self._fleet = fleet
        self._work = work
        self._take_settings(site)
        origin = next((each.points[0] for each in site.itineraries if each.self_driving), (0, 0))
        self._occupancy = Occupancy(site.traffic.separation_m, origin, work)
        self._table = self._occupancy.table
        self._fix_errors = FixErrors(self._occupancy, work)
        self._admissions = AdmissionLog(self._table.reservations)
        self._travellers: dict[str, _Traveller] = {}
        self._lines: dict[str, Shape] = {}
        for session in fleet.sessions.values():
            if self._driven:
                self._occupancy.restore(session.record)
            elif session.record.held or session.record.waiting:
                session.record.waiting = None
                self._occupancy.forget(session.record)

    def with_site(self, site: Site, assignments: Iterable[TripAssignment]) -> "Separation":
        """This, or a new one if a reloaded site has another distance or none to keep."""
        was_on = bool(self._driven)
        self._take_settings(site)
        if (site.traffic.separation_m, bool(self._driven)) == (self._table.separation_m, was_on):
            return self
        renewed = Separation(site, self._fleet, self._work)
        for assignment in assignments:
            renewed.begin(assignment)
        return renewed

    @property
    def can_check(self) -> bool:
        """Whether this tick has time left to check a route."""
        return self._admissions.checks_left > 0

    def may_ask(self, session: VehicleSession, itinerary: str, now_s: float) -> bool:
        """Whether `obstacle` would check afresh. It won't soon after a refusal."""
        return self._admissions.is_due(session.id, itinerary, now_s) or not self._covers(session)

    def obstacle(
        self, session: VehicleSession, itinerary: str, driven: ItinerarySnapshot, now_s: float
    ) -> str:
        """Why a vehicle can't be given this route just yet; empty if it can."""
        if not self._covers(session):
            return ""
        if self.may_ask(session, itinerary, now_s):
            own = self._reservation(session, driven)
            blocker = self._table.blocker_of(session.id, own, self._stalled(now_s))
            self._admissions.note(session.id, itinerary, blocker, now_s)
            if blocker is None:
                return ""
        return f"{self._admissions.last_blocker(session.id, itinerary) or 'traffic'} is in its way"

    def lasting_obstacle(self, sessions: Iterable[VehicleSession], itinerary: str) -> str:
        """Which vehicle has kept one of these from an itinerary for longer than trips may wait."""
        now_s = self._work.now_s()
        for each in sessions:
            blocker = self._admissions.long_blocked_by(each.id, itinerary, now_s - self._patience_s)
            traveller = self._travellers.get(blocker)
            if blocker and (not traveller or _is_stalled(traveller.assignment.session, now_s)):
                return f"{each.id} can't run {itinerary}, as {blocker} is in its way; move that"
        return ""

    def begin(self, assignment: TripAssignment) -> None:
        """Reserve a trip that has just been admitted, or that was under way before a restart."""
        session, trip = assignment.session, assignment.trip
        if not self._covers(session):
            return
        own = self._reservation(session, assignment.snapshot, unlimited=trip.version > 0)
        self._occupancy.begin(session.record, trip.id, own)
        self._fix_errors.warn_of_homes(session.id)
        self._admissions.forget(session.id)
        out_m = trip.ways.out_m if trip.ways else 0.0
        stops = [(out_m + stop.along_m, stop.duration_s) for stop in trip.stops]
        pace = Pace(assignment.snapshot.speed_m_s, stops)
        self._travellers[session.id] = _Traveller(assignment, pace)
        assignment.released_m = sent_m(self._table.reservations[session.id].to_m)

    def end(self, assignment: TripAssignment) -> None:
        if self._travellers.pop(assignment.session.id, None):
            self._occupancy.end(assignment.session.record, arrived=assignment.trip.state == "done")

    def clear(self, session: VehicleSession) -> None:
        """Free all that a vehicle with no trip holds. Its next fix gives it a place again."""
        self._occupancy.forget(session.record)

    def on_heartbeat(self, session: VehicleSession, heartbeat: Heartbeat, now_s: float) -> None:
        """Follow a vehicle, and call off the trip of any other that would run into it."""
        traveller, progress = self._travellers.get(session.id), heartbeat.progress
        if traveller or self._covers(session):
            for name in self._occupancy.on_heartbeat(session.record, heartbeat, now_s):
                if not (endangered := self._travellers[name].assignment).trip.withdrawn:
                    endangered.call_off(f"{session.id} has come into its way")
            self._occupancy.compare_with_home(session.record, session.home)
        elif session.record.held:
            self.clear(session)
        if not progress or progress.released_m is None:
            return
        if not self._driven:
            self._work.send(session.id, Released(trip=progress.trip, to_m=None))
        elif traveller and now_s >= traveller.sent_s + _RESEND_S:
            to_m = self._table.reservations[session.id].to_m
            if progress.trip == traveller.assignment.trip.id and progress.released_m < to_m:
                self._send(traveller, now_s)

    def tick(self, round_: Round | None, now_s: float) -> None:
        """Release what can be, and record who waits. Call it after the tick's trips are given."""
        if not self._driven:
            return
        queued = (
            longest_of_each(round_.snapshots[t.course] for t in round_.queued) if round_ else {}
        )
        self._fix_errors.tick((e.assignment.session for e in self._travellers.values()), now_s)
        stalled = self._stalled(now_s)
        self._release_routes(self._expected(queued), stalled, now_s)
        self._admissions.tick(queued, now_s)
        blockers = dict(self._admissions.blockers(partial(self._wants, queued), now_s))
        blockers |= {name: each.blocker for name, each in self._travellers.items() if each.blocker}
        records = [session.record for session in self._fleet.sessions.values()]
        record_waits(records, blockers, stalled, self._work)
        self._give_way(blockers, now_s)

    def _give_way(self, blockers: Mapping[str, str], now_s: float) -> None:
        """Call off a trip that waits for a stranded vehicle, and itself blocks that one's way home.

        The order among trips rules this out, but not for a trip that has ended in mid-route.
        """
        for name, traveller in self._travellers.items():
            ahead = self._fleet.sessions.get(traveller.blocker)
            if ahead and ahead.called_home and ahead.id not in self._travellers:
                waiting = ahead.record.waiting
                long_enough = waiting and now_s - waiting.since_s >= _GIVE_WAY_S
                if long_enough and waits_for(ahead.id, name, blockers):
                    traveller.assignment.call_off(f"{name} blocks the way home of {ahead.id}")

    def _release_routes(self, expected: list[Shape], stalled: set[str], now_s: float) -> None:
        """Try the vehicles that need more, starting with those that were tried longest ago."""
        asking = []
        for name, traveller in self._travellers.items():
            if name not in stalled and self._needs_more(traveller):
                asking.append(traveller)
            else:
                traveller.blocker = ""
        releases = 0
        for traveller in sorted(asking, key=lambda each: each.tried_s)[:_TRIES_PER_TICK]:
            session, traveller.tried_s = traveller.assignment.session, now_s
            answer = next_release(self._table, session.id, traveller.pace, expected, stalled)
            if isinstance(answer, Wait):
                traveller.blocker = answer.blocker
                continue
            traveller.blocker, releases = "", releases + 1
            self._occupancy.release(session.record, answer)
            self._send(traveller, now_s)
            if releases == _RELEASES_PER_TICK:
                break

    def _needs_more(self, traveller: _Traveller) -> bool:
        """Whether a vehicle is about to reach its limit, with no stop to make before it."""
        trip, session = traveller.assignment.trip, traveller.assignment.session
        to_m, (speed_m_s, stops) = self._table.reservations[session.id].to_m, traveller.pace
        progress = session.record.heartbeat.progress if session.record.heartbeat else None
        if trip.withdrawn or to_m == math.inf:
            return False
        if progress is None or progress.trip != trip.id:
            return to_m == 0
        if limit_m(progress.released_m) < to_m:
            return False
        stop = len(stops) if progress.stop is None else progress.stop
        next_m = stops[stop][0] if stop < len(stops) else math.inf
        close = to_m - progress.along_m <= _ASK_AHEAD_S * speed_m_s
        return progress.waiting or (close and next_m >= to_m)

    def _send(self, traveller: _Traveller, now_s: float) -> None:
        name, traveller.sent_s = traveller.assignment.session.id, now_s
        to_m = traveller.assignment.released_m = sent_m(self._table.reservations[name].to_m)
        self._work.send(name, Released(trip=traveller.assignment.trip.id, to_m=to_m))

    def _expected(self, queued: Mapping[str, ItinerarySnapshot]) -> list[Shape]:
        """The lines that other vehicles may soon want. A vehicle that is alone shares none."""
        if len(self._table.reservations) < 2:
            return []
        self._lines = {
            each.id: self._lines.get(each.id) or self._occupancy.flat.shape(each.route)
            for name, each in queued.items()
            if name in self._driven
        }
        return list(self._lines.values())

    def _reservation(
        self, session: VehicleSession, driven: ItinerarySnapshot, *, unlimited: bool = False
    ) -> Reservation:
        """What a trip reserves. It must be admitted as it will be entered, or it could deadlock.

        A drone can't wait in the air, and an older agent can't wait at all.
        """
        heartbeat, flies = session.record.heartbeat, self._driven.get(driven.itinerary, False)
        waits = heartbeat and WAITS_FOR_RELEASE in heartbeat.features and not (flies or unlimited)
        route = FlatRoute(driven.route, self._occupancy.flat, flies=flies)
        to_m = 0.0 if waits else math.inf
        own = Reservation(route, to_m=to_m, flies=flies, error_m=error_of_m(session))
        return starting_from(session.record.held, own)

    def _covers(self, session: VehicleSession) -> bool:
        """Whether a vehicle drives itself. An older agent doesn't say, so the site has to."""
        heartbeat, listing = session.record.heartbeat, session.listing
        if not self._driven or heartbeat is None or NO_AUTOPILOT in heartbeat.features:
            return False
        own = listing.itineraries if listing else None
        return not session.has_driver and (own is None or not self._driven.keys().isdisjoint(own))

    def _stalled(self, now_s: float) -> set[str]:
        """The vehicles that are not expected to move until something is done."""
        sessions = self._fleet.sessions
        return {
            name
            for name, own in self._table.reservations.items()
            if own.stays or _is_stalled(sessions[name], now_s)
        }

    def _wants(self, queued: Container[str], vehicle: str, itinerary: str) -> bool:
        session = self._fleet.sessions[vehicle]
        if itinerary == HOME:
            return session.idle and session.called_home
        return session.takes_work and itinerary in queued

    def _take_settings(self, site: Site) -> None:
        self._patience_s = site.rounds.patience_s
        kept_apart = site.itineraries if site.traffic.separation_m else ()
        self._driven = {each.id: each.flies for each in kept_apart if each.self_driving}
        """Whether each self-driving itinerary is flown; empty if nothing is kept apart."""


def _is_stalled(session: VehicleSession, now_s: float) -> bool:
    heartbeat = session.record.heartbeat
    halted = heartbeat is not None and heartbeat.activity == "halted"
    return halted or session.on_hold or not session.online(now_s)
