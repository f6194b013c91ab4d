"""How a plan and a forecast show themselves in a notebook or at a prompt."""

from collections import Counter
from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING

from controller.model.gap import gap_percent
from controller.model.notebook import beside, card, facts, paragraph, table
from controller.model.sketches import (
    COLOURS,
    MapLayer,
    SketchCurve,
    sample,
    sketch_map,
    sketch_plot,
)
from controller.model.text import counted, duration, si

if TYPE_CHECKING:
    from controller.model.forecast import Forecast
    from controller.model.plan import Plan, Trip

_MOST_LISTED = 6
_MOST_DAYS_DRAWN = 200


def plan_repr(plan: "Plan") -> str:
    devices = f"{_served_count(plan):,} served, {len(plan.unserved):,} unserved"
    waste = f"waste {si(plan.waste_j, 'J')}, gap {gap_percent(plan.gap)}"
    return f"<Plan by {plan.algorithm}: {counted(len(plan.trips), 'trip')}, {devices}, {waste}>"


def plan_html(plan: "Plan") -> str:
    served = _served_count(plan)
    known = {
        "devices served": f"{served:,} of {served + len(plan.unserved):,}",
        "waste": si(plan.waste_j, "J"),
        "lower bound": si(plan.lower_bound_j, "J"),
        "gap": gap_percent(plan.gap),
        "movement": si(plan.move_j, "J"),
        "loss": si(plan.loss_j, "J"),
        "payload": si(plan.payload_j, "J"),
        "trips": f"{len(plan.trips):,}",
        "round": f"{duration(plan.duration_s)} with {counted(plan.vehicles, 'vehicle')}",
    }
    unserved = [(each.id, each.reason) for each in plan.unserved]
    if len(unserved) > _MOST_LISTED:
        causes = Counter(each.cause or "other" for each in plan.unserved).most_common(_MOST_LISTED)
        counts = ", ".join(f"{count:,} {cause}" for cause, count in causes)
        by_cause = paragraph(f"Unserved, by cause: {counts}")
    else:
        by_cause = ""
    return card(
        f"Plan by {plan.algorithm}{', with shared stops' if plan.share_stops else ''}",
        beside(facts(known), _stop_map(plan.trips)),
        by_cause,
        table(["unserved", "reason"], unserved, _MOST_LISTED),
    )


def forecast_html(forecast: "Forecast") -> str:
    known = {
        "trips": f"{forecast.trips:,}",
        "waste": si(forecast.waste_j, "J"),
        "lower bound": si(forecast.lower_bound_j, "J"),
        "gap": gap_percent(forecast.gap),
        "stored": si(forecast.stored_j, "J"),
        "device-days low": f"{forecast.low_days:,}",
        "device-days flat": f"{forecast.flat_days:,}",
    }
    days = list(enumerate(forecast.daily))
    median = sample([(day, 100 * each.median_level) for day, each in days], _MOST_DAYS_DRAWN)
    # Sampling could skip the one day on which a device is flat.
    step = len(days) // _MOST_DAYS_DRAWN + 1
    lowest = [
        (day, 100 * min(each.lowest_level for each in forecast.daily[day : day + step]))
        for day in range(0, len(days), step)
    ]
    series = SketchCurve("median", COLOURS[0], median), SketchCurve("lowest", COLOURS[1], lowest)
    low = [(each.id, each.first_low_day, each.reason) for each in forecast.low_devices]
    return card(
        f"Forecast of {counted(forecast.days, 'day')}, with the policy {forecast.policy}",
        beside(facts(known), sketch_plot(series, "day", "Level at the day's end (%)")),
        table(["low device", "from day", "reason"], low, _MOST_LISTED),
    )


def _served_count(plan: "Plan") -> int:
    return len({each.id for trip in plan.trips for stop in trip.stops for each in stop.devices})


def _stop_map(trips: Sequence["Trip"]) -> str:
    """A plan holds no routes, so its stops are joined by straight lines."""
    colours = dict(zip(dict.fromkeys(trip.itinerary for trip in trips), cycle(COLOURS)))
    layers = []
    for trip in trips:
        stops = [(stop.lat, stop.lon) for stop in trip.stops]
        layers.append(MapLayer(colours[trip.itinerary], [stops], stops, dashed=True))
    return sketch_map(layers, "Stops, coloured by itinerary. Dashes show each trip's order.")
