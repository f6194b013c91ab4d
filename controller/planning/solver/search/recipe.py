"""The settings of one attempt. No one choice suits every instance, so each attempt has its own."""

from typing import NamedTuple

import numpy as np


class Recipe(NamedTuple):
    """Amounts are multiples of a typical device's worth or time, or of a typical trip's worth."""

    blur: float = 0.05
    """The difference in cost below which the market lets a device spread over its links."""
    tolerance: float = 0.15
    """The excess load that isn't worth a new price."""
    margin: float = 0.1
    """The capacity that the market holds back, because whole devices never fill it all."""
    trips_hot: float = 0.15
    trips_cold: float = 0.02
    daring: float = 0.15
    """The temperature at which moves against the relaxation's advice are tried."""
    packing_hot: float = 0.06
    packing_cold: float = 0.007
    least_fined: float = 0.35
    """Is added to any overload, so that even a tiny one is worth removing."""
    fine_rise: float = 0.02
    """How fast the fine on an overloaded itinerary grows, in each sweep."""
    few_devices: float = 5.0
    """With fewer to a trip the market is a poor guide, so packing may change the trips too."""


_LEAST = Recipe(0.01, 0.06, 0.02, 0.04, 0.005, 0.08, 0.025, 0.004, 0.2, 0.01, 2.5)
_MOST = Recipe(0.12, 0.25, 0.25, 0.3, 0.04, 0.5, 0.1, 0.012, 0.6, 0.04, 10.0)
_VARIATION = 0.25


def draw(random: np.random.Generator) -> Recipe:
    return Recipe(*np.exp(random.uniform(np.log(_LEAST), np.log(_MOST))).tolist())


def vary(recipe: Recipe, random: np.random.Generator) -> Recipe:
    factors = random.lognormal(0, _VARIATION, len(recipe))
    return Recipe(*np.clip(factors * recipe, _LEAST, _MOST).tolist())
