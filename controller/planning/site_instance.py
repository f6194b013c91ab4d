"""`instance_of`: a site as the bare `Instance` of the published model, with its ids."""

from dataclasses import replace

import msgspec
import numpy as np
from numpy.typing import ArrayLike

from controller.model.arguments import check_type
from controller.model.plan import Unserved
from controller.model.site import Itinerary, Site
from controller.model.turning import turns_back
from controller.planning.problem import PlanningProblem
from controller.planning.solver.instance import Instance
from controller.planning.unserved import explain_unserved


class SiteInstance(Instance):
    """The instance that the planner solves for one device at a time. `instance_of` makes one.

    `device_ids`, `itinerary_ids`: the site's id for each number. Every itinerary has a number, and
        so has each device that has a demand and is in range of an itinerary that can run.
    `priority`: that of each device.
    `unserved`: the other devices that have a demand, with their reasons, as a plan lists them.
    `ignored`: those of `share_stops`, `max_stop_s`, `timetable` and `turn_back` that the site
        uses. An instance can't express them, so its optimum is then not the site's.
    """

    def __init__(
        self,
        instance: Instance,
        *,
        device_ids: tuple[str, ...],
        itinerary_ids: tuple[str, ...],
        priority: ArrayLike,
        unserved: tuple[Unserved, ...],
        ignored: tuple[str, ...],
    ) -> None:
        vars(self).update(vars(instance))
        self.device_ids, self.itinerary_ids = device_ids, itinerary_ids
        self.priority = np.array(priority, np.float64)
        self.unserved, self.ignored = unserved, ignored

    def _document(self) -> dict[str, object]:
        ids = {"device_ids": self.device_ids, "itinerary_ids": self.itinerary_ids}
        return super()._document() | ids


def instance_of(site: Site) -> SiteInstance:
    """`site` in the published model: each device has one stop, at an itinerary's closest point.

    The numbers include margins, reserves, hovering, the cost of stops, no-transmit zones, and the
    ways from and to home. A device with a capacity has the demand that `plan` gives it. What no
    instance can express is left out, and named in `ignored`: trips then drive whole lines, whenever
    they like, and stand for as long as it takes.
    """
    check_type(site, Site, "site")
    whole_lines = replace(site, itineraries=tuple(map(_without_turning, site.itineraries)))
    return site_instance(PlanningProblem(whole_lines), beyond_the_model(site))


def site_instance(problem: PlanningProblem, ignored: tuple[str, ...]) -> SiteInstance:
    """The instance of a problem's usable links, in their order."""
    site, devices = problem.site, np.unique(problem.usable.device)
    return SiteInstance(
        problem.instance(problem.usable),
        device_ids=tuple(site.devices[each].id for each in devices.tolist()),
        itinerary_ids=tuple(each.id for each in site.itineraries),
        priority=problem.priority[devices],
        unserved=explain_unserved(problem, devices),
        ignored=ignored,
    )


def beyond_the_model(site: Site) -> tuple[str, ...]:
    """The names of the site's settings that the published model lacks."""
    used = {
        "share_stops": site.share_stops,
        "max_stop_s": any(np.isfinite(each.max_stop_s) for each in site.itineraries),
        "timetable": any(each.departures is not None for each in site.itineraries),
        "turn_back": any(map(turns_back, site.itineraries)),
    }
    return tuple(name for name, is_used in used.items() if is_used)


def _without_turning(itinerary: Itinerary) -> Itinerary:
    return replace(itinerary, charger=msgspec.structs.replace(itinerary.charger, turn_back=False))
