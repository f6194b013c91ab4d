"""Plans a round for a site."""

import math
import threading
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from controller.model.errors import InputError
from controller.model.plan import Plan
from controller.model.site import Site
from controller.planning.arrays import Ints
from controller.planning.radio import Stretch
from controller.planning.reasons import explain
from controller.planning.sharing.planner import SharedSearch
from controller.planning.solo import Outcome, Search, assignment_of, plan_solo
from controller.planning.solver import Algorithm, Progress
from controller.planning.solver.record import TOLERANCE, Budget
from controller.planning.survey import Survey

# Of the time, for the one-at-a-time plan that shared stops must beat. An algorithm that may have
# no plan at all when it is stopped gets twice as much.
_SOLO_SHARE = 0.25


def plan(
    site: Site,
    *,
    algorithm: Algorithm | str = Algorithm.AUTO,
    time_limit_s: float | None = None,
    seed: int = 0,
    iterations: int | None = None,
    share_stops: bool | None = None,
    warm_start: Plan | None = None,
    stretch: Stretch | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
) -> Plan:
    """Choose the trips and stops that meet the devices' demands with the least waste.

    `time_limit_s` and `share_stops` default to the site's settings. `iterations` limits the search
    as it does for `solve`. `warm_start` may be any earlier plan: what no longer applies is ignored.
    `stretch` lengthens charging times on top of the site's margin. Setting `stop` from another
    thread ends the search with the best plan so far.

    A device that can't be served is listed with its reason; one that wants nothing is left out.
    """
    time_limit_s = site.rounds.time_limit_s if time_limit_s is None else time_limit_s
    share_stops = site.share_stops if share_stops is None else share_stops
    if not time_limit_s >= 0:
        raise InputError("time limit", f"must be 0 seconds or more, not {time_limit_s:g}")
    if algorithm not in list(Algorithm):
        raise InputError("algorithm", f"{algorithm!r} is not one of {', '.join(Algorithm)}")
    search = Search(Algorithm(algorithm), seed, iterations, on_progress, stop)
    budget = Budget(time_limit_s, *([stop] if stop else []))
    survey = Survey(site, stretch)
    method = _plan_shared if share_stops else plan_solo
    outcome = method(survey, search, budget, assignment_of(survey, warm_start))
    return _as_plan(survey, outcome, search.algorithm, share_stops)


def _as_plan(survey: Survey, outcome: Outcome, algorithm: Algorithm, share_stops: bool) -> Plan:
    schedule, payload_j = outcome.schedule, survey.payload_j(outcome.served)
    waste_j = schedule.spent_j - payload_j
    return Plan(
        algorithm=algorithm.value,
        waste_j=waste_j,
        move_j=schedule.move_j,
        loss_j=schedule.transmitted_j - payload_j,
        payload_j=payload_j,
        lower_bound_j=min(outcome.lower_bound_j, waste_j),
        trips=tuple(schedule.trips),
        unserved=explain(survey, outcome.served),
        share_stops=share_stops,
    )


def _plan_shared(survey: Survey, search: Search, budget: Budget, start: Ints) -> Outcome:
    least_j = math.inf

    def report(waste_j: float) -> None:
        # The solver's bound is for one device at a time, so it is not passed on.
        nonlocal least_j
        least_j = min(least_j, waste_j)
        if search.on_progress is not None:
            search.on_progress(Progress(budget.elapsed_s, least_j, 0.0))

    first = replace(search, on_progress=lambda progress: report(progress.waste_j))
    is_anytime = search.algorithm is Algorithm.AUTO
    solo = plan_solo(survey, first, budget.share(_SOLO_SHARE * (1 if is_anytime else 2)), start)
    shared = SharedSearch(survey, budget, search.iterations, report).improve(solo)
    if is_anytime and not budget.spent and _may_beat(survey, solo, shared):
        solo = plan_solo(survey, first, budget, solo.assignment)
        if _may_beat(survey, solo, shared) and solo.schedule.spent_j < shared.schedule.spent_j:
            return replace(shared, schedule=solo.schedule)
    return shared


def _may_beat(survey: Survey, solo: Outcome, shared: Outcome) -> bool:
    """Whether sharing has gained so little that a better plan without it could still exist."""
    least_j = solo.lower_bound_j + survey.payload_j(solo.served)
    same_devices = np.array_equal(solo.served, shared.served)
    return same_devices and least_j < shared.schedule.spent_j * (1 - TOLERANCE)
