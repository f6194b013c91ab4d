"""Puts algorithms' plans in order, so that one which serves fewer devices never looks better."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from msgspec.structs import replace

from controller.model.comparison import AlgorithmResult
from controller.model.gap import gap
from controller.model.text import counted
from controller.planning.comparing.runners import FoundPlan
from controller.planning.solver import OPTIMALITY_TOLERANCE


@dataclass(frozen=True)
class AlgorithmRun:
    """One algorithm's turn, before it is set beside the others."""

    result: AlgorithmResult
    """Only its name, time, note and `share_stops` are known."""
    found: FoundPlan | None


def ranked(runs: Sequence[AlgorithmRun]) -> tuple[AlgorithmResult, ...]:
    """The results: by the devices served, their priorities and the waste, and then the failures."""
    plans = [(each.result, each.found) for each in runs if each.found is not None]
    plans.sort(key=lambda pair: (_service(pair[1]), -pair[1].waste_j), reverse=True)
    return (*_judged(plans), *(each.result for each in runs if each.found is None))


def _service(found: FoundPlan) -> tuple[int, list[float]]:
    return len(found.served), found.priorities


def _judged(plans: list[tuple[AlgorithmResult, FoundPlan]]) -> Iterator[AlgorithmResult]:
    """Fill in the figures of plans that are in order.

    If the plan that serves most leaves out a device of higher priority that another serves, then
    neither is the best.
    """
    if not plans:
        return
    first = plans[0][1]
    bounds_j = _bounds_j([pair for pair in plans if _service(pair[1]) == _service(first)])
    has_best = all(each.priorities <= first.priorities for _, each in plans)
    for result, found in plans:
        result = replace(result, served=len(found.served), trips=found.trips)
        if not found.served or _service(found) < _service(first):
            note = "; ".join(filter(None, [_shortfall(found, first), result.note]))
            yield replace(result, partial_waste_j=found.waste_j, note=note)
            continue
        bound_j = bounds_j[result.share_stops]
        above = gap(found.waste_j, bound_j)
        yield replace(
            result,
            waste_j=found.waste_j,
            lower_bound_j=bound_j,
            gap=above if math.isfinite(above) else None,
            best=has_best and gap(found.waste_j, first.waste_j) <= OPTIMALITY_TOLERANCE,
        )


def _bounds_j(plans: list[tuple[AlgorithmResult, FoundPlan]]) -> dict[bool, float]:
    """One bound for the plans without shared stops, and one for those with them.

    Each plan's bound holds for its own devices. The highest is taken among plans of the same
    devices, and the lowest among different sets, so that it holds for them all.
    """
    groups: dict[tuple[bool, frozenset[int]], list[FoundPlan]] = defaultdict(list)
    for result, found in plans:
        groups[result.share_stops, found.served].append(found)
    bounds_j: dict[bool, float] = {}
    for (shares, _), group in groups.items():
        highest_j = max(each.lower_bound_j for each in group)
        least_waste_j = min(each.waste_j for each in group)  # rounding can put a bound above it
        bounds_j[shares] = min(highest_j, least_waste_j, bounds_j.get(shares, math.inf))
    return bounds_j


def _shortfall(found: FoundPlan, first: FoundPlan) -> str:
    if not first.served:
        return "serves no device"
    fewer = len(first.served) - len(found.served)
    if not fewer:
        return "serves devices of lower priority"
    though = ", but of higher priority" if found.priorities > first.priorities else ""
    return f"serves {counted(fewer, 'device')} fewer{though}"
