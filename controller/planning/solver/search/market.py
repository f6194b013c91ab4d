"""For given trips, nearly the least waste if devices could be divided among itineraries.

Each itinerary puts a price on its seconds, and each device spreads itself over its links with the
weights exp(-(loss + price × time) / blur). The prices are right when no itinerary is overloaded and
only full ones charge anything. They are the dual of a smoothed linear program: whatever they are,
the market's cost is below the true one, and each correction of a price raises it.
"""

from typing import NamedTuple

import numpy as np

from controller.planning.solver.instance import Instance, Ints, least_in_group
from controller.planning.solver.search.dice import new_dice
from controller.planning.solver.search.recipe import Recipe
from controller.planning.solver.search.rows import Rows, row_type, spans, table
from controller.planning.solver.search.task import Task

# Keeps every weight, and every ratio of two, within the range of a float.
LEAST_EXPONENT = -680.0
# The highest price, as a multiple of what a second is usually worth.
_PRICE_CAP = 5.0

_LINK = row_type(itinerary="u4", time_s="f4", weight="f8")
_DEVICE = row_type(first="u4", end="u4", weight="f8")
# A link as its itinerary sees it. `rivals` is the weight of the device's other links.
_OFFER = row_type(link="u4", device="u4", time_s="f8", loss_j="f8", rivals="f8", weight="f8")
_ITINERARY = row_type(
    price_w="f8",
    excess_s="f8",  # load that the price has not yet answered
    margin_s="f8",
    cost_j="f8",  # its own part of the market's cost
    fine_j="f8",  # for an overload that even the highest price doesn't drive away
    trips="i8",
    first="u4",  # its offers
    end="u4",
    move_j="f8",
    capacity_s="f8",
    max_trips="f8",
    likely_trips="f8",
    doubt_j="f8",
    earlier_price_w="f8",
    earlier_fine_j="f8",
    earlier_trips="i8",
    touched="?",  # by the move in hand; the three fields above then undo it
    queued="?",
)
_STATE = row_type(
    blur_j="f8",
    tolerance_s="f8",
    stride_w="f8",  # a change of price over which Newton's method can be trusted
    price_cap_w="f8",
    fine_j="f8",  # for any overload at that price,
    fine_w="f8",  # and for each second of it
    queued_fines_j="f8",  # which the corrections still to come may lift
    spare_s="f8",  # the trips' capacity beyond the least that any plan needs
    head="i8",
    tail="i8",
    touched="i8",
    work="i8",  # offers looked at
)


class Market(NamedTuple):
    links: Rows
    devices: Rows
    offers: Rows
    itineraries: Rows
    queue: Rows
    """A ring of itineraries whose prices are out of date, from `head` to `tail`."""
    touched: Rows
    state: Rows
    dice: Rows


def open_market(
    task: Task, allowed: Ints, trips: Ints, recipe: Recipe, random: np.random.Generator
) -> tuple[Market, Ints]:
    """A market of the `allowed` links with all prices zero, and the link behind each row."""
    instance, blur_j = task.instance, recipe.blur * task.advice.device_j
    source = allowed[np.argsort(instance.device[allowed], kind="stable")]
    device, owner = instance.device[source], instance.itinerary[source]
    time_s, loss_j = instance.time_s[source], instance.loss_j[source]
    loss_j = loss_j - instance.least(instance.loss_j)[device]
    weight = np.exp((-loss_j / blur_j).clip(min=LEAST_EXPONENT)) * (trips[owner] > 0)
    offers = table(
        _OFFER,
        len(source),
        link=np.arange(len(source)),
        device=device,
        time_s=time_s,
        loss_j=loss_j,
    )
    needed_s = time_s[least_in_group(device, time_s, instance.devices)].sum() * (1 - 1e-9)
    market = Market(
        links=table(_LINK, len(source), itinerary=owner, time_s=time_s, weight=weight),
        devices=table(
            _DEVICE,
            instance.devices,
            weight=np.bincount(device, weight),
            **spans(device, instance.devices),
        ),
        offers=offers[np.argsort(owner, kind="stable")],
        itineraries=_itineraries(task, owner, trips, recipe),
        queue=np.zeros(2 ** instance.itineraries.bit_length(), np.int64),
        touched=np.zeros(instance.itineraries, np.int64),
        state=_state(task, recipe, spare_s=(trips * instance.capacity_s).sum() - needed_s),
        dice=new_dice(random),
    )
    return market, source


def favourites(market: Market, instance: Instance, source: Ints) -> Ints:
    """For each device, the link on which it has most weight."""
    chosen = least_in_group(instance.device[source], -market.links["weight"], instance.devices)
    return source[chosen]


def _itineraries(task: Task, owner: Ints, trips: Ints, recipe: Recipe) -> Rows:
    instance = task.instance
    return table(
        _ITINERARY,
        instance.itineraries,
        margin_s=recipe.margin * np.minimum(task.device_s, instance.capacity_s),
        trips=trips,
        move_j=instance.move_j,
        capacity_s=instance.capacity_s,
        max_trips=instance.max_trips,
        likely_trips=task.advice.likely_trips,
        doubt_j=task.advice.doubt_j,
        **spans(owner, instance.itineraries),
    )


def _state(task: Task, recipe: Recipe, spare_s: float) -> Rows:
    device_j, device_s = task.advice.device_j, task.device_s
    return table(
        _STATE,
        1,
        blur_j=recipe.blur * device_j,
        tolerance_s=recipe.tolerance * device_s,
        stride_w=3 * recipe.blur * device_j / device_s,
        price_cap_w=_PRICE_CAP * device_j / device_s,
        fine_j=2 * task.trip_j,
        fine_w=2 * task.trip_j / device_s,
        spare_s=spare_s,
    )
