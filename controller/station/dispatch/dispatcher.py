"""Gives queued trips to vehicles that are free, and drops those that no vehicle will come for."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import islice

from controller.messages.up import Heartbeat, Refusal
from controller.model.units import duration
from controller.station.dispatch.escort import Escort
from controller.station.dispatch.fleet import SETTLE_S, Contact, Fleet
from controller.station.dispatch.orders import Orders
from controller.station.dispatch.schedules import to_start_m
from controller.station.records import OrderRecord, Step, TripRecord
from controller.station.rounds.follow_ups import for_transmitter, trimmed, unpromised_j
from controller.station.rounds.round import Round
from controller.station.storage.effects import Effects

SETBACKS = 3  # after this many on an itinerary, a vehicle is not asked again in the round
REST_S = 60.0  # after a setback, so that a sick vehicle doesn't run through the whole queue
CANCELLED = "cancelled by the operator"
_OUTDATED = "its itinerary or the no-transmit zones were edited before the trip left"
_AT_ONCE = 50  # trips handed out in one tick, which bounds how long the tick takes


class Dispatcher:
    def __init__(self, fleet: Fleet, orders: Orders, effects: Effects) -> None:
        self.escorts: dict[str, Escort] = {}
        """By vehicle."""
        self.queue: list[TripRecord] = []
        self.patience_s = 0.0
        self.weak_transmitters: Mapping[str, float] = {}
        self.outdated: set[str] = set()
        """The courses that the site no longer has. No trip leaves on one."""
        self._fleet = fleet
        self._orders = orders
        self._effects = effects
        self._round: Round | None = None
        self._setbacks: Counter[tuple[str | None, str]] = Counter()
        self._fit_s = {name: c.record.heard_s for name, c in fleet.contacts.items() if c.idle}
        self._strays: dict[str, tuple[str, float]] = {}

    @property
    def idle(self) -> bool:
        return not (self.queue or self.escorts)

    def take_on(self, round_: Round) -> None:
        """Pick up a round's open trips, after a new plan or a restart."""
        self._round = round_
        trips = round_.trips.values()
        self.queue = [trip for trip in trips if trip.state == "queued"]
        self._setbacks = Counter((t.vehicle, t.itinerary) for t in trips if _is_setback(t))
        for trip in trips:
            if trip.open and trip.vehicle:
                self._escort(round_, trip, self._fleet.contacts[trip.vehicle])

    def on_heartbeat(self, contact: Contact, beat: Heartbeat, now_s: float) -> None:
        escort = self.escorts.get(contact.id)
        if escort:
            escort.on_heartbeat(beat, now_s, self.patience_s)
            self.review(contact.id, now_s)
        if escort or contact.held or contact.idle:
            self._fit_s[contact.id] = now_s
        if beat.progress and not (escort and escort.trip.id == beat.progress.trip):
            contact.rest(now_s, contact.turnaround_s)
            self._cancel_stray(contact.id, beat.progress.trip, now_s)

    def on_refusal(self, vehicle: str, refusal: Refusal) -> None:
        escort = self.escorts.get(vehicle)
        if escort:
            escort.on_refusal(refusal)

    def review(self, vehicle: str, now_s: float) -> None:
        """Part with a trip that has just ended, in the same commit as its end."""
        escort = self.escorts.get(vehicle)
        if escort is None or escort.trip.open or self._round is None:
            return
        trip, contact = self.escorts.pop(vehicle).trip, escort.contact
        may_have_run = trip.started_s is not None or trip.state == "lost"
        contact.rest(now_s, max(contact.turnaround_s * may_have_run, REST_S * _is_setback(trip)))
        self._effects.store(contact.record)
        self._setbacks[vehicle, trip.itinerary] += _is_setback(trip)
        if trip.state == "refused":
            self.queue.append(self._round.add_trip(trip.plan, trip.course, trip.stops))

    def tick(self, now_s: float, listening: bool) -> None:
        """Silence counts against a vehicle only if the station has been `listening` for a while."""
        if self._round is None:
            return
        for escort in list(self.escorts.values()):
            if listening:
                escort.check_expiry(now_s, self.patience_s)
            self.review(escort.contact.id, now_s)
        self._drop_outdated(self._round)
        if self.queue:
            self._hand_out(self._round, now_s)
        if listening and now_s - self._round.planned_s > self.patience_s:
            hopeless = {t.itinerary for t in self.queue}
            self._drop_queued(hopeless - self.runnable(hopeless, now_s))

    def cancel(self, vehicle: str | None) -> tuple[OrderRecord, list[Step]]:
        """Call off one vehicle's trip, or every trip."""
        chosen = {name: each for name, each in self.escorts.items() if vehicle in (None, name)}
        for escort in chosen.values():
            escort.withdraw("operator", CANCELLED)
        if vehicle is None and self._round:
            for trip in self.queue:
                trip.withdrawn = "operator"
                self._round.end_trip(trip, "dropped", CANCELLED)
            self.queue = []
        return self._orders.cancel(vehicle, {name: e.trip.id for name, e in chosen.items()})

    def runnable(self, itineraries: set[str], now_s: float) -> set[str]:
        """Those that a vehicle can run which is at work, or has lately been fit for work."""
        hopeful = [
            self._fleet.contacts[name]
            for name, fit_s in self._fit_s.items()
            if name in self.escorts or (fit_s is not None and now_s - fit_s <= self.patience_s)
        ]
        return {each for each in itineraries if any(self._suits(c, each) for c in hopeful)}

    def _suits(self, contact: Contact, itinerary: str) -> bool:
        return contact.can_run(itinerary) and self._setbacks[contact.id, itinerary] < SETBACKS

    def _is_free(self, contact: Contact, now_s: float) -> bool:
        if contact.id in self.escorts or contact.held or now_s < contact.record.ready_s:
            return False
        return contact.idle and contact.online(now_s) and not self._orders.pending(contact.id)

    def _hand_out(self, round_: Round, now_s: float) -> None:
        """A trip leaves with only what its devices still lack, unless it is timed and first."""
        left_j = None
        for trip, contact in islice(self._matches(round_, now_s), _AT_ONCE):
            if trip.plan or round_.record.mode == "metered":
                left_j = unpromised_j(round_, trip.plan) if left_j is None else left_j
                trip.stops = trimmed(trip.stops, left_j)
            if trip.stops:
                self._assign(round_, trip, contact, now_s)
            else:
                round_.end_trip(trip, "dropped", "its devices get their energy from other stops")
        self.queue = [trip for trip in self.queue if trip.state == "queued"]

    def _matches(self, round_: Round, now_s: float) -> Iterator[tuple[TripRecord, Contact]]:
        """Queued trips in turn, each with the best vehicle that is still free."""
        free = [each for each in self._fleet.contacts.values() if self._is_free(each, now_s)]
        for trip in self.queue:
            if suited := [each for each in free if self._suits(each, trip.itinerary)]:
                chosen = min(suited, key=lambda each: self._rank(round_, each, trip))
                yield trip, chosen
                if chosen.id in self.escorts:
                    free.remove(chosen)

    def _rank(self, round_: Round, contact: Contact, trip: TripRecord) -> tuple[float, ...]:
        """Sound vehicles first, then those that few other trips could use, then the nearest."""
        return (
            self._setbacks[contact.id, trip.itinerary],
            -self.weak_transmitters.get(contact.id, 1.0),
            contact.versatility,
            to_start_m(contact.record.heartbeat, round_.courses[trip.course]),
        )

    def _assign(self, round_: Round, trip: TripRecord, contact: Contact, now_s: float) -> None:
        beat = contact.record.heartbeat
        assert beat is not None
        gain = self.weak_transmitters.get(contact.id, 1.0)
        trip.stops = for_transmitter(trip.stops, round_.courses[trip.course], gain)
        trip.state, trip.vehicle, trip.journal = "offered", contact.id, beat.journal
        round_.count_try(trip)
        self._escort(round_, trip, contact).offer(beat, now_s)
        self._effects.note("trip_offered", f"is given {trip.id} on {trip.itinerary}", contact.id)

    def _escort(self, round_: Round, trip: TripRecord, contact: Contact) -> Escort:
        self.escorts[contact.id] = Escort(round_, trip, contact, self._orders, self._effects)
        return self.escorts[contact.id]

    def _cancel_stray(self, vehicle: str, trip_id: str, now_s: float) -> None:
        """A trip that was given up, or that this ledger never knew, must not go on."""
        seen, seen_s = self._strays.get(vehicle, ("", now_s))
        if seen != trip_id:
            self._strays[vehicle] = trip_id, now_s
        elif now_s - seen_s >= SETTLE_S and not self._orders.pending(vehicle):
            self._strays[vehicle] = trip_id, now_s + REST_S
            self._orders.cancel(vehicle, {vehicle: trip_id})

    def _drop_outdated(self, round_: Round) -> None:
        for trip in self.queue:
            if trip.course in self.outdated:
                round_.end_trip(trip, "dropped", _OUTDATED)
        self.queue = [trip for trip in self.queue if trip.open]

    def _drop_queued(self, itineraries: set[str]) -> None:
        assert self._round is not None
        for trip in self.queue:
            if trip.itinerary in itineraries:
                waited = duration(self.patience_s)
                reason = f"no vehicle for {trip.itinerary} was ready within {waited}"
                self._round.end_trip(trip, "dropped", reason)
                self._effects.warn("no_vehicle", f"{reason}; bring one into service")
        self.queue = [trip for trip in self.queue if trip.open]


def _is_setback(trip: TripRecord) -> bool:
    return not trip.open and (trip.state in ("failed", "expired") or trip.withdrawn == "station")
