"""What the demo says last: the days' totals, the comparison with PDA, and what to try next."""

import math
import shlex
from collections.abc import Iterator
from typing import NamedTuple

from controller.model.gap import gap
from controller.model.text import clean_name, counted, si, some
from controller.simulation.demo.baseline import Baseline, PlanTotals
from controller.simulation.demo.run import DemoResult
from controller.simulation.demo.story.rounds import learned
from controller.simulation.demo.story.setting import Setting

_PDA = "PDA, the algorithm published by Zhang et al. (2017),"
_OPTIMAL_GAP = 1e-6
_SAME = 0.0005  # a smaller relative difference would be shown as 0.0%


class Suggestion(NamedTuple):
    """A command to try, and what it is for."""

    command: str
    purpose: str


def the_days(outcome: DemoResult) -> Iterator[str]:
    """The totals of a run with `--days`, and what the station learned in it."""
    scores, rounds = outcome.days, outcome.rounds
    work = counted(len(rounds), "round"), counted(sum(each.trips for each in scores), "trip")
    waste = si(sum(each.waste_j for each in rounds), "J")
    yield f"In {counted(len(scores), 'day')}: {' and '.join(work)}, with {waste} of waste."
    low, flat = sum(each.low for each in scores), sum(each.flat for each in scores)
    if low:
        below = counted(low, "device-day")
        yield f"Devices were below the minimum on {below}, and flat on {flat:,}."
    else:
        yield "No living device in range fell below its minimum."
    if outcome.unreachable:
        count, names = counted(len(outcome.unreachable), "device"), some(outcome.unreachable)
        yield f"That leaves out {count} beyond the range of every itinerary: {names}."
    if with_stops := [each for each in rounds if each.arriving is not None]:
        yield learned(with_stops[0], with_stops[-1])


def the_fleet(setting: Setting, outcome: DemoResult, *, homes_too_near: bool) -> list[str]:
    """What the simulated crew did, and how near each other the vehicles came."""
    remarks = [
        f"A crew carried {name} to a route {counted(count, 'time')}; no waste counts that."
        for name, count in outcome.carried.items()
    ]
    remarks += [f"A crew took the dead {name} off the site." for name in outcome.removed]
    if closest_m := [each.closest_m for each in outcome.rounds if each.closest_m is not None]:
        remarks.append(f"The closest that two vehicles came was {min(closest_m):.2f} m.")
        if homes_too_near and min(closest_m) < setting.site.traffic.separation_m:
            remarks.append("That is too close: move the homes that the warning above names.")
    return remarks


def against_pda(baseline: Baseline | None) -> str:
    """How the planner compares with PDA. Wastes are compared only if both serve as many devices."""
    if baseline is None:
        return "No round had a trip, so there is no plan to compare with the published PDA."
    ours, pda = baseline.ours, baseline.pda
    given = f"Given the demands and the model of round {baseline.round},"
    if pda is None:
        return f"{_PDA} has no plan for round {baseline.round}: {clean_name(baseline.failure)}."
    if ours is None:
        theirs = f"{_PDA} serves {counted(pda.served, 'device')} in round {baseline.round}"
        return f"{theirs}, but chargefleet found no plan: {clean_name(baseline.failure)}."
    sharing = " with shared stops" * ours.share_stops
    own = (
        f"{given} chargefleet's plan{sharing} serves {counted(ours.served, 'device')} and wastes "
        f"{si(ours.waste_j, 'J')}{_quality(ours)}."
    )
    if pda.served != ours.served:
        served = f"{'only ' * (pda.served < ours.served)}{pda.served:,}"
        return f"{own} {_PDA} serves {served}, so its waste can't be compared."
    alone = ", one at a time," * ours.share_stops
    return f"{own} {_PDA} serves as many{alone} and wastes {_beside(pda.waste_j, ours.waste_j)}."


def _quality(plan: PlanTotals) -> str:
    above = gap(plan.waste_j, plan.lower_bound_j)
    if above < _OPTIMAL_GAP:
        return ", which is proved to be the least possible"
    if math.isinf(above):
        return ""
    return f", at most {math.ceil(above * 1e3) / 1e3:.1%} above the least possible"


def _beside(theirs_j: float, ours_j: float) -> str:
    if abs(theirs_j - ours_j) <= _SAME * ours_j:
        return "the same"
    if ours_j <= 0:
        return si(theirs_j, "J")
    word = "more" if theirs_j > ours_j else "less"
    return f"{si(theirs_j, 'J')}, which is {abs(theirs_j / ours_j - 1):.1%} {word}"


def what_next(setting: Setting, outcome: DemoResult) -> list[Suggestion]:
    """Commands that need nothing but the installed package and the user's own site."""
    site = shlex.quote(setting.path) if setting.path else "orchard/site.toml"
    demo = f"demo {site}" if setting.path else "demo"
    short = any(each.short for each in outcome.rounds)
    steps = {}
    if not setting.scatter:
        steps[f"{demo} --field"] = "field conditions"
    elif short and not setting.is_metered:
        steps[f"{demo} --field --metered"] = "charge by the readings"
    elif not setting.faults:
        steps[f"{demo} --faults"] = "break things at random"
    steps[f"{demo} --speed 20 --keep-open"] = "watch in the console"
    if not setting.path:
        steps["example orchard --out orchard"] = "copy out a site"
    steps[f"compare {site}"] = "try every algorithm"
    steps["init --help"] = "start from your files"
    return [Suggestion(f"{setting.command} {step}", purpose) for step, purpose in steps.items()]
