"""`Instance`: the solver's input as arrays of numbers, with its checks and the cost of a plan."""

from functools import cached_property
from typing import Any

import msgspec
import numpy as np
from numpy.typing import ArrayLike

from controller.model.arrays import Floats, Ints, Mask
from controller.model.errors import InputError

# Lets a load that fills its trips exactly survive rounding. Checkers allow 1e-6 s.
SLACK_S = 4e-7
# HiGHS takes numbers from 1e15 up for infinite, and counts must stay exact in a float.
LARGEST = 1e14


class Instance:
    """Itineraries, devices, and a link for each pair that is in range. All count from 0.

    `devices`, `itineraries` and `links` are counts. The other arguments are copied to NumPy arrays
    of the same names. Anything malformed raises `InputError`.

    For each itinerary:
        `move_j`: the cost of one trip.
        `capacity_s`: the charging time of one trip. An itinerary's trips pool their time.
        `max_trips`: the most trips. No limit is given as None or infinity, and kept as infinity.

    For each link, in any order:
        `itinerary`, `device`: the pair that it joins.
        `time_s`, `loss_j`: how long that charge takes, and the energy that it loses.

    The waste of a plan is the cost of its trips plus the loss of its links.
    """

    def __init__(
        self,
        *,
        devices: int,
        move_j: ArrayLike,
        capacity_s: ArrayLike,
        max_trips: ArrayLike | list[int | None] | None = None,
        itinerary: ArrayLike,
        device: ArrayLike,
        time_s: ArrayLike,
        loss_j: ArrayLike,
    ) -> None:
        self.devices = int(_counts("devices", [devices], 1, below=2**31)[0])
        self.move_j = _amounts("move_j", move_j, None)
        self.itineraries = len(self.move_j)
        self.capacity_s = _amounts("capacity_s", capacity_s, self.itineraries)
        self.max_trips = _limits(max_trips, self.itineraries)
        self.itinerary = _counts("links.itinerary", itinerary, None, below=self.itineraries)
        self.links = len(self.itinerary)
        self.device = _counts("links.device", device, self.links, below=self.devices)
        self.time_s = _amounts("links.time_s", time_s, self.links)
        self.loss_j = _amounts("links.loss_j", loss_j, self.links, signed=True)
        self._refuse_repeats()

    def __repr__(self) -> str:
        counts = f"itineraries={self.itineraries}, devices={self.devices}, links={self.links}"
        return f"<{type(self).__name__} {counts}>"

    def to_json(self) -> str:
        """The JSON that `read_instance`, `chargefleet solve` and `chargefleet compare` read."""
        return msgspec.json.encode(self._document()).decode()

    def _document(self) -> dict[str, object]:
        columns = "itinerary", "device", "time_s", "loss_j"
        return {
            "format": 1,
            "devices": self.devices,
            "move_j": self.move_j.tolist(),
            "capacity_s": self.capacity_s.tolist(),
            "max_trips": [None if np.isinf(most) else int(most) for most in self.max_trips],
            "links": {name: getattr(self, name).tolist() for name in columns},
        }

    def _refuse_repeats(self) -> None:
        keys, order = self._index
        for at in np.flatnonzero(keys[1:] == keys[:-1])[:1]:
            first, second = order[at : at + 2]
            pair = f"itinerary {self.itinerary[first]} and device {self.device[first]}"
            raise InputError("links", f"link {second} repeats link {first}, between {pair}")

    @cached_property
    def _index(self) -> tuple[Ints, Ints]:
        """A sorted key for each pair of device and itinerary, and the link that each key is for."""
        keys = self.device * self.itineraries + self.itinerary
        order = np.argsort(keys, kind="stable")
        return keys[order], order

    def find_links(self, assignment: Ints) -> Ints:
        """The link from each device to the itinerary given for it, or -1 where there is none."""
        keys, order = self._index
        if not self.links:
            return np.full(self.devices, -1)
        wanted = np.arange(self.devices) * self.itineraries + assignment
        at = np.searchsorted(keys, wanted).clip(max=self.links - 1)
        known = (assignment >= 0) & (assignment < self.itineraries)
        return np.where(known & (keys[at] == wanted), order[at], -1)

    @property
    def room_s(self) -> Floats:
        """The most time that each itinerary can give over all its trips; -1 if it may make none."""
        room_s = np.where(self.capacity_s > 0, self.max_trips, 0.0) * self.capacity_s
        return np.where(self.max_trips > 0, room_s + SLACK_S, -1.0)

    def least(self, of_links: Floats) -> Floats:
        """For each device, the least of these values over its links."""
        least = np.full(self.devices, np.inf)
        np.minimum.at(least, self.device, of_links)
        return least

    def load_s(self, links: Ints) -> Floats:
        """For each itinerary, the total time of those of `links` that are its own."""
        load_s = np.bincount(self.itinerary[links], self.time_s[links], self.itineraries)
        return load_s.astype(np.float64)

    def trips(self, links: Ints) -> Ints:
        """The fewest trips that carry these links, whatever the limits."""
        used = np.bincount(self.itinerary[links], minlength=self.itineraries) > 0
        needed = np.ceil((self.load_s(links) - SLACK_S) / self.capacity_s.clip(min=1e-12))
        return np.where(used, needed.clip(1, LARGEST), 0).astype(np.int64)

    def fits(self, links: Ints) -> bool:
        """Whether these links keep every itinerary within its trip limit."""
        return bool((self.load_s(links) <= self.room_s)[self.itinerary[links]].all())

    def waste_j(self, links: Ints) -> float:
        """The cost of the trips that these links need, plus the links' losses."""
        return float((self.trips(links) * self.move_j).sum() + self.loss_j[links].sum())

    def restricted(self, links: Ints) -> "Instance":
        """An instance of only these links, in this order, and their devices and itineraries.

        Those are numbered afresh from 0, in their old order.
        """
        devices, device = np.unique(self.device[links], return_inverse=True)
        kept, itinerary = np.unique(self.itinerary[links], return_inverse=True)
        return Instance(
            devices=len(devices),
            move_j=self.move_j[kept],
            capacity_s=self.capacity_s[kept],
            max_trips=self.max_trips[kept],
            itinerary=itinerary,
            device=device,
            time_s=self.time_s[links],
            loss_j=self.loss_j[links],
        )


