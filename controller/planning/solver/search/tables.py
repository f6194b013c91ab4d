"""An instance and a plan for it, laid out as rows for the compiled loops."""

from typing import Any, NamedTuple

import numpy as np

from controller.planning.solver.instance import Instance, Ints

Rows = Any
"""A structured array. Compiled code reads the fields of its rows as attributes."""

_LINK = np.dtype([("itinerary", "u4"), ("device", "u4"), ("time_s", "f8"), ("loss_j", "f8")])
_DEVICE = np.dtype(
    [
        # Its links are the rows from `first` to `end`, least loss first.
        ("first", "i4"),
        ("end", "i4"),
        ("link", "i4"),
        ("seat", "i4"),
    ]
)
# An itinerary owns a seat for each of its links, and its devices sit in the first of them.
_SEAT = np.dtype([("link", "u4"), ("device", "u4")])
_ITINERARY = np.dtype(
    [
        ("excess_s", "f8"),  # the load, less what the trips can give
        ("margin_s", "f8"),  # the trip search's penalty starts this far below capacity
        ("stiffness", "f8"),  # and is this many joules times the square of the seconds beyond
        ("fine_w", "f8"),  # annealing's penalty for each second of overload
        ("trips", "i8"),
        ("first", "i4"),  # its seats, of which those before `free` are taken
        ("free", "i4"),
        ("end", "i4"),
        ("move_j", "f8"),
        ("capacity_s", "f8"),
        ("max_trips", "f8"),
        ("likely_trips", "f8"),  # what the relaxation suggests
        ("doubt_j", "f8"),  # and what it expects each trip away from that to cost
    ],
    align=True,
)


class Tables(NamedTuple):
    links: Rows
    devices: Rows
    itineraries: Rows
    seats: Rows
    dice: Rows
    """The state of the random numbers."""


def lay_out(
    instance: Instance, allowed: Ints, chosen: Ints, trips: Ints, seed: int
) -> tuple[Tables, Ints]:
    """Tables of the `allowed` links, with `chosen` in use, and the link behind each row."""
    source = allowed[np.lexsort((instance.loss_j[allowed], instance.device[allowed]))]
    links = np.zeros(len(source), _LINK)
    for field in ("itinerary", "device", "time_s", "loss_j"):
        links[field] = getattr(instance, field)[source]
    in_use = chosen[links["device"]] == source

    seats = np.zeros(len(source), _SEAT)
    seats["link"] = np.lexsort((~in_use, links["itinerary"]))
    seats["device"] = links["device"][seats["link"]]
    taken = np.flatnonzero(in_use[seats["link"]])

    devices = _spans(links["device"], instance.devices, _DEVICE)
    devices["link"] = np.flatnonzero(in_use)
    devices["seat"][seats["device"][taken]] = taken

    itineraries = _spans(links["itinerary"], instance.itineraries, _ITINERARY)
    aboard = np.bincount(instance.itinerary[chosen], minlength=instance.itineraries)
    itineraries["free"] = itineraries["first"] + aboard
    itineraries["excess_s"] = instance.load_s(chosen) - trips * instance.capacity_s
    itineraries["trips"] = trips
    for field in ("move_j", "capacity_s", "max_trips"):
        itineraries[field] = getattr(instance, field)
    return Tables(links, devices, itineraries, seats, np.array([seed], np.uint64)), source


def _spans(group: Ints, groups: int, row: np.dtype[np.void]) -> Rows:
    rows: Rows = np.zeros(groups, row)
    sizes = np.bincount(group, minlength=groups)
    rows["end"] = sizes.cumsum()
    rows["first"] = rows["end"] - sizes
    return rows
