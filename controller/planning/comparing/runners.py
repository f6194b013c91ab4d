"""Runs one algorithm on a site, through `plan`, or on a bare instance, through `solve`.

The built-in algorithms serve every device that they are given. Where the trip limits can't serve
all, the first run chooses the devices and the later ones get the same, so that their wastes can be
compared. A user's own algorithm always gets them all, and may serve more.
"""

from dataclasses import dataclass, replace

import numpy as np

from controller.model.arrays import Ints
from controller.model.plan import Plan
from controller.model.site import Site
from controller.model.text import some
from controller.planning.planner import plan
from controller.planning.single_stops import SolverOptions
from controller.planning.site_instance import SiteInstance, beyond_the_model
from controller.planning.solver import Algorithm, CustomAlgorithm, Instance, TimeLimit, serve_most

_CHOOSING_SHARE = 0.5  # of the first run's time, at most, as in `plan`
_SHORTAGE_CAUSES = ("trip_limit", "battery")
_SHORTAGE_NOTE = (
    "No plan without shared stops was found that serves every device, "
    "so each built-in algorithm was given the same {count:,}."
)


@dataclass(frozen=True)
class FoundPlan:
    """What a comparison needs to know of a valid plan."""

    served: frozenset[int]
    priorities: list[float]
    """Those of the served devices, highest first. The planner prefers the greater list."""
    trips: int
    waste_j: float
    lower_bound_j: float
    """For the devices that it serves."""


class SiteRunner:
    """Makes the plans that `plan` makes."""

    def __init__(self, site: Site) -> None:
        self._site = self._chosen = site
        self._first: Plan | None = None
        self.name = site.name
        self.devices = sum(each.demand_j > 0 for each in site.devices)
        self.most_links = self.devices * len(site.itineraries)

    def run(self, options: SolverOptions, time_limit: TimeLimit, share_stops: bool) -> FoundPlan:
        algorithm = options.algorithm
        is_custom = isinstance(algorithm, CustomAlgorithm)
        site = self._site if is_custom or share_stops else self._chosen
        found = plan(
            site,
            algorithm=algorithm.function if isinstance(algorithm, CustomAlgorithm) else algorithm,
            time_limit_s=time_limit.left_s,
            seed=options.seed,
            iterations=options.iterations,
            share_stops=share_stops,
            # To the published algorithms it only shows that these devices can all be served.
            warm_start=None if algorithm is Algorithm.EXACT else self._first,
            on_progress=options.on_progress,
            stop=options.stop,
        )
        ids = {each.id for each in site.devices if each.demand_j > 0}
        ids -= {each.id for each in found.unserved}
        served = {n: each for n, each in enumerate(self._site.devices) if each.id in ids}
        if self._first is None and not is_custom:
            self._first = found
            if served and any(each.cause in _SHORTAGE_CAUSES for each in found.unserved):
                self._chosen = replace(site, devices=tuple(served.values()))
        priorities = sorted((each.priority for each in served.values()), reverse=True)
        figures = len(found.trips), found.waste_j, found.lower_bound_j
        return FoundPlan(frozenset(served), priorities, *figures)

    def notes(self) -> list[str]:
        notes = []
        if self._chosen is not self._site:
            notes.append(_SHORTAGE_NOTE.format(count=len(self._chosen.devices)))
        elif self._first is not None and self._first.unserved:
            count = len(self._first.unserved)
            notes.append(f"{count:,} of the devices can't be served; `plan` says why.")
        if beyond := [name for name in beyond_the_model(self._site) if name != "share_stops"]:
            notes.append(
                f"The published model has no {some(beyond)}. "
                "To compare in that model, pass instance_of(site) to compare in Python."
            )
        return notes


class InstanceRunner:
    """Solves an instance for as many devices as it can serve."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._chosen: Ints | None = None
        of_site = instance if isinstance(instance, SiteInstance) else None
        self._priority = of_site.priority if of_site else np.zeros(instance.devices)
        self._ignored = of_site.ignored if of_site else ()
        self.name = "instance"
        self.devices, self.most_links = instance.devices, instance.links

    def run(self, options: SolverOptions, time_limit: TimeLimit, share_stops: bool) -> FoundPlan:
        instance, algorithm = self._instance, options.algorithm
        custom = algorithm if isinstance(algorithm, CustomAlgorithm) else None
        links = custom.links(instance) if custom else self._choose(options, time_limit)
        served = np.flatnonzero(links >= 0)
        kept = np.flatnonzero(links[instance.device] >= 0)
        core = instance.restricted(kept)
        start = core.itinerary[np.searchsorted(kept, links[served])]
        # Under trip limits a first plan can be hard to find, and choosing has found one.
        is_warm = algorithm is Algorithm.AUTO and np.isfinite(core.max_trips).any()
        if not (custom or is_warm or len(served) < instance.devices):
            start = np.full_like(start, -1)
        found = options.solve(core, start, time_limit)
        priorities = sorted(self._priority[served].tolist(), reverse=True)
        figures = int(found.trips.sum()), found.waste_j, found.lower_bound_j
        return FoundPlan(frozenset(served.tolist()), priorities, *figures)

    def _choose(self, options: SolverOptions, time_limit: TimeLimit) -> Ints:
        """A link for as many devices as the trip limits allow, and -1 for the others."""
        if self._chosen is None:
            assignment = serve_most(
                self._instance,
                self._priority,
                time_limit_s=time_limit.left_s * _CHOOSING_SHARE,
                seed=options.seed,
                iterations=options.iterations,
                stop=options.stop,
            )
            self._chosen = self._instance.find_links(assignment)
        return self._chosen

    def notes(self) -> list[str]:
        notes = []
        if self._chosen is not None and (self._chosen < 0).any():
            notes.append(_SHORTAGE_NOTE.format(count=(self._chosen >= 0).sum()))
        if self._ignored:
            notes.append(f"The instance ignores the site's {some(self._ignored)}.")
        return notes
