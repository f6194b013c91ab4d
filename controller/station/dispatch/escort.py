"""Sees one trip through on one vehicle: offers it, extends it, calls it off, or gives it up."""

import math

from controller.messages.up import Heartbeat, Progress, Refusal
from controller.model.units import duration
from controller.station.dispatch.fleet import MOST_BELIEVED, Contact
from controller.station.dispatch.orders import Orders
from controller.station.dispatch.schedules import Allowance, schedule_of
from controller.station.records import TripRecord, TripState, Withdrawal
from controller.station.rounds.round import Round
from controller.station.storage.effects import Effects

DRIFT = 0.01  # far more than two crystals differ by
LEASE_S = 5.0  # a transmitter that its agent has abandoned is off within 2 s
HEADROOM = 1.25  # so that a trip that runs on time is never extended
FIRST_RESEND_S = 2.0
_LAST_RESEND_S = 16.0
_OFFERS = 3  # versions that a vehicle in touch may let lapse
_STRIDE_M = 5.0  # more than a standing vehicle's fix wanders


class Escort:
    def __init__(
        self, round_: Round, trip: TripRecord, contact: Contact, orders: Orders, effects: Effects
    ) -> None:
        self.trip = trip
        self.contact = contact
        self._round = round_
        self._orders = orders
        self._effects = effects
        self._course = round_.courses[trip.course]
        self._allowance = Allowance(trip, self._course)
        self._resend_at_s, self._resend_s = 0.0, FIRST_RESEND_S
        self._lapsed = 0
        self._furthest = (-1, -math.inf)  # the stop, and the way along
        self._advanced_s: float | None = None

    def offer(self, beat: Heartbeat, now_s: float) -> None:
        """Issue the next version. The agent's uptime is at least what is reckoned here."""
        trip, allowance = self.trip, self._allowance
        uptime_s = beat.uptime_s + now_s - (self.contact.record.heard_s or now_s)
        valid_s = allowance.accept_s + HEADROOM * allowance.needed_s(beat)
        trip.version += 1
        trip.boot = beat.boot
        trip.accept_by_uptime_s = uptime_s + allowance.accept_s
        trip.expires_uptime_s = uptime_s + valid_s
        trip.safe_after_s = max(trip.safe_after_s, now_s + valid_s * (1 + DRIFT) + LEASE_S)
        self._effects.store(trip)
        self._resend_s = FIRST_RESEND_S
        self._send(now_s)

    def on_heartbeat(self, beat: Heartbeat, now_s: float, patience_s: float) -> None:
        trip = self.trip
        if beat.journal != trip.journal:
            if self.contact.settled(now_s):
                self._lose(f"{self.contact.id} lost its journal")
            return
        progress = beat.progress if beat.progress and beat.progress.trip == trip.id else None
        if progress:
            self._acknowledge(progress, now_s)
        # A vehicle that has forgotten a trip would begin it anew, so it is never offered again.
        if trip.withdrawn or (trip.state == "running" and progress is None):
            if progress is None and not beat.unsent and self._offer_lapsed(beat, now_s):
                self._take_back()
        elif self._stalled(beat, progress, now_s, patience_s):
            how = f"{self.contact.id} got no further for {duration(patience_s)}"
            self._call_off(f"{how}: {beat.reason}" if beat.reason else how)
        else:
            self._keep_valid(beat, progress, now_s)

    def on_refusal(self, refusal: Refusal) -> None:
        """Other causes mend themselves: the offer lapses, and a new one is made."""
        trip = self.trip
        current = (refusal.trip, refusal.version) == (trip.id, trip.version)
        if current and refusal.cause == "unable" and not trip.withdrawn:
            self._call_off(f"{self.contact.id} refused the trip: {refusal.reason}")

    def check_expiry(self, now_s: float, patience_s: float) -> None:
        """Give up on a vehicle that can't be transmitting any more and hasn't said what it did."""
        beat = self.contact.record.heartbeat
        reporting = beat is not None and beat.unsent and self.contact.online(now_s)
        if now_s > self.trip.safe_after_s + (patience_s if reporting else 0.0):
            self._lose(f"{self.contact.id} did not report before its schedule expired")

    def withdraw(self, by: Withdrawal, reason: str) -> None:
        """Stop offering the trip. The caller sends the order to cancel it."""
        self.trip.withdrawn, self.trip.reason = by, reason
        self._effects.store(self.trip)

    def _acknowledge(self, progress: Progress, now_s: float) -> None:
        trip = self.trip
        if trip.acknowledged < progress.version <= trip.version:
            trip.acknowledged, self._lapsed = progress.version, 0
            if trip.state == "offered":
                trip.state, trip.started_s = "running", now_s
            self._effects.store(trip)

    def _keep_valid(self, beat: Heartbeat, progress: Progress | None, now_s: float) -> None:
        trip = self.trip
        echoed = trip.acknowledged == trip.version
        if progress and trip.version < progress.version < MOST_BELIEVED:
            trip.version = progress.version  # issued after the backup that this ledger came from
            self.offer(beat, now_s)
        elif beat.boot != trip.boot:
            self.offer(beat, now_s)
        elif echoed and progress:
            if trip.expires_uptime_s - beat.uptime_s < self._allowance.needed_s(beat):
                self.offer(beat, now_s)
        elif beat.uptime_s <= trip.accept_by_uptime_s:
            if not echoed and now_s >= self._resend_at_s:
                self._send(now_s)
        elif progress:
            self.offer(beat, now_s)
        elif not beat.unsent:
            self._offer_again(beat, now_s)

    def _offer_again(self, beat: Heartbeat, now_s: float) -> None:
        self._lapsed += 1
        if self._lapsed < _OFFERS:
            self.offer(beat, now_s)
        else:
            self._call_off(f"{self.contact.id} would not take up its schedule")

    def _stalled(
        self, beat: Heartbeat, progress: Progress | None, now_s: float, patience_s: float
    ) -> bool:
        if self._advanced_s is None:
            self._advanced_s = now_s + self._allowance.approach_s(beat)
        further = progress is not None and self._got_further(progress)
        charging = beat.transmitting and beat.activity == "charging"  # and not just stuck on
        if further or charging or self.contact.held:
            self._advanced_s = max(self._advanced_s, now_s)
        return now_s - self._advanced_s > patience_s

    def _got_further(self, progress: Progress) -> bool:
        stop, along_m = self._furthest
        if (progress.stop or 0) <= stop and progress.along_m < along_m + _STRIDE_M:
            return False
        self._furthest = max(stop, progress.stop or 0), max(along_m, progress.along_m)
        return True

    def _offer_lapsed(self, beat: Heartbeat, now_s: float) -> bool:
        """Whether the agent would now refuse every version, even one that is still on its way."""
        if beat.boot == self.trip.boot:
            return beat.uptime_s > self.trip.accept_by_uptime_s
        return self.contact.settled(now_s)

    def _send(self, now_s: float) -> None:
        self._resend_at_s = now_s + self._resend_s
        self._resend_s = min(2 * self._resend_s, _LAST_RESEND_S)
        schedule = schedule_of(self.trip, self._course, self._round.record.mode)
        self._effects.send(self.contact.id, schedule)

    def _call_off(self, reason: str) -> None:
        self.withdraw("station", reason)
        self._orders.cancel(self.contact.id, {self.contact.id: self.trip.id})
        text = f"trip {self.trip.id} is called off, as {reason}; check the vehicle"
        self._effects.warn("trip_called_off", text, self.contact.id)

    def _take_back(self) -> None:
        """The vehicle has reported all that it did, and neither holds the trip nor can take it."""
        trip = self.trip
        if trip.state == "running":
            self._lose(f"{self.contact.id} no longer has its trip, and never reported its end")
        else:
            state: TripState = "dropped" if trip.withdrawn == "operator" else "refused"
            self._round.end_trip(trip, state, trip.reason)

    def _lose(self, reason: str) -> None:
        self._round.end_trip(self.trip, "lost", reason)
        text = (
            f"trip {self.trip.id} is given up, as {reason}. "
            "What it did since its last report is marked unknown; find and check the vehicle"
        )
        self._effects.warn("trip_lost", text, self.contact.id)
