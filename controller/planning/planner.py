"""Plans a round for a site."""

import math
import threading
from collections.abc import Callable
from dataclasses import replace

from controller.model.errors import InputError
from controller.model.plan import Plan
from controller.model.site import Site
from controller.planning.radio import Stretch
from controller.planning.reasons import explain
from controller.planning.sharing.planner import plan_shared
from controller.planning.solo import Outcome, Search, plan_solo
from controller.planning.solver import Algorithm, Progress
from controller.planning.solver.record import Budget
from controller.planning.survey import Survey

_SOLO_SHARE = 0.25  # of the time, for the one-at-a-time plan that shared stops must beat


def plan(
    site: Site,
    *,
    algorithm: Algorithm | str = Algorithm.AUTO,
    time_limit_s: float | None = None,
    seed: int = 0,
    share_stops: bool | None = None,
    warm_start: Plan | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    stretch: Stretch | None = None,
    stop: threading.Event | None = None,
) -> Plan:
    """Choose the trips and stops that meet the devices' demands with the least waste.

    `time_limit_s` and `share_stops` default to the site's settings. `warm_start` may be any earlier
    plan: what no longer applies is ignored. `stretch` lengthens charging times on top of the site's
    margin. Setting `stop` from another thread ends the search with the best plan so far.

    A device that can't be served is listed with its reason; one that wants nothing is left out.
    """
    time_limit_s = site.rounds.time_limit_s if time_limit_s is None else time_limit_s
    if not time_limit_s >= 0:
        raise InputError("time limit", f"must be 0 s or more, not {time_limit_s}")
    search = Search(Algorithm(algorithm), seed, on_progress, stop)
    budget = Budget(time_limit_s, *([stop] if stop else []))
    survey = Survey(site, stretch)
    sharing = site.share_stops if share_stops is None else share_stops
    if sharing:
        outcome = _with_sharing(survey, search, budget, warm_start)
    else:
        outcome = plan_solo(survey, search, budget, warm_start)
    schedule = outcome.schedule
    payload_j = float(survey.radio.demand_j[outcome.served].sum())
    waste_j = schedule.spent_j - payload_j
    return Plan(
        algorithm=search.algorithm.value,
        waste_j=waste_j,
        move_j=schedule.move_j,
        loss_j=schedule.transmitted_j - payload_j,
        payload_j=payload_j,
        lower_bound_j=min(outcome.lower_bound_j, waste_j),
        trips=tuple(schedule.trips),
        unserved=explain(survey, outcome.served),
        share_stops=sharing,
    )


def _with_sharing(survey: Survey, search: Search, budget: Budget, earlier: Plan | None) -> Outcome:
    least_j = math.inf

    def report(waste_j: float) -> None:
        # The solver's bound is for one device at a time, so it is not passed on.
        nonlocal least_j
        least_j = min(least_j, waste_j)
        if search.on_progress is not None:
            search.on_progress(Progress(budget.elapsed_s, least_j, 0.0))

    first = replace(search, on_progress=lambda progress: report(progress.waste_j))
    solo = plan_solo(survey, first, budget.share(_SOLO_SHARE), earlier)
    return plan_shared(survey, solo, budget, report)
