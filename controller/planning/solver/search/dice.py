"""Random numbers for the compiled loops. The state is an array of one unsigned integer."""

import math

import numpy as np

from controller.planning.solver.search.jit import helper
from controller.planning.solver.search.rows import Rows

_MULTIPLIER = np.uint64(6364136223846793005)
_INCREMENT = np.uint64(1442695040888963407)


def new_dice(random: np.random.Generator) -> Rows:
    return random.integers(2**64, size=1, dtype=np.uint64)


@helper
def uniform(dice: Rows) -> float:
    """Between 0 and 1, from the high bits of a linear congruential generator."""
    dice[0] = dice[0] * _MULTIPLIER + _INCREMENT
    return (float(dice[0] >> np.uint64(32)) + 0.5) / 2**32


@helper
def between(dice: Rows, first: int, end: int) -> int:
    return first + int(uniform(dice) * (end - first))


@helper
def tolerance_j(dice: Rows, temperature_j: float) -> float:
    """How much worse a move may be and still pass, by the Metropolis rule."""
    return -temperature_j * math.log(uniform(dice))
