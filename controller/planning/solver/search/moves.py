"""Compiled steps that the trip search and annealing share."""

import math

import numpy as np

from controller.planning.solver.search.jit import helper
from controller.planning.solver.search.tables import Rows, Tables

_MULTIPLIER = np.uint64(6364136223846793005)
_INCREMENT = np.uint64(1442695040888963407)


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


@helper
def use_link(tables: Tables, link: int) -> None:
    """Move the link's device to the link's itinerary."""
    new = tables.links[link]
    device = tables.devices[new.device]
    old = tables.links[device.link]
    source, target = tables.itineraries[old.itinerary], tables.itineraries[new.itinerary]
    source.free -= 1
    last = tables.seats[source.free].device
    tables.seats[device.seat].device = last
    tables.devices[last].seat = device.seat
    tables.seats[target.free].device = new.device
    device.seat, device.link = target.free, link
    target.free += 1
    source.excess_s -= old.time_s
    target.excess_s += new.time_s
