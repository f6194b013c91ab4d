"""Plans a round for a site."""

import threading
from collections.abc import Callable

from controller.model.errors import InputError
from controller.model.plan import Plan
from controller.model.site import Site
from controller.planning.radio import Stretch
from controller.planning.reasons import explain
from controller.planning.solo import Search, plan_solo
from controller.planning.solver import Algorithm, Progress
from controller.planning.solver.record import Budget
from controller.planning.survey import Survey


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
    )
