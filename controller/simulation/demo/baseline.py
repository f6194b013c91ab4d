"""Plans one of the demo's rounds again, with this planner and with the published PDA.

Both get the same site, demands, model, homes, reserves, margins and time limit.
"""

import asyncio
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import replace

from msgspec import Struct

from controller import planning
from controller.calibration import Fit
from controller.model.errors import InfeasibleError
from controller.model.plan import Plan
from controller.model.reserves import with_reserves
from controller.model.site import Site
from controller.simulation.system.simulation import Simulation
from controller.station.jobs.planning import make_plan, site_to_plan, stretch_of


class PlanTotals(Struct, frozen=True, kw_only=True):
    """How many devices a plan serves, and at what cost."""

    served: int
    waste_j: float
    lower_bound_j: float
    share_stops: bool = False


class Baseline(Struct, frozen=True, kw_only=True):
    """Two plans for one round. If either is missing, `failure` says why."""

    round: int
    ours: PlanTotals | None = None
    pda: PlanTotals | None = None
    failure: str = ""


async def baseline_of(simulation: Simulation, executor: Executor) -> Baseline | None:
    """The comparison for the latest round that had a trip, if any had."""
    tally = next((each for each in simulation.history.rounds() if each.demand_j), None)
    if tally is None:
        return None
    view, station = simulation.history.round(tally.round.number), await simulation.station.up()
    model = view.models[view.plans[0].model]
    wanted_j = {each.device: each.demand_j for each in view.devices if each.state != "not_due"}
    homes = {each.id: each.home for each in station.status().vehicles}
    fleet = tuple(
        each if each.home else replace(each, home=homes.get(each.id), home_is_observed=True)
        for each in station.site.vehicles
    )
    site = site_to_plan(replace(station.site, vehicles=fleet), model, wanted_j)
    arguments = view.round.number, site, model.fits, simulation.world.truth.seed
    return await asyncio.get_running_loop().run_in_executor(executor, plan_both, *arguments)


def plan_both(number: int, site: Site, fits: Mapping[str, Fit], seed: int) -> Baseline:
    """Plan as the station does, but only if PDA has a plan to compare that with."""
    stretch, pda = stretch_of(site, fits), None
    try:
        published = planning.plan(
            with_reserves(site), algorithm="pda", share_stops=False, seed=seed, stretch=stretch
        )
        pda = _totals(published)
        return Baseline(round=number, ours=_totals(make_plan(site, fits, seed, None)), pda=pda)
    except InfeasibleError as error:
        failure = str(error).removesuffix(" Use --algorithm auto.").rstrip(".")
        return Baseline(round=number, pda=pda, failure=failure)


def _totals(plan: Plan) -> PlanTotals:
    served = {each.id for trip in plan.trips for stop in trip.stops for each in stop.devices}
    return PlanTotals(
        served=len(served),
        waste_j=plan.waste_j,
        lower_bound_j=plan.lower_bound_j,
        share_stops=plan.share_stops,
    )
