"""After a round: refit each hardware class, and decide whether the new fit is the better one."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from msgspec import Struct, field

from controller.calibration.choices import Solution, settle
from controller.calibration.estimate import Estimate, solve
from controller.calibration.fitting import NOTHING_HEARD, describe
from controller.calibration.places import Floats, Mask, Places, gather
from controller.calibration.records import DB, Fit, Reading
from controller.calibration.weakness import (
    Residuals,
    log_gains,
    outdated,
    weak_devices,
    weak_transmitters,
)
from controller.model.power import PowerModel

MEMORY_ROUNDS = 8
"""Older rounds weigh so little that they aren't worth passing to `review`."""

_FOLDS = 5
_LEAST_PLACES = 3
_LEAST_BETTER = 0.001 * DB


class Verdict(Struct, frozen=True):
    """What to do about one hardware class."""

    fit: Fit | None
    adopt: bool
    reason: str


class Review(Struct, frozen=True, kw_only=True):
    """A verdict for each class that has readings, and the gains of whatever is weak."""

    format: int = 1
    verdicts: dict[str, Verdict] = field(default_factory=dict)
    weak_devices: dict[str, float] = field(default_factory=dict)
    weak_transmitters: dict[str, float] = field(default_factory=dict)


def review(
    models: Mapping[str, PowerModel],
    readings: Sequence[Reading],
    *,
    floor_w: float = 0.0,
    nearest_m: float | None = None,
) -> Review:
    """`models` are those in force, by hardware class. Readings come as measured, with no gains."""
    survey = gather(readings, floor_w)
    places = survey.places
    first = {
        name: settle(places[places.hardware == name], models.get(name), nearest_m)
        for name in sorted(set(places.hardware[~places.faint]))
    }
    residuals = _residuals(places, first)
    transmitters, devices = _gains(residuals[np.isfinite(residuals.offset)])
    correction = log_gains(places.transmitter, transmitters)
    places = replace(places, level=places.level - correction)
    residuals = Residuals(places, residuals.offset - correction, residuals.sigma)
    sound = np.array([name not in devices for name in places.device], dtype=bool)
    hardware = np.array([reading.hardware for reading in readings], dtype=object)
    verdicts = dict.fromkeys(sorted(set(hardware)), Verdict(None, False, NOTHING_HEARD))
    for name, solution in first.items():
        own = residuals[sound & (places.hardware == name)]
        old = outdated(own)
        current = own.places[~old]
        if current.faint.all():
            continue
        if len(current) < len(solution.places) or transmitters:
            solution = settle(current, models.get(name), nearest_m)
        mine = (hardware == name) & ~np.isin(survey.place_of, own.places.number[old])
        adopt, reason = _judge(solution.estimate, models.get(name))
        if old.any():
            reason += "; the level changed suddenly, so earlier rounds were left out"
        verdicts[name] = Verdict(describe(solution, survey, mine), adopt, reason)
    return Review(verdicts=verdicts, weak_devices=devices, weak_transmitters=transmitters)


def _residuals(places: Places, solutions: Mapping[str, Solution]) -> Residuals:
    """Not a number where a place tells nothing: it was faint, and was expected to be."""
    offset, sigma = np.full(len(places), np.nan), np.ones(len(places))
    for solution in solutions.values():
        own = solution.places
        offset[own.number] = own.level - solution.prediction.level
        sigma[own.number] = solution.prediction.sigma
    offset[places.faint & (offset > -sigma)] = np.nan
    return Residuals(places, offset, sigma)


def _gains(residuals: Residuals) -> tuple[dict[str, float], dict[str, float]]:
    """Transmitters first, so that the devices of a weak one aren't blamed for it."""
    if not len(residuals.places):
        return {}, {}
    transmitters = weak_transmitters(residuals)
    offset = residuals.offset - log_gains(residuals.places.transmitter, transmitters)
    return transmitters, weak_devices(replace(residuals, offset=offset))


def _judge(estimate: Estimate, in_force: PowerModel | None) -> tuple[bool, str]:
    if in_force is None:
        return True, "there was no model before"
    places = estimate.problem.places
    if (~places.faint).sum() < _LEAST_PLACES:
        return False, f"fewer than {_LEAST_PLACES} stops were heard, too few to hold any out"
    new_db = _error(estimate, _held_out_levels(estimate)) / DB
    old_db = _error(estimate, estimate.with_model(in_force).prediction.level) / DB
    adopt = new_db < old_db - _LEAST_BETTER / DB
    return adopt, (
        f"the new fit misses held-out stops by {new_db:.2f} dB, "
        f"{'against' if adopt else 'no better than'} {old_db:.2f} dB for the model in force"
    )


def _held_out_levels(estimate: Estimate) -> Floats:
    """Each place's level as predicted by a fit that never saw it."""
    places = estimate.problem.places
    fold = np.argsort(np.argsort(places.distance_m, kind="stable")) % _FOLDS
    level = np.empty(len(places))
    for number in np.unique(fold):
        rest = solve(estimate.problem, estimate.theta, places.weight * (fold != number))
        level[fold == number] = rest.prediction.level[fold == number]
    return level


def _error(estimate: Estimate, predicted: Floats) -> float:
    """The root mean square miss, at the newest places, by how clear and precise each is."""
    places, seen = estimate.problem.places, estimate.prediction
    miss = predicted - places.level
    miss[places.faint] = np.maximum(miss[places.faint], 0)
    weight = _newest(places) * (seen.clear + 1e-12) / seen.sigma**2
    return math.sqrt(np.average(miss**2, weights=weight))


def _newest(places: Places) -> Mask:
    """The model in force may have been fitted to older rounds, which would flatter it."""
    oldest = np.sort(places.age_rounds[~places.faint])[_LEAST_PLACES - 1]
    newest: Mask = places.age_rounds <= oldest
    return newest
