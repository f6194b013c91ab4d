"""Taking in reports, so that each journal entry counts exactly once."""

import math
import sqlite3
from typing import get_args

from msgspec.structs import replace

from controller.messages.down import Stored
from controller.messages.events import AlarmRaised, Charge, Event, StopEnded, TripEnded, TripOutcome
from controller.messages.up import Report
from controller.model.geometry import distance_m
from controller.station.records import (
    ChargeRecord,
    EntryRecord,
    JournalMark,
    Measurement,
    TripRecord,
)
from controller.station.rounds.books import Books
from controller.station.rounds.plausibility import is_possible, possible_readings
from controller.station.rounds.round import Round
from controller.station.storage.effects import Effects
from controller.station.storage.rows import first, last_number

_MARKS_KEPT = 10_000
_DOUBTS = {
    "foreign_report": (
        "reported on a trip or stop that it was not given ({trip}). The report is kept "
        "but not credited; check that no two agents share an id"
    ),
    "implausible_report": (
        "reported a place, time or power that can't be true on {trip}. That much is kept "
        "but not credited; check its GPS, and its power meter's unit"
    ),
}


class Intake:
    def __init__(self, db: sqlite3.Connection, books: Books, effects: Effects) -> None:
        self._db = db
        self._books = books
        self._effects = effects
        self._marks: dict[tuple[str, str], JournalMark] = {}
        self._last_charge = last_number(db, ChargeRecord)
        self._doubted: dict[tuple[str, str], str] = {}

    def on_report(self, vehicle: str, report: Report) -> None:
        """An entry and its journal's mark are committed together, and confirmed only then."""
        mark, now_s = self._mark(vehicle, report.journal), self._effects.now_s()
        for entry in sorted(report.entries, key=lambda entry: entry.sequence):
            if entry.sequence > mark.through:
                mark.through = entry.sequence
                record = EntryRecord(
                    vehicle=vehicle,
                    journal=report.journal,
                    sequence=entry.sequence,
                    stored_s=now_s,
                    accepted=self._apply(vehicle, entry.event),
                    event=entry.event,
                )
                self._effects.store(mark, record)
        self._effects.send(vehicle, Stored(journal=report.journal, through=mark.through))

    def trim(self) -> None:
        """Call only while the ledger is up to date."""
        if len(self._marks) > _MARKS_KEPT:
            self._marks.clear()
            self._doubted.clear()

    def _mark(self, vehicle: str, journal: str) -> JournalMark:
        key = vehicle, journal
        if key not in self._marks:
            stored = first(self._db, JournalMark, "WHERE vehicle = ? AND journal = ?", *key)
            self._marks[key] = stored or JournalMark(vehicle=vehicle, journal=journal)
        return self._marks[key]

    def _apply(self, vehicle: str, event: Event) -> bool:
        if isinstance(event, AlarmRaised):
            self._effects.warn(event.code, event.text, vehicle)
            return True
        found = self._books.find(event.trip)
        if found is None or not _is_own(found[1], vehicle, event):
            self._doubt("foreign_report", vehicle, event.trip)
            return False
        round_, trip = found
        if trip.state == "offered":
            trip.state, trip.started_s = "running", self._effects.now_s()
            self._effects.store(trip)
        if _ends_again(round_, trip, event):
            return False
        if isinstance(event, Charge):
            return self._take_charge(round_, trip, vehicle, event)
        if isinstance(event, StopEnded):
            round_.end_stop(trip, event)
        elif isinstance(event, TripEnded):
            self._end_trip(round_, trip, event)
        return True

    def _doubt(self, code: str, vehicle: str, trip_id: str) -> None:
        if self._doubted.get((code, vehicle)) != trip_id:
            self._doubted[code, vehicle] = trip_id
            self._effects.warn(code, _DOUBTS[code].format(trip=trip_id), vehicle)

    def _take_charge(self, round_: Round, trip: TripRecord, vehicle: str, charge: Charge) -> bool:
        stop, sent_w = trip.stops[charge.stop], round_.courses[trip.course].power_w
        possible = is_possible(charge, stop)
        believed = replace(charge, received=possible_readings(charge, stop, sent_w))
        if not possible or believed != charge:
            self._doubt("implausible_report", vehicle, trip.id)
        if possible:
            self._record_charge(round_, trip, vehicle, believed)
            round_.credit(trip, believed)
        return possible

    def _end_trip(self, round_: Round, trip: TripRecord, ending: TripEnded) -> None:
        trip.driven_m = ending.driven_m
        reason = trip.reason if trip.withdrawn and trip.open else ending.reason
        round_.end_trip(trip, ending.outcome, reason)
        text = f"trip {trip.id} on {trip.itinerary}: {ending.outcome}"
        if ending.outcome in ("failed", "expired"):
            text += f" ({reason or 'no reason given'}); check the vehicle"
            self._effects.warn("trip_failed", text, trip.vehicle)
        else:
            self._effects.note("trip_ended", text, trip.vehicle)

    def _record_charge(self, round_: Round, trip: TripRecord, vehicle: str, charge: Charge) -> None:
        self._last_charge += 1
        course = round_.courses[trip.course]
        record = ChargeRecord(
            number=self._last_charge,
            round=trip.round,
            trip=trip.id,
            stop=charge.stop,
            vehicle=vehicle,
            stored_s=self._effects.now_s(),
            gps_time_s=charge.gps_time_s,
            lat=charge.lat,
            lon=charge.lon,
            height_m=abs(charge.height_m) or course.height_m,
            accuracy_m=charge.accuracy_m,
            power_w=course.power_w,
            on_s=charge.on_s,
            unknown_s=charge.unknown_s,
        )
        targets = {target.id for target in trip.stops[charge.stop].devices}
        self._effects.store(record)
        for heard in charge.received:
            demand = round_.demands.get(heard.device)
            measurement = Measurement(
                charge=record.number,
                device=heard.device,
                distance_m=slant_m(record, demand.lat, demand.lon) if demand else None,
                power_w=heard.power_w,
                measured_s=heard.measured_s,
                scheduled=heard.device in targets,
            )
            self._effects.store(measurement)


def slant_m(charge: ChargeRecord, lat: float, lon: float) -> float:
    """From a transmitter to a point on the ground."""
    return math.hypot(distance_m((charge.lat, charge.lon), (lat, lon)), charge.height_m)


def _ends_again(round_: Round, trip: TripRecord, event: Event) -> bool:
    """A journal that was restored from a copy may end what has ended. The first ending stands."""
    if isinstance(event, StopEnded):
        return round_.outcome(trip, event.stop) not in (None, "unknown")
    return isinstance(event, TripEnded) and trip.state in get_args(TripOutcome)


def _is_own(trip: TripRecord, vehicle: str, event: Event) -> bool:
    if isinstance(event, Charge | StopEnded) and event.stop >= len(trip.stops):
        return False
    return trip.vehicle == vehicle
