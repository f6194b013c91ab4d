"""A site in the planner's terms: where stops may be, and a link for each pair that is in range."""

from dataclasses import dataclass

import numpy as np

from controller.model.site import Site
from controller.planning.arrays import Floats, Ints, Rows, least_of_each
from controller.planning.fleet import Fleet
from controller.planning.radio import Radio, Stretch
from controller.planning.reach import Passes, Reach
from controller.planning.solver import Instance
from controller.planning.solver.instance import LARGEST
from controller.planning.track import Track, in_space
from controller.planning.zones import outside_zones


@dataclass(frozen=True)
class Links(Rows):
    """The closest allowed stop for each pair in range, by itinerary and then by device."""

    itinerary: Ints
    device: Ints
    track_m: Floats
    distance_m: Floats
    received_w: Floats
    time_s: Floats
    """To charge the device there, margins included."""


class Survey:
    """Itineraries and devices are numbered by their places in the site's tuples."""

    def __init__(self, site: Site, stretch: Stretch | None = None) -> None:
        self.site = site
        self.fleet = Fleet.of(site)
        self.radio = Radio(site, stretch)
        self.track = Track.of(site.itineraries)
        self.allowed = outside_zones(self.track.pieces, site.no_transmit)
        places = np.array([(each.lat, each.lon) for each in site.devices], np.float64)
        self.reach = Reach(in_space(*places.reshape(-1, 2).T), self.radio)
        self.wanting = np.flatnonzero(self.radio.demand_j > 0)
        self.priority = np.array([each.priority for each in site.devices], np.float64)
        self.links = self._find_links()
        bearable = (self.links.time_s * self.fleet.standing_w[self.links.itinerary]) < LARGEST
        self.usable = self.links[self.fleet.can_stop[self.links.itinerary] & bearable]
        """The links of the itineraries that can run."""

    def usable_by(self, devices: Ints) -> Links:
        return self.usable[np.isin(self.usable.device, devices)]

    def payload_j(self, devices: Ints) -> float:
        return float(self.radio.demand_j[devices].sum())

    def pair(self, itinerary: Ints, device: Ints) -> Ints:
        """One number for each pair, which rises with the order of the links."""
        return itinerary * len(self.site.devices) + device

    def rank(self, devices: Ints) -> list[float]:
        """Greater for the set with more devices at the highest priority where two sets differ."""
        return sorted(self.priority[devices].tolist(), reverse=True)

    def stop_duration_s(self, links: Links) -> Floats:
        return np.maximum(links.time_s, self.fleet.min_stop_s[links.itinerary])

    def instance(self, links: Links, kept_s: Floats | float = 0.0) -> Instance:
        """The one-at-a-time problem of these links, with `kept_s` of each battery left unused.

        Its devices are numbered anew, in the same order.
        """
        devices, device = np.unique(links.device, return_inverse=True)
        fleet, duration_s = self.fleet, self.stop_duration_s(links)
        spent_j = duration_s * fleet.standing_w[links.itinerary] + fleet.stop_j[links.itinerary]
        return Instance(
            devices=len(devices),
            move_j=fleet.move_j,
            capacity_s=fleet.capacity_s - kept_s,
            max_trips=fleet.max_trips,
            itinerary=links.itinerary,
            device=device,
            time_s=duration_s + fleet.stop_s[links.itinerary],
            loss_j=np.maximum(spent_j - self.radio.demand_j[links.device], 0.0),
        )

    def _find_links(self) -> Links:
        batches = [self._closest(each) for each in self.reach.in_range(self.allowed, self.wanting)]
        closest = self._closest(Passes.joined(batches))
        pairs = closest.itinerary, closest.device, closest.distance_m
        received_w = self.radio.received_w(*pairs)
        time_s = self.radio.target_j(*pairs) / np.maximum(received_w, 1e-100)
        return Links(*pairs[:2], closest.track_m, closest.distance_m, received_w, time_s)

    def _closest(self, passes: Passes) -> Passes:
        # Where a line passes twice, the nudge settles a tie for the earlier pass.
        along_m = passes.track_m - self.track.line_start_m[passes.itinerary]
        pair = self.pair(passes.itinerary, passes.device)
        return passes[least_of_each(pair, passes.distance_m + 1e-9 * along_m)]
