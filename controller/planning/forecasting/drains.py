"""What each device really uses on each day of a forecast."""

import math
from collections import defaultdict
from collections.abc import Mapping
from numbers import Real

import numpy as np

from controller.model.arrays import Floats
from controller.model.errors import InputError
from controller.model.site import Site
from controller.model.validation import suggestion

DailyDrains = Mapping[tuple[int, str], float]
"""Watts, by day and device id."""


class TrueDrains:
    """The given drains, and the site's stated ones wherever none is given."""

    def __init__(self, site: Site, drains: DailyDrains | None) -> None:
        self._stated_w = np.array([each.drain_w for each in site.devices], np.float64)
        self._given_w: dict[int, dict[int, float]] = defaultdict(dict)
        number = {each.id: index for index, each in enumerate(site.devices)}
        if not (drains is None or hasattr(drains, "items")):
            raise InputError("drains", f"must be a mapping, not {type(drains).__name__}")
        for key, drain_w in () if drains is None else drains.items():
            if not (isinstance(key, tuple) and len(key) == 2):
                raise InputError("drains", f"a key must be (day, id), not {key!r:.40}")
            day, name = key
            place = f"drains[{day!r}, {name!r}]"
            if name not in number:
                hint = suggestion(str(name), map(str, number))
                raise InputError(place, f"the site has no such device{hint}")
            if not (isinstance(day, Real) and day >= 0 and day % 1 == 0):
                raise InputError(place, "the day must be a whole number, from 0")
            if not (isinstance(drain_w, Real) and 0 <= float(drain_w) < math.inf):
                raise InputError(place, f"must be 0 W or more, not {drain_w!r}")
            self._given_w[int(day)][number[name]] = drain_w

    def on_day_w(self, day: int) -> Floats:
        drain_w, given_w = self._stated_w.copy(), self._given_w.get(day, {})
        drain_w[list(given_w)] = list(given_w.values())
        return drain_w
