"""Has separation follow the errors that vehicles state for their fixes."""

import math
from collections.abc import Iterable

from controller.model.separation import fix_margin_m
from controller.station.dispatch.fleet import VehicleSession
from controller.station.ledger.unit_of_work import UnitOfWork
from controller.station.traffic.occupancy import Occupancy

_WORTH_WIDENING_M = 1.0  # of margin; a stated error wavers all the time
_RETRY_S = 10.0
_WIDENINGS_PER_TICK = 5  # a whole fleet loses its RTK corrections at once
_WARN_EVERY_S = 86_400.0


class FixErrors:
    """Widens the margin of a trip whose fix worsens, and warns of homes that lack the room."""

    def __init__(self, occupancy: Occupancy, work: UnitOfWork) -> None:
        self._occupancy, self._table, self._work = occupancy, occupancy.table, work
        self._tried_s: dict[str, float] = {}
        self._warned_s: dict[str, float] = {}

    def tick(self, travelling: Iterable[VehicleSession], now_s: float) -> None:
        worse = [each for each in travelling if self._has_worsened(each, now_s)]
        worse.sort(key=lambda each: self._tried_s.get(each.id, -math.inf))
        for session in worse[:_WIDENINGS_PER_TICK]:
            self._tried_s[session.id] = now_s
            self._occupancy.widen(session.record, error_of_m(session))
            self.warn_of_homes(session.id)

    def warn_of_homes(self, name: str) -> None:
        """Name each vehicle that parks too near the route of this one's trip."""
        now_s = self._work.now_s()
        for parked, least_m in self._table.homes_too_near(name, self._table.reservations[name]):
            if now_s - self._warned_s.get(parked, -math.inf) >= _WARN_EVERY_S:
                self._warned_s[parked] = now_s
                text = (
                    f"parks within {least_m:.1f} m of the route of {name}, and their GPS is too "
                    "poor to keep them apart there. Move its home further from the lines and the "
                    "other homes, or use RTK"
                )
                self._work.warn("parked_too_near", text, parked)

    def _has_worsened(self, session: VehicleSession, now_s: float) -> bool:
        allowed_m, error_m = self._table.reservations[session.id].error_m, error_of_m(session)
        more_m = fix_margin_m(error_m, 0.0) - fix_margin_m(allowed_m, 0.0)
        rested = now_s - self._tried_s.get(session.id, -math.inf) >= _RETRY_S
        return rested and more_m >= _WORTH_WIDENING_M


def error_of_m(session: VehicleSession) -> float:
    """The standard error of a vehicle's fix, or of its last if it has none."""
    heartbeat, held = session.record.heartbeat, session.record.held
    if heartbeat and heartbeat.location:
        return heartbeat.location.accuracy_m
    return held.error_m if held else 0.0
