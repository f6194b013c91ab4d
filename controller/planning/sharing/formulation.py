"""Trips and stop durations together, as one program.

    minimise    Σ move·y + Σ standing·τ
    such that   Σ z ≥ 1                 over the links of each device
                z ≤ Σ fill·τ            for each link, over its itinerary's spots
                z ≤ y                   for each link, or a sliver of a trip could fill a device
                Σ τ ≤ capacity·y        for each itinerary

y counts trips, τ is the time at a spot, and z the share of a device's need that a link meets.
"""

import numpy as np
from scipy.sparse import block_array, diags_array, eye_array

from controller.planning.arrays import Floats, Ints
from controller.planning.sharing.linear import Blocks, Linear, one_each
from controller.planning.sharing.spots import Spots


class Formulation:
    """The program on some of the spots. Its first columns are the itineraries' trips."""

    def __init__(self, spots: Spots, chosen: Ints) -> None:
        self._spots = spots
        fleet, links = spots.fleet, len(spots.links)
        itinerary, unit_s = spots.itinerary[chosen], spots.quickest_s[chosen]
        fill = diags_array(unit_s) @ spots.fill_per_s[chosen]
        load = one_each(itinerary, len(fleet), unit_s / fleet.capacity_s[itinerary])
        rows: Blocks = [
            [None, one_each(spots.device, len(spots.devices)).T, None],
            [None, -eye_array(links), fill.T],
            [one_each(spots.links.itinerary, len(fleet)), -eye_array(links), None],
            [eye_array(len(fleet)), None, -load.T],
        ]
        cost_j = np.r_[fleet.move_j, np.zeros(links), fleet.standing_w[itinerary] * unit_s]
        self.program = Linear(
            cost=cost_j / spots.typical_j,
            matrix=block_array(rows, format="csr"),
            floor=np.r_[np.ones(len(spots.devices)), np.zeros(2 * links + len(fleet))],
            most=np.r_[fleet.max_trips, np.full(links + len(chosen), np.inf)],
        )

    def prices(self, duals: Floats) -> tuple[Floats, Floats, Floats]:
        """Of filling each device, of each link's fill, and of each itinerary's battery."""
        spots = self._spots
        ends = np.cumsum([len(spots.devices), len(spots.links), len(spots.links)])
        device_j, link_j, _, battery_j = np.split(duals * spots.typical_j, ends)
        return device_j, link_j, battery_j
