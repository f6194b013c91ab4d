"""Refits each hardware class after a round, and decides whether to adopt the new fit."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import astuple, replace

import numpy as np
from msgspec import Struct, field, structs

from controller.calibration.estimate import MapEstimate, maximise_posterior
from controller.calibration.fitting import ALL_BELOW_FLOOR, describe
from controller.calibration.likelihood import Prediction
from controller.calibration.model_selection import SelectedModel, select_model
from controller.calibration.own_gains import own_gains
from controller.calibration.places import Places, group_readings
from controller.calibration.records import DB, Fit, Reading
from controller.calibration.residuals import (
    Residuals,
    log_gains,
    outdated,
    weak_devices,
    weak_transmitters,
)
from controller.model.arrays import Floats, Mask
from controller.model.power import PowerModel

_FOLDS = 5
_LEAST_PLACES = 3
_LEAST_BETTER = 0.001 * DB
_FARTHER = 1.05  # devices beyond a curve's end get no stops, and so no readings to refute it


class Verdict(Struct, frozen=True):
    """The new fit of one hardware class, whether to adopt it, and why."""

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
    for_gains: Sequence[Reading] | None = None,
) -> Review:
    """Refit each hardware class, and find weak devices and transmitters.

    `models` are those in force, by class. Readings come as measured, with no gains applied.
    `floor_w` and `nearest_m` are as for `calibrate`. The devices' own gains come from `for_gains`,
    if that is given.

    A first fit gives residuals. The second corrects for weak transmitters, and leaves out weak
    devices and the rounds before a sudden change. It is adopted if it wins a cross-validation.
    """
    grouped = group_readings(readings, floor_w)
    places = grouped.places
    first = {
        name: select_model(places[places.hardware == name], models.get(name), nearest_m)
        for name in sorted(set(places.hardware[~places.censored]))
    }
    residuals = _residuals(places, first)
    transmitters, devices = _gains(residuals[np.isfinite(residuals.offset)])
    offset = residuals.offset - log_gains(places.transmitter, transmitters)
    places = _corrected(places, transmitters)
    residuals, visits = Residuals(places, offset, residuals.sigma), places
    if for_gains is not None:
        visits = _corrected(group_readings(for_gains, floor_w).places, transmitters)
    sound = np.array([name not in devices for name in places.device], dtype=bool)
    hardware = np.array([reading.hardware for reading in readings], dtype=object)
    verdicts = dict.fromkeys(sorted(set(hardware)), Verdict(None, False, ALL_BELOW_FLOOR))
    for name, selected in first.items():
        own = residuals[sound & (places.hardware == name)]
        old = outdated(own)
        current = own.places[~old]
        if current.censored.all():
            continue
        if len(current) < len(selected.places) or transmitters:
            selected = select_model(current, models.get(name), nearest_m)
        included = (hardware == name) & ~np.isin(grouped.place_of, own.places.number[old])
        fit = describe(selected, grouped, included)
        verdict = _verdict(fit, selected, models.get(name), visits[visits.hardware == name])
        note = "; the level changed suddenly, so earlier rounds were left out" if old.any() else ""
        verdicts[name] = structs.replace(verdict, reason=verdict.reason + note)
    return Review(verdicts=verdicts, weak_devices=devices, weak_transmitters=transmitters)


def _corrected(places: Places, transmitters: dict[str, float]) -> Places:
    """The places as they would be if no transmitter were weak."""
    return replace(places, level=places.level - log_gains(places.transmitter, transmitters))


def _verdict(
    fit: Fit, selected: SelectedModel, in_force: PowerModel | None, visits: Places
) -> Verdict:
    """Whether to adopt a fit. `visits` are the places that devices' own gains are to come from."""
    adopt, reason = _cross_validate(selected, in_force)
    if in_force and not adopt and fit.model.reach_m > in_force.reach_m * _FARTHER:
        adopt, reason = True, f"{reason}; but it reaches farther, so those stops are tried again"
    model = in_force if in_force and not adopt else fit.model
    return Verdict(_with_own_gains(fit, selected, model, visits), adopt, reason)


