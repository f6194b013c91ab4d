"""What any plan with shared stops must spend, wherever on the lines it stops.

Everything here works on the hopeful spots, which do at least as well as any stop can.
"""

import numpy as np

from controller.planning.arrays import Floats, Ints, least_of_each, spread, totals
from controller.planning.sharing.formulation import Formulation
from controller.planning.sharing.gradient import Gradient
from controller.planning.sharing.spots import Spots
from controller.planning.solver.record import Budget
from controller.planning.survey import Survey

_ENTRIES = 1_000_000  # prices are found on a sample of the spots, then made to hold for all
_MOST_ROUNDS = 15
_RESTARTS = 3  # in each round
_OFFER_STEPS = 150
_SCALINGS = 4  # the first makes the prices valid; the rest win back what it took


def least_spent_j(survey: Survey, spots: Spots, budget: Budget, nodes: int | None) -> float:
    """Movement and transmitted energy together."""
    without_stops_j = _floor_j(survey, spots)
    if not spots.is_tiny:
        without_stops_j = max(without_stops_j, _by_prices_j(spots, budget))
    if spots.is_small and not budget.spent:
        program = Formulation(spots, np.arange(len(spots))).program
        _, bound = program.branch(len(spots.fleet), budget, nodes=nodes)
        without_stops_j = max(without_stops_j, bound * spots.typical_j)
    fleet, apart = spots.fleet[spots.links.itinerary], _apart(spots)
    stops_j = _least(spots, fleet.stop_j)[apart].sum()
    own_j = fleet.stop_j + survey.stop_duration_s(spots.links) * fleet.standing_w
    by_stops_j = _least(spots, own_j)[apart].sum() + _least(spots, fleet.move_j).max()
    return float(max(without_stops_j + stops_j, by_stops_j))


def _floor_j(survey: Survey, spots: Spots) -> float:
    """No more arrives than is sent, and every device needs a trip that reaches it."""
    needed_j = survey.radio.demand_j[spots.devices].sum() * (1 + survey.site.charging.margin)
    fleet, power_w = spots.fleet[spots.links.itinerary], survey.radio.power_w[spots.links.itinerary]
    full_trips_j = needed_j * (fleet.move_j / fleet.capacity_s / power_w).min()
    return float(needed_j + max(full_trips_j, _least(spots, fleet.move_j).max()))


def _least(spots: Spots, of_link: Floats) -> Floats:
    return of_link[least_of_each(spots.device, of_link)]


def _apart(spots: Spots) -> Ints:
    """Devices of which no stop reaches two. On one line, the track's order finds the most."""
    rows, taken, apart = spots.by_device, np.zeros(len(spots), np.bool_), []
    for device in np.argsort(rows.indices[rows.indptr[1:] - 1], kind="stable"):
        reaching = rows.indices[rows.indptr[device] : rows.indptr[device + 1]]
        if not taken[reaching].any():
            taken[reaching] = True
            apart.append(device)
    return np.array(apart, np.int64)


def _by_prices_j(spots: Spots, budget: Budget) -> float:
    """A Lagrangian bound, which holds however rough the prices are."""
    formulation = Formulation(spots, spots.spaced(_ENTRIES))
    gradient, best_j = Gradient(formulation.program), 0.0
    for _ in range(_MOST_ROUNDS):
        gradient.run(_RESTARTS, budget)
        device_j, link_j, battery_j = formulation.prices(gradient.prices)
        link_j = _affordable(spots, link_j + 1e-3 * device_j[spots.device], battery_j)
        bound_j = _with_trips_j(spots, device_j, link_j, spots.fleet.move_j - battery_j)
        if budget.spent or abs(bound_j - best_j) < 1e-4 * best_j:
            return max(best_j, bound_j)
        best_j = max(best_j, bound_j)
    return best_j


def _affordable(spots: Spots, link_j: Floats, battery_j: Floats) -> Floats:
    """Scales the links' prices, up or down, until no spot earns more than its time costs."""
    cost_w = (spots.fleet.standing_w + battery_j / spots.fleet.capacity_s)[spots.itinerary]
    fill, link_j = spots.fill_per_s, link_j + 1e-9 * spots.typical_j
    spot, _ = spread(np.diff(fill.indptr))
    for _ in range(_SCALINGS):
        worst = np.zeros(len(link_j))
        np.maximum.at(worst, fill.indices, (fill @ link_j / cost_w)[spot])
        link_j = link_j / worst
    return link_j


def _with_trips_j(spots: Spots, device_j: Floats, link_j: Floats, trip_j: Floats) -> float:
    """At such prices stops drop out, and only the choice of itineraries is left.

    Each device offers its price. An itinerary earns what offers exceed its links' prices, less
    what its trips cost. The bound is all the offers less all the earnings; it rises as offers do
    where nobody takes them up, and as they fall where several do.
    """
    itinerary, most_trips = spots.links.itinerary, spots.fleet.max_trips
    opening_j = np.minimum(trip_j, trip_j * most_trips)
    best_j, pace, direction = -np.inf, 0.01, np.zeros(len(device_j))
    for _ in range(_OFFER_STEPS):
        excess_j = (device_j[spots.device] - link_j).clip(min=0)
        earnings_j = (totals(itinerary, excess_j, len(trip_j)) - opening_j).clip(min=0)
        bound_j = float(device_j.sum() - earnings_j.sum())
        pace *= 1.0 if bound_j > best_j else 0.95
        best_j = max(best_j, bound_j)
        taken_up = (excess_j > 0) & (earnings_j[itinerary] > 0)
        takers = np.bincount(spots.device[taken_up], minlength=len(device_j))
        direction += 0.2 * (1 - takers - direction)
        device_j = device_j + direction * pace * abs(bound_j) / max(
            float(direction @ direction), 1.0
        )
    return best_j
