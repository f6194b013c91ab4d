"""Finds where a ground route doubles back, and the room that a steered rover needs to turn."""

import math
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from controller.model.separation import SWING_M

_Floats = NDArray[np.float64]

RUN_OUT_M = 6.0  # after the turn, by when it is back on its line
_EARLY_M = 1.0  # an autopilot may begin its turn before the point
_SHARPEST = math.radians(100)  # of the corners that the margin between moving vehicles covers
_CHORDS_M = (0.9, 2.0)  # over which headings are compared, for a short spur and a narrow hairpin
_SAME_TURN_M = 0.2
_SIDES = 16
_ANGLES = np.linspace(0, math.tau, _SIDES, endpoint=False)
_CIRCLE = SWING_M / math.cos(math.pi / _SIDES) * np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])


class Turn(NamedTuple):
    """The outline of the ground that a rover may be on, from `from_m` to `to_m` along its route."""

    from_m: float
    to_m: float
    outline: _Floats


def turns_of(xy: _Floats, along_m: _Floats) -> list[Turn]:
    """A route's turns. Its start is always one, since nobody knows which way the rover faces."""
    if along_m[-1] == 0:
        return []
    points = xy.view(complex)[:, 0]
    sharp = along_m == 0
    for chord_m in _CHORDS_M:
        before = points - np.interp(along_m - chord_m, along_m, points)
        after = np.interp(along_m + chord_m, along_m, points) - points
        bend = after * before.conj()
        sharp |= bend.real < math.cos(_SHARPEST) * np.abs(bend)
    _, distinct = np.unique(along_m[sharp] // _SAME_TURN_M, return_index=True)
    turns = []
    for at_m in along_m[sharp][distinct].tolist():
        run_out = np.interp(at_m + np.linspace(0, RUN_OUT_M, 7), along_m, points)
        line = np.column_stack([run_out.real, run_out.imag])
        hull = shapely.LineString(np.concatenate([line, line[0] + _CIRCLE])).convex_hull
        turns.append(Turn(at_m - _EARLY_M, at_m + RUN_OUT_M, shapely.get_coordinates(hull)))
    return turns