def _with_own_gains(fit: Fit, selected: SelectedModel, model: PowerModel, places: Places) -> Fit:
    """The fit, with the devices' gains relative to `model`, which the next plan will use."""
    if len(np.unique(places.age_rounds)) < 2:
        return fit
    stated_m, used_m = selected.places.error_m.sum(), selected.error_m.sum()
    error_m = places.error_m * used_m / stated_m if stated_m else places.error_m
    offset = places.level - selected.levels_by(model, replace(places, error_m=error_m))
    found = own_gains(Residuals(places, offset, np.ones(len(places))))
    return structs.replace(fit, device_gains=found.gains, revisit_db=found.revisit_db)


def _residuals(places: Places, selections: Mapping[str, SelectedModel]) -> Residuals:
    """Each place's residual from its class's fit.

    The offset is NaN for a censored place that was expected to be below the floor, as it shows
    nothing.
    """
    offset, sigma = np.full(len(places), np.nan), np.ones(len(places))
    for selected in selections.values():
        own = selected.places
        offset[own.number] = own.level - selected.prediction.level
        sigma[own.number] = selected.prediction.sigma
    offset[places.censored & (offset > -sigma)] = np.nan
    return Residuals(places, offset, sigma)


def _gains(residuals: Residuals) -> tuple[dict[str, float], dict[str, float]]:
    """The gains of weak transmitters, and of weak devices.

    Transmitters are judged first, so that the devices of a weak one don't appear weak too.
    """
    if not len(residuals.places):
        return {}, {}
    transmitters = weak_transmitters(residuals)
    offset = residuals.offset - log_gains(residuals.places.transmitter, transmitters)
    return transmitters, weak_devices(replace(residuals, offset=offset))


def _cross_validate(selected: SelectedModel, in_force: PowerModel | None) -> tuple[bool, str]:
    """Whether the new fit predicts held-out places better than the model in force, and why."""
    if in_force is None:
        return True, "there was no model before"
    estimate, choice = selected.estimate, selected.choice
    places = estimate.problem.places
    if (~places.censored).sum() < _LEAST_PLACES:
        return False, f"fewer than {_LEAST_PLACES} stops were heard, too few to hold any out"
    rows = np.searchsorted(selected.places.number, places.number)
    seen = Prediction(*(column[rows] for column in astuple(selected.prediction)))
    on_curve = choice and choice.use_curve
    new = seen.level + choice.held_out_shift if choice and on_curve else _held_out_levels(estimate)
    if in_force.curve or on_curve:
        old = selected.levels_by(in_force, replace(places, error_m=selected.error_m[rows]))
    else:
        old = estimate.with_model(in_force).prediction.level
    new_db, old_db = _error(places, seen, new) / DB, _error(places, seen, old) / DB
    adopt = new_db < old_db - _LEAST_BETTER / DB
    return adopt, (
        f"the new {'curve' if on_curve else 'fit'} misses held-out stops by {new_db:.2f} dB, "
        f"{'against' if adopt else 'no better than'} {old_db:.2f} dB for the model in force"
    )


def _held_out_levels(estimate: MapEstimate) -> Floats:
    """Each place's level as predicted by a fit to the other folds, stratified by distance."""
    places = estimate.problem.places
    fold = np.argsort(np.argsort(places.distance_m, kind="stable")) % _FOLDS
    level = np.empty(len(places))
    for number in np.unique(fold):
        rest = maximise_posterior(
            estimate.problem, estimate.theta, places.weight * (fold != number)
        )
        level[fold == number] = rest.prediction.level[fold == number]
    return level


def _error(places: Places, seen: Prediction, predicted: Floats) -> float:
    """The root mean square error at the newest places, weighted by precision and by being clear.

    A censored place counts only where the prediction is above its floor.
    """
    miss = predicted - places.level
    miss[places.censored] = np.maximum(miss[places.censored], 0)
    weight = _newest(places) * (seen.clear + 1e-12) / seen.sigma**2
    return math.sqrt(np.average(miss**2, weights=weight))


def _newest(places: Places) -> Mask:
    """The places of the fewest recent rounds that hold `_LEAST_PLACES` measured ones.

    The model in force may have been fitted to older rounds, so they would favour it.
    """
    oldest = np.sort(places.age_rounds[~places.censored])[_LEAST_PLACES - 1]
    newest: Mask = places.age_rounds <= oldest
    return newest