def least_in_group(group: Ints, value: Floats, groups: int) -> Ints:
    """For each group, the position of its first least value, or -1 if it is empty."""
    least = np.full(groups, np.inf)
    np.minimum.at(least, group, value)
    best = np.flatnonzero(value == least[group])
    first = np.full(groups, len(group))
    np.minimum.at(first, group[best], best)
    return np.where(first < len(group), first, -1)


def members(group: Ints, groups: int) -> list[Ints]:
    """For each group, the positions that belong to it, in rising order."""
    ends = np.cumsum(np.bincount(group, minlength=groups))
    return np.split(np.argsort(group, kind="stable"), ends)[:groups]


def _column(name: str, values: Any, length: int | None) -> Floats:
    """Convert an argument to a one-dimensional array, of `length` entries if that is given."""
    try:
        column = np.array(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(name, "must be a list of numbers") from error
    if column.ndim != 1:
        raise InputError(name, "must be a list of numbers")
    if length is not None and len(column) != length:
        each = "link" if name.startswith("links.") else "itinerary"
        raise InputError(
            name, f"has {len(column)} entries, but needs {length}: one for each {each}"
        )
    return column


def _require(holds: Mask, name: str, column: Floats, rule: str) -> None:
    """Raise `InputError` for the first entry of the column for which `holds` is false."""
    for at in np.flatnonzero(~holds)[:1]:
        place = name if name == "devices" else f"{name}[{at}]"
        value = "NaN" if np.isnan(column[at]) else f"{column[at]:.15g}"
        raise InputError(place, f"{value} {rule}")


def _amounts(name: str, values: Any, length: int | None, *, signed: bool = False) -> Floats:
    column = _column(name, values, length)
    _require(np.isfinite(column), name, column, "is not a finite number")
    _require(signed | (column >= 0), name, column, "is negative")
    _require(abs(column) <= LARGEST, name, column, f"is beyond the limit of {LARGEST:g}")
    return column


def _counts(name: str, values: Any, length: int | None, *, below: int) -> Ints:
    column = _column(name, values, length)
    _require(column == np.floor(column), name, column, "is not a whole number")
    rule = f"is out of range: it must be at least 0 and below {below}"
    _require((column >= 0) & (column < below), name, column, rule)
    return column.astype(np.int64)


def _limits(values: Any, length: int) -> Floats:
    """Convert `max_trips` to an array in which no limit is infinity."""
    if values is None:
        return np.full(length, np.inf)
    if isinstance(values, list | tuple):
        values = [np.inf if value is None else value for value in values]
    column = _column("max_trips", values, length)
    _require(column == np.floor(column), "max_trips", column, "is not a whole number")
    _require(column >= 0, "max_trips", column, "is negative")
    return np.where(column > LARGEST, np.inf, column)
