"""What the data must settle before a fit: whether b can be told, and how wrong distances are."""

import math
from dataclasses import astuple, dataclass, replace
from functools import cached_property

import numpy as np

from controller.calibration.estimate import LARGEST_B, LEAST_B_M, Estimate, Problem, solve
from controller.calibration.likelihood import Prediction
from controller.calibration.places import Places
from controller.model.power import PowerModel

_MOST_PLACES = 3000  # with uncertain distances; a sample this large leaves errors near 1%
_MOST_EXACT_PLACES = 30_000
_VAGUE_B = 0.3  # b is held when its standard error exceeds this share of a typical d + b
# Receivers misjudge their accuracy, so multiples of the claim are tried, outwards from 1.
_LADDERS = ((0.7, 0.5, 0.35, 0.2, 0.1), (1.4, 2.0, 2.8, 4.0))
_EVIDENCE = 4.0  # the gain in log likelihood that overrules a claim


@dataclass(frozen=True)
class Solution:
    """An estimate, with all the places that it speaks for; it may rest on a sample of them."""

    places: Places
    estimate: Estimate
    error_scale: float
    """The distance error that was used, as a multiple of the stated one."""

    @cached_property
    def prediction(self) -> Prediction:
        problem = self.estimate.problem
        if len(problem.places) == len(self.places):
            return self.estimate.prediction
        places = _with_errors(self.places, self.error_scale)
        batches = np.array_split(np.arange(len(places)), len(places) // _MOST_PLACES + 1)
        parts = [astuple(self.estimate.predict(places[batch])) for batch in batches]
        return Prediction(*map(np.concatenate, zip(*parts, strict=True)))


def settle(
    places: Places,
    prior: PowerModel | None,
    nearest_m: float | None,
    error_scale: float | None = None,
) -> Solution:
    """Needs at least one place that was heard. The error's scale is learned unless it's given."""
    nearest_m = _nearest_m(places, nearest_m)
    sample = _sample(places)
    problem = Problem(sample, nearest_m)
    if _all_alike(sample):
        problem = _holding_b(problem, prior)
    if error_scale is None:
        error_scale, estimate = _best_error(problem)
    else:
        estimate = solve(_rescaled(problem, error_scale))
    if problem.held_b is None and _is_vague(estimate):
        estimate = solve(_holding_b(estimate.problem, prior))
    return Solution(places, estimate, error_scale)


def _nearest_m(places: Places, planned_m: float | None) -> float:
    measured_m = float(places.distance_m.min())
    return max(min(measured_m, math.inf if planned_m is None else planned_m), 0.0)


def _sample(places: Places) -> Places:
    """At most as many as are quick to fit, weighted to add up to what they are worth."""
    most = _MOST_PLACES if places.error_m.any() else _MOST_EXACT_PLACES
    if len(places) > most:
        lottery = np.random.default_rng(0).exponential(size=len(places)) / places.weight
        lottery[np.argmin(np.where(places.faint, np.inf, lottery))] = 0  # one that was heard
        places = places[np.sort(np.argsort(lottery)[:most])]
    weight = places.weight
    return replace(places, weight=weight * weight.sum() / (weight**2).sum())


def _all_alike(places: Places) -> bool:
    """Whether the distances differ by no more than their error would make them."""
    heard = places[~places.faint]
    if len(heard) < 2:
        return True
    noise = np.mean(heard.error_m**2 * (heard.kind == "added"))
    chance = 1 + 3 * math.sqrt(2 / len(heard))
    least_m = 0.02 * max(float(np.abs(heard.distance_m).mean()), 0.01)
    return bool(heard.distance_m.var() <= noise * chance + least_m**2)


def _is_vague(estimate: Estimate) -> bool:
    reference_m, b = estimate.problem.reference_m, estimate.model.b
    vague = math.sqrt(estimate.covariance[1, 1]) > _VAGUE_B * (reference_m + b)
    return vague or b > 0.99 * LARGEST_B * reference_m


def _holding_b(problem: Problem, prior: PowerModel | None) -> Problem:
    """With no prior, b is the least that keeps the law within what was sent at any distance."""
    if prior is not None:
        return replace(problem, held_b=max(prior.b, LEAST_B_M))
    level = float(np.median(problem.places.level[~problem.places.faint]))
    root = math.exp(min(level / 2, -0.1))
    return replace(problem, held_b=max(problem.reference_m * root / (1 - root), LEAST_B_M))


def _best_error(problem: Problem) -> tuple[float, Estimate]:
    stated = solve(problem)
    if not problem.places.error_m.any() or problem.freedom < 3:
        return 1.0, stated
    tried = {1.0: stated, 0.0: solve(_rescaled(problem, 0.0))}
    for ladder in _LADDERS:
        last = stated
        for scale in ladder:
            if _score(tried[0.0]) > _score(stated) + 2 * problem.freedom:
                break  # the distances are plainly exact
            tried[scale] = solve(_rescaled(problem, scale), last.theta)
            if _score(tried[scale]) < _score(last):
                break
            last = tried[scale]
    best = max(tried, key=lambda scale: _score(tried[scale]) + _EVIDENCE * (scale == 1))
    return best, tried[best]


def _score(estimate: Estimate) -> float:
    return float((estimate.problem.places.weight * estimate.prediction.log_density).sum())


def _rescaled(problem: Problem, scale: float) -> Problem:
    return replace(problem, places=_with_errors(problem.places, scale))


def _with_errors(places: Places, scale: float) -> Places:
    return replace(places, error_m=places.error_m * scale)
