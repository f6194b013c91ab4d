"""The simulated vehicle's chassis: where it is, and how well it parks."""

import math
import random
from collections.abc import Sequence

from controller.model.geometry import distance_m, offset_m
from controller.simulation.autopilot.motion import Motion, Sample, ahead_of
from controller.simulation.pose import Pose

_OVERSHOOT_M = 0.3
_ROOM_TO_TURN_M = 5.0
_AWKWARD_DEG = 60.0
_AWKWARD_ERROR = 5.0  # times the usual, for a point that is close by and off to the side


class Body:
    def __init__(self, pose: Pose, stop_error_m: float, flies: bool, chance: random.Random) -> None:
        self.motion = Motion([pose], 0.0)
        self._stop_error_m = stop_error_m
        self._flies = flies
        self._random = chance
        self._driven_m = 0.0

    def at(self, now_s: float) -> Sample:
        return self.motion.at(now_s)

    def odometer_m(self, now_s: float) -> float:
        return self._driven_m + self.at(now_s).driven_m

    def place(self, pose: Pose, now_s: float) -> None:
        self._begin(Motion([pose], now_s), now_s)

    def coast(self, now_s: float) -> None:
        self._begin(Motion.coasting(self.at(now_s).pose, now_s), now_s)

    def shift(self, to: Pose, speed_m_s: float, now_s: float) -> None:
        """Straight and exactly, as in a climb or a push."""
        self._begin(Motion([self.at(now_s).pose, to], now_s).drive(0.0, speed_m_s), now_s)

    def drive(self, waypoints: Sequence[Pose], speed_m_s: float, now_s: float) -> None:
        """Through all waypoints but the last, and to rest somewhere near that."""
        start = self.at(now_s).pose
        path = [start, *waypoints[:-1], self._parking_place([start, *waypoints])]
        motion = Motion(path, now_s)
        overshoot_m = 0.0 if self._flies else min(_OVERSHOOT_M, motion.marks_m[-1] / 20)
        self._begin(motion.drive(start.speed_m_s, speed_m_s, overshoot_m), now_s)

    def _parking_place(self, path: Sequence[Pose]) -> Pose:
        last, target = path[-2:]
        gap_m = distance_m(last[:2], target[:2])
        bearing_deg = math.degrees(math.atan2(*offset_m(last[:2], target[:2])))
        aside = abs(math.remainder(bearing_deg - last.heading_deg, 360)) > _AWKWARD_DEG
        awkward = aside and len(path) == 2 and gap_m < _ROOM_TO_TURN_M and not self._flies
        error_m = self._stop_error_m * self._random.uniform(0.5, 1.5)
        error_m *= _AWKWARD_ERROR if awkward else 1.0
        if gap_m <= error_m:
            return last._replace(height_m=target.height_m)
        return ahead_of(target._replace(heading_deg=self._random.uniform(0, 360)), error_m)

    def _begin(self, motion: Motion, now_s: float) -> None:
        self._driven_m = self.odometer_m(now_s)
        self.motion = motion
