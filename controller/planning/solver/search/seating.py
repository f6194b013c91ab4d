"""A plan laid out so that a device changes itinerary in constant time."""

from typing import NamedTuple

import numpy as np

from controller.planning.solver.instance import Ints, Mask
from controller.planning.solver.search.dice import new_dice
from controller.planning.solver.search.jit import helper
from controller.planning.solver.search.recipe import Recipe
from controller.planning.solver.search.rows import Rows, row_type, spans, table
from controller.planning.solver.search.task import Task

# As multiples of what a second is usually worth.
_FIRST_FINE, _LEAST_FINE = 1.5, 0.05
# As multiples of what a second of a full trip costs.
_FIRST_RAMP, _LAST_RAMP = 1.2, 4.0
# A ramp starts with a step of this share of a device, so that a nearly empty trip is worth ending.
_RAMP_STEP = 0.6

_LINK = row_type(itinerary="u4", device="u4", time_s="f8", loss_j="f8")
# Its links are the rows from `first` to `end`, least loss first.
_DEVICE = row_type(first="i4", end="i4", link="i4", seat="i4")
_ITINERARY = row_type(
    excess_s="f8",  # the load, less what the trips can give
    fine_w="f8",  # the penalty for each second of excess
    least_fined_s="f8",
    least_fine_w="f8",
    ramp_rise="f8",  # if not 0, its trips follow its load, and its fine grows by this in each sweep
    first="i4",  # it has a seat for each of its links, and those before `free` are taken
    free="i4",
    end="i4",
    trips="f8",
    move_j="f8",
    capacity_s="f8",
    max_trips="f8",
)


class Seating(NamedTuple):
    links: Rows
    devices: Rows
    itineraries: Rows
    seats: Rows
    """The device in each seat."""
    dice: Rows


def seat(
    task: Task,
    allowed: Ints,
    chosen: Ints,
    trips: Ints,
    recipe: Recipe,
    random: np.random.Generator,
) -> tuple[Seating, Ints]:
    """A seating over the `allowed` links with `chosen` in use, and the link behind each row."""
    instance = task.instance
    source = allowed[np.lexsort((instance.loss_j[allowed], instance.device[allowed]))]
    columns = {name: getattr(instance, name)[source] for name in _LINK.names or ()}
    device, owner = columns["device"], columns["itinerary"]
    in_use = chosen[device] == source
    link_in_seat = np.lexsort((~in_use, owner))
    devices = table(
        _DEVICE,
        instance.devices,
        link=np.flatnonzero(in_use),
        seat=np.argsort(link_in_seat)[in_use],
        **spans(device, instance.devices),
    )
    seating = Seating(
        links=table(_LINK, len(source), **columns),
        devices=devices,
        itineraries=_itineraries(task, owner, chosen, trips, recipe),
        seats=device[link_in_seat].astype(np.uint32),
        dice=new_dice(random),
    )
    return seating, source


def _itineraries(task: Task, owner: Ints, chosen: Ints, trips: Ints, recipe: Recipe) -> Rows:
    instance, rate_w = task.instance, task.advice.device_j / task.device_s
    seats = spans(owner, instance.itineraries)
    aboard = np.bincount(instance.itinerary[chosen], minlength=instance.itineraries)
    return table(
        _ITINERARY,
        instance.itineraries,
        excess_s=instance.load_s(chosen) - trips * instance.capacity_s,
        fine_w=_FIRST_FINE * rate_w,
        least_fine_w=_LEAST_FINE * rate_w,
        least_fined_s=recipe.least_fined * task.device_s,
        free=seats["first"] + aboard,
        trips=trips,
        move_j=instance.move_j,
        capacity_s=instance.capacity_s,
        max_trips=instance.max_trips,
        **seats,
    )


def loosen(seating: Seating, task: Task, loose: Mask, sweeps: int) -> None:
    """Let the trips of these itineraries follow their loads, over so many sweeps."""
    rows, move_j, capacity_s = seating.itineraries, task.instance.move_j, task.instance.capacity_s
    rows["fine_w"][loose] = _FIRST_RAMP * move_j[loose] / capacity_s[loose]
    rows["ramp_rise"][loose] = (_LAST_RAMP / _FIRST_RAMP) ** (1 / sweeps) - 1
    rows["least_fined_s"][loose] = _RAMP_STEP * capacity_s[loose].clip(max=task.device_s)


@helper
def use_link(seating: Seating, link: int) -> None:
    """Move the link's device to the link's itinerary."""
    new = seating.links[link]
    device = seating.devices[new.device]
    old = seating.links[device.link]
    source, target = seating.itineraries[old.itinerary], seating.itineraries[new.itinerary]
    source.free -= 1
    last = seating.seats[source.free]
    seating.seats[device.seat] = last
    seating.devices[last].seat = device.seat
    seating.seats[target.free] = new.device
    device.seat, device.link = target.free, link
    target.free += 1
    source.excess_s -= old.time_s
    target.excess_s += new.time_s
