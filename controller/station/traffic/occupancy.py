"""Keeps the reservation table, and its copy in the ledger, in step with what vehicles report."""

import math
from dataclasses import replace

from controller.messages.up import Heartbeat, Location, Progress
from controller.model.fixes import FIX_SIGMAS, is_beyond
from controller.model.geometry import LatLon, distance_m
from controller.model.ways import AT_HOME_M
from controller.station.ledger.records import Held, VehicleRecord
from controller.station.ledger.unit_of_work import UnitOfWork
from controller.station.traffic.shapes import FlatMap, FlatRoute, Shape
from controller.station.traffic.table import Reservation, ReservationTable

_MOVED_M = 0.25  # beyond that error, for a parked vehicle's place to change
_OFF_LINE_M = 2.0  # an autopilot cuts a corner by up to this
_STILL_M_S = 0.15
_SETTLED_S = 5.0  # longer than a vehicle halts at a stop that it is only passing
_SETTLED_UNHEARD_S = 120.0  # when the agent can't say that the autopilot has given up its mission


class Occupancy:
    """Where each self-driving vehicle is, or may be.

    Ground is freed only on a vehicle's own word, with a fix that agrees, or on a person's. So a
    silent vehicle keeps what it holds, through the end of its trip and restarts of the station.
    """

    def __init__(self, separation_m: float, origin: LatLon, work: UnitOfWork) -> None:
        self.table = ReservationTable(separation_m)
        self.flat = FlatMap(origin)
        self._work = work
        self._still_since_s: dict[str, float] = {}

    def restore(self, record: VehicleRecord) -> None:
        """Enter what the ledger says of a vehicle. If it is on a trip, `begin` must follow."""
        if held := record.held:
            line = FlatRoute(held.stretch or [held.position], self.flat, flies=held.flies)
            stray = self.flat.shape([held.position]) if held.stretch else None
            own = Reservation(line, stays=True, flies=held.flies, stray=stray)
            self.table.put(record.id, starting_from(held, replace(own, error_m=held.error_m)))

    def begin(self, record: VehicleRecord, trip: str, own: Reservation) -> None:
        """Enter a trip, with all that had been released for it before a restart."""
        held = record.held
        if held and held.trip == trip:
            own = replace(own, from_m=held.from_m, to_m=limit_m(held.to_m), error_m=held.error_m)
        else:
            position = held.position if held else self._position_of(own.route.start)
            record.held = _moved_to(position, held, trip=trip, flies=own.flies)
        self._put(record, own)

    def release(self, record: VehicleRecord, to_m: float) -> None:
        self._put(record, replace(self.table.reservations[record.id], to_m=to_m))

    def widen(self, record: VehicleRecord, error_m: float) -> None:
        """Allow for a worse fix from now to the trip's end, if the table can."""
        if record.held and self.table.widen(record.id, error_m):
            record.held.error_m = error_m
            self._work.store(record)

    def end(self, record: VehicleRecord, *, arrived: bool) -> None:
        """End a vehicle's trip. Unless it has arrived, it may be anywhere on what it holds."""
        own, held = self.table.reservations[record.id], record.held
        assert held is not None
        home = self._position_of(own.route.end)
        if arrived:
            self._park(record, Held(position=home, trip=held.trip, error_m=held.error_m))
        else:
            held.stretch = self.flat.positions(own.held[0].xy)
            if own.to_m > 0:  # else it has not moved
                held.displaced, held.stranded = distance_m(held.position, home) > AT_HOME_M, True
            self._still_since_s.pop(record.id, None)
            self.restore(record)
            self._work.store(record)

    def forget(self, record: VehicleRecord) -> None:
        self.table.remove(record.id)
        record.held = None
        self._work.store(record)

    def on_heartbeat(self, record: VehicleRecord, heartbeat: Heartbeat, now_s: float) -> list[str]:
        """Follow a vehicle. Returns those on whose released stretches it has turned up."""
        own, held = self.table.reservations.get(record.id), record.held
        fix, progress = heartbeat.location, heartbeat.progress
        if own and held and not own.stays:
            if progress and progress.trip == held.trip:
                self._free_behind(record, progress, fix)
        elif fix is None or (held and progress and progress.trip == held.trip and not held.stretch):
            return []  # such a heartbeat is older than the report that its trip has ended
        elif held is None or self._has_settled(record, heartbeat, now_s):
            self._park(record, _moved_to((fix.lat, fix.lon), held, error_m=fix.accuracy_m))
            return self._run_into(record.id, fix)
        elif not held.stretch:
            return []
        return self._note_stray(record, fix) if fix else []

    def compare_with_home(self, record: VehicleRecord, home: LatLon | None) -> None:
        """Note whether a parked vehicle is displaced.

        A poor fix often seems a little away from home. That counts only if there is another reason
        to believe it: the vehicle was displaced just before, or its last trip ended early.
        """
        own, held = self.table.reservations.get(record.id), record.held
        if not (home and own and own.stays and held) or held.stretch:
            return
        doubted_m = 0.0 if held.displaced or held.stranded else held.error_m
        displaced = is_beyond(home, held.position, doubted_m, AT_HOME_M)
        if displaced != held.displaced:
            held.displaced = displaced
            self._park(record, held)

    def _free_behind(self, record: VehicleRecord, progress: Progress, fix: Location | None) -> None:
        """Free no more than the agent has journalled, since a crash puts it back there.

        Where a route passes a place twice, it would then drive the earlier pass again.
        """
        own, held, along_m = self.table.reservations[record.id], record.held, progress.along_m
        assert held is not None
        if limit_m(progress.released_m) > own.to_m:  # the ledger is from a backup
            self.release(record, limit_m(progress.released_m))
        journalled_m = progress.journalled_m or 0.0
        if progress.waiting:
            self.table.advance(record.id, min(progress.released_m or 0.0, journalled_m))
        elif fix and self._is_on(fix, own.route.stretch(along_m, along_m)):
            self.table.advance(record.id, min(along_m, journalled_m))
        held.from_m = self.table.reservations[record.id].from_m

    def _has_settled(self, record: VehicleRecord, heartbeat: Heartbeat, now_s: float) -> bool:
        """Whether a vehicle with no trip is to be parked afresh, where its fix is."""
        held, fix = record.held, heartbeat.location
        assert held is not None and fix is not None
        if not held.stretch:
            return _has_moved(held, fix)
        if heartbeat.progress or heartbeat.airborne or fix.speed_m_s > _STILL_M_S:
            self._still_since_s.pop(record.id, None)
            return False
        unheard = any(alarm.code == "vehicle" for alarm in heartbeat.alarms)
        still_s = now_s - self._still_since_s.setdefault(record.id, now_s)
        return still_s >= (_SETTLED_UNHEARD_S if unheard else _SETTLED_S)

    def _note_stray(self, record: VehicleRecord, fix: Location) -> list[str]:
        """Keep others from a rover that is off its stretch, as when a pilot has driven it away."""
        own, held = self.table.reservations[record.id], record.held
        assert held is not None
        if own.flies or self._is_on(fix, own.held[0]):
            held.position = fix.lat, fix.lon
            if own.stray:
                self.table.put(record.id, replace(own, stray=None))
        elif own.stray is None or _has_moved(held, fix):
            held.position = fix.lat, fix.lon
            self.table.put(record.id, replace(own, stray=self.flat.shape([held.position])))
            return self._run_into(record.id, fix)
        return []

    def _run_into(self, name: str, fix: Location) -> list[str]:
        place = self.flat.shape([(fix.lat, fix.lon)])
        return self.table.heading_for(name, place, _MOVED_M + FIX_SIGMAS * fix.accuracy_m)

    def _is_on(self, fix: Location, shape: Shape) -> bool:
        within_m = _OFF_LINE_M + FIX_SIGMAS * fix.accuracy_m
        return shape.near(self.flat.shape([(fix.lat, fix.lon)]), within_m)

    def _park(self, record: VehicleRecord, held: Held) -> None:
        record.held = held
        self.restore(record)
        self._work.store_deferred(record)

    def _put(self, record: VehicleRecord, own: Reservation) -> None:
        assert record.held is not None
        self.table.put(record.id, own)
        record.held.to_m, record.held.error_m = sent_m(own.to_m), own.error_m
        self._work.store(record)

    def _position_of(self, point: Shape) -> LatLon:
        return self.flat.positions(point.xy)[0]


def limit_m(released_m: float | None) -> float:
    """A release as the table has it. Messages and records have null for the whole route."""
    return math.inf if released_m is None else released_m


def sent_m(to_m: float) -> float | None:
    return None if to_m == math.inf else to_m


def starting_from(held: Held | None, own: Reservation) -> Reservation:
    """The reservation, with what the ledger knows of the place where its route starts."""
    if held is None:
        return own
    return replace(own, displaced=held.displaced, stranded=held.displaced and held.stranded)


def _moved_to(
    position: LatLon, was: Held | None, *, trip: str = "", flies: bool = False, error_m: float = 0.0
) -> Held:
    """A vehicle's new holding, which is as displaced and stranded as its last."""
    held = Held(position=position, trip=trip, flies=flies, error_m=error_m)
    if was:
        held.displaced, held.stranded = was.displaced, was.stranded
    return held


def _has_moved(held: Held, fix: Location) -> bool:
    return is_beyond(held.position, (fix.lat, fix.lon), fix.accuracy_m, _MOVED_M)
