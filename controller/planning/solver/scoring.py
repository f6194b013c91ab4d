"""`check_assignment`: scores anyone's assignment, and lists the rules that it breaks."""

import math
import reprlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import numpy as np

from controller.model.arguments import check_type
from controller.model.arrays import Ints
from controller.model.text import counted, si
from controller.planning.solver.instance import Instance

Rule = Literal["wrong_length", "not_whole_number", "no_such_link", "trip_limit"]


@dataclass(frozen=True)
class BrokenRule:
    """One rule that an assignment breaks, at one place."""

    rule: Rule
    place: str
    """`assignment`, or such as `device 3` or `itinerary 0`."""
    cause: str

    def __str__(self) -> str:
        return f"{self.place}: {self.cause}"


@dataclass(frozen=True, eq=False)
class Score:
    """What an assignment achieves, and what is wrong with it."""

    served: int
    """How many devices are assigned over a link."""
    trips: Ints
    """For each itinerary, the fewest trips that carry its devices, whatever its limit."""
    links: Ints
    """The link of each device, or -1."""
    waste_j: float
    """That of serving those devices alone. It is infinite if a rule is broken."""
    broken: tuple[BrokenRule, ...]

    def __repr__(self) -> str:
        counts = f"{self.served:,} served, {counted(int(self.trips.sum()), 'trip')}"
        if self.broken:
            return f"<Score: {counts}, {counted(len(self.broken), 'broken rule')}>"
        return f"<Score: {counts}, waste {si(self.waste_j, 'J')}>"

    @property
    def valid(self) -> bool:
        """Whether it keeps every rule. Leaving a device unserved breaks none."""
        return not self.broken


def check_assignment(instance: Instance, assignment: object) -> Score:
    """Score an `assignment` of the devices of `instance`, and list the rules that it breaks.

    It is a list or an array with each device's itinerary, or None or -1 for one that is unserved.
    Anything else is a broken rule, and not an exception.
    """
    check_type(instance, Instance, "instance")
    entries = _entries(assignment)
    if entries is None or len(entries) != instance.devices:
        links, broken = np.full(instance.devices, -1), [_wrong_length(instance, assignment)]
    else:
        links, broken = _read_links(instance, entries)
    used = links[links >= 0]
    broken += _overloads(instance, used)
    waste_j = math.inf if broken else instance.waste_j(used)
    return Score(len(used), instance.trips(used), links, waste_j, tuple(broken))


def _entries(assignment: object) -> Sequence[object] | None:
    """The entries of a list, a tuple or anything like an array; None for anything else."""
    if hasattr(assignment, "__array__"):
        with suppress(TypeError, ValueError, RuntimeError):  # such as a tensor on a GPU
            assignment = np.asanyarray(assignment).tolist()
    is_text = isinstance(assignment, str | bytes)
    return assignment if isinstance(assignment, Sequence) and not is_text else None


def _wrong_length(instance: Instance, assignment: object) -> BrokenRule:
    entries = _entries(assignment)
    if entries is None:
        found = f"is {reprlib.repr(assignment)}, but must be a list with"
    else:
        found = f"has {counted(len(entries), 'entry')}, but needs"
    cause = f"{found} one entry for each of {counted(instance.devices, 'device')}"
    return BrokenRule("wrong_length", "assignment", cause)


def _read_links(instance: Instance, entries: Sequence[object]) -> tuple[Ints, list[BrokenRule]]:
    """The link that each entry stands for or -1, and the entries that are wrong."""
    numbers = [_whole_number(each) for each in entries]
    known = [-1 if n is None or not 0 <= n < instance.itineraries else n for n in numbers]
    links, broken = instance.find_links(np.array(known, np.int64)), []
    for device in np.flatnonzero(links < 0).tolist():
        place, number = f"device {device}", numbers[device]
        if number is None:
            cause = f"{reprlib.repr(entries[device])} is not a whole number"
            broken.append(BrokenRule("not_whole_number", place, cause))
        elif number != -1:
            cause = f"has no link to itinerary {reprlib.repr(number)}"
            broken.append(BrokenRule("no_such_link", place, cause))
    return links, broken


def _whole_number(entry: object) -> int | None:
    """The number that an entry gives: -1 for None, and None if it is no whole number."""
    if entry is None:
        return -1
    if isinstance(entry, bool) or not isinstance(entry, int | float | np.integer | np.floating):
        return None
    try:
        whole = int(entry)
    except (ValueError, OverflowError):  # NaN and infinity
        return None
    return whole if entry == whole else None


def _overloads(instance: Instance, used: Ints) -> Iterator[BrokenRule]:
    load_s, trips = instance.load_s(used), instance.trips(used)
    for index in np.flatnonzero((trips > 0) & (load_s > instance.room_s)).tolist():
        limit = instance.max_trips[index]
        if instance.capacity_s[index] > 0 or limit == 0:
            cause = f"needs {counted(int(trips[index]), 'trip')}, but may make {limit:.0f}"
        else:
            cause = f"must charge for {load_s[index]:g} s, but its trips have no time to charge"
        yield BrokenRule("trip_limit", f"itinerary {index}", cause)
