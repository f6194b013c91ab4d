"""The distances that self-driving vehicles keep from each other, beyond the set one."""

import math

from controller.model.fixes import FIX_SIGMAS

SWING_M = 2.3  # off its line in a turn, as seen of ArduRover 4.6.2. It may be to either side.
MOVING_MARGIN_M = 1.0  # as both may be off their lines, or stop long
ROVER_MARGIN_M = SWING_M + 0.7  # in place of that, as a rover may have to turn wherever it is
_RTK_M = 0.1  # a fix that is this good needs no margin of its own


def moving_margin_m(*, both_fly: bool) -> float:
    """How much more than the set distance lies between the stretches of two trips."""
    return MOVING_MARGIN_M if both_fly else ROVER_MARGIN_M


def fix_margin_m(first_m: float, second_m: float) -> float:
    """How much nearer two vehicles may be than their fixes show, given these standard errors."""
    return FIX_SIGMAS * math.hypot(first_m, second_m) if max(first_m, second_m) > _RTK_M else 0.0
