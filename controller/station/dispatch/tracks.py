"""Thins vehicles' positions to what a replay needs."""

from controller.messages.up import Heartbeat
from controller.model.geometry import distance_m
from controller.station.records import TrackPoint
from controller.station.storage.effects import Effects

STEP_M = 5.0
LEAST_GAP_S = 5.0
_POINTS_S = 10.0  # for the whole fleet, apart from changes of activity


class Tracks:
    def __init__(self, effects: Effects) -> None:
        self._effects = effects
        self._last: dict[str, TrackPoint] = {}

    def on_heartbeat(self, round_number: int, vehicle: str, beat: Heartbeat, now_s: float) -> None:
        if beat.location is None:
            return
        point = TrackPoint(
            round=round_number,
            vehicle=vehicle,
            at_s=now_s,
            lat=beat.location.lat,
            lon=beat.location.lon,
            activity=beat.activity,
            transmitting=beat.transmitting,
        )
        last = self._last.get(vehicle)
        if last is None or _state(last) != _state(point) or self._moved_on(last, point):
            self._last[vehicle] = point
            self._effects.store_later(point)

    def _moved_on(self, last: TrackPoint, point: TrackPoint) -> bool:
        if point.at_s - last.at_s < max(LEAST_GAP_S, len(self._last) / _POINTS_S):
            return False
        return distance_m((last.lat, last.lon), (point.lat, point.lon)) >= STEP_M


def _state(point: TrackPoint) -> tuple[int, str, bool]:
    return point.round, point.activity, point.transmitting
