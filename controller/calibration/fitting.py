"""`calibrate`: fits readings, and reports the estimate as a `Fit` with intervals and warnings."""

import math
from collections.abc import Iterator, Sequence
from statistics import mode

import numpy as np
from scipy.special import stdtrit

from controller.calibration.estimate import LARGEST_B, widened_covariance
from controller.calibration.measured_curve import rising_places
from controller.calibration.model_selection import SelectedModel, select_model
from controller.calibration.places import GroupedReadings, group_readings
from controller.calibration.reading_checks import as_readings
from controller.calibration.records import DB, Fit, Reading
from controller.calibration.tabulation import silent_from_m, tabulate
from controller.model.arguments import as_amount, check_type, is_absent, number_of
from controller.model.arrays import Mask
from controller.model.conversion import as_record
from controller.model.errors import InputError
from controller.model.power import PowerModel
from controller.model.text import si

ALL_BELOW_FLOOR = "no reading is above the receiver's floor"

_ALLOWANCE = 1.1  # on intervals, since real noise is never quite of the form that is fitted
_MANY_ASIDE = 0.2
_WIDE_SPREAD_DB = 3.0

_Interval = tuple[float, float]


def calibrate(
    readings: Sequence[Reading],
    *,
    prior: PowerModel | None = None,
    floor_w: float = 0.0,
    nearest_m: float | None = None,
) -> Fit:
    """Fit a and b, and a measured curve beside them, to the `readings` of one hardware class.

    `prior` gives the b to hold when the readings can't tell a from b. `floor_w` is the least power
    that the receiver can measure; if 0, it is inferred.

    The fitted law, even without its cap, delivers no more than is sent at the nearest reading.
    `nearest_m` extends that to a nearer distance, such as that of the nearest planned stop.
    """
    readings = as_readings(readings)
    prior = None if is_absent(prior) else as_record(prior, PowerModel)
    if prior is not None:
        check_type(prior, PowerModel, "prior")
        as_amount(prior.b, "prior.b")
    floor_w = as_amount(floor_w, "floor_w")
    if nearest_m is not None and math.isnan(number_of(nearest_m)):
        raise InputError("nearest_m", f"must be a number, not {nearest_m!r:.40}")
    grouped = group_readings(readings, floor_w)
    if grouped.places.censored.all():
        raise InputError("readings", ALL_BELOW_FLOOR if len(grouped.places) else "none can be used")
    selected = select_model(grouped.places, prior, nearest_m)
    return describe(selected, grouped, np.ones(len(readings), dtype=bool))


def describe(selected: SelectedModel, grouped: GroupedReadings, included: Mask) -> Fit:
    """Report a selected model as a `Fit`.

    `included` marks the readings that the fit covers. Those that it didn't use are listed as set
    aside.
    """
    estimate, places = selected.estimate, selected.places
    problem, model = estimate.problem, estimate.model
    # Maximum likelihood understates the spread of a few places.
    freedom = 10.0 if problem.spread_assumed else problem.freedom
    inflation = 1 + (2 if problem.held_b is None else 1) / freedom
    (of_a, shared), (_, of_b) = (widened_covariance(estimate) * inflation).tolist()
    errors = _ALLOWANCE * float(stdtrit(freedom, 0.975))
    a_interval, b_interval = _intervals(selected, errors * of_a**0.5, errors * of_b**0.5)
    clear = places.number[selected.prediction.clear >= 0.5]
    aside = included & (grouped.outlier | ~np.isin(grouped.place_of, clear))
    choice, spread_db = selected.choice, estimate.spread * math.sqrt(inflation) / DB
    if choice and choice.law_is_wrong:
        spread_db = choice.spread / DB
    curve, curve_errors_db = tabulate(selected, zeros_are_real=grouped.guessed_floor_w is not None)
    return Fit(
        a=model.a,
        b=model.b,
        a_interval=a_interval,
        b_interval=b_interval,
        warnings=(
            *_about_the_shape(selected),
            *_about_the_model(selected, spread_db),
            *_about_the_distances(selected),
            *_about_the_readings(grouped, included, aside),
        ),
        b_held=problem.held_b is not None,
        spread_db=spread_db,
        covariance=(of_a, shared, of_b),
        standard_errors=errors,
        distance_error_m=float(np.median(selected.error_m)),
        error_kind=mode(places.kind.tolist()),
        height_m=float(np.median(places.height_m)),
        span_m=(max(float(places.distance_m.min()), 0.0), max(float(places.distance_m.max()), 0.0)),
        readings=int(included.sum()),
        places=len(places),
        below_floor=int((included & grouped.censored).sum()),
        set_aside=tuple(np.flatnonzero(aside).tolist()),
        shape="curve" if selected.curve else "law",
        curve=curve,
        curve_errors_db=curve_errors_db,
        law_miss_db=choice.law_miss / DB if choice else None,
        curve_miss_db=choice.curve_miss / DB if choice else None,
    )


def _intervals(
    selected: SelectedModel, log_a_reach: float, b_reach: float
) -> tuple[_Interval, _Interval]:
    """The intervals of a and b, given the half-widths for ln a and for b."""
    model, at_m = selected.estimate.model, selected.estimate.problem.reference_m
    factor = math.exp(min(log_a_reach, 50))
    if not selected.b_guessed:
        of_b = max(model.b - b_reach, 0.0), model.b + b_reach
        return (model.a / factor, model.a * factor), of_b
    # Any b may be the true one, with the a that gives the same power where it was measured.
    efficiency, most_b = model.efficiency(at_m), LARGEST_B * at_m
    least_a, most_a = (PowerModel.through(at_m, efficiency, b=b).a for b in (0.0, most_b))
    return (least_a / factor, most_a * factor), (0.0, most_b)


def _about_the_shape(selected: SelectedModel) -> Iterator[str]:
    if (choice := selected.choice) and choice.law_is_wrong:
        remedy = (
            f"a measured curve misses them by {choice.curve_miss / DB:.2f} dB, and takes its place"
            if choice.use_curve
            else "no measured curve is clearly better yet, so measure at more distances"
        )
        yield (
            "the law has the wrong shape for these readings, and misses held-out places by "
            f"{choice.law_miss / DB:.2f} dB; {remedy}"
        )
    if selected.curve and len(rising := rising_places(selected.places)):
        peak_m = selected.places.distance_m[rising[-1]]
        yield (
            f"the power rises with distance up to {peak_m:.3g} m, as between coils that are too "
            "close; a curve can't follow that, so keep stops farther off"
        )
    if (silent_m := silent_from_m(selected.places)) is not None:
        yield f"no power was measured from {silent_m:.3g} m on; keep the range below that"


def _about_the_model(selected: SelectedModel, spread_db: float) -> Iterator[str]:
    problem, model = selected.estimate.problem, selected.estimate.model
    if problem.held_b is not None and not selected.curve:
        yield (
            f"the readings can't tell a from b, so b is held at {model.b:.3g} m and only a is "
            "fitted; measure at more distances, both near and far"
        )
    if problem.spread_assumed:
        yield "too few places to measure the spread, so the intervals assume at least 1 dB"
    if model.efficiency(problem.nearest_m) > 0.999:
        yield (
            f"the fit was limited so that no more power arrives at {problem.nearest_m:.3g} m "
            "than was sent"
        )
    if spread_db > _WIDE_SPREAD_DB:
        yield (
            f"places scatter by {spread_db:.1f} dB around the curve; look for mixed hardware, "
            "or for distances that are less exact than stated"
        )


def _about_the_distances(selected: SelectedModel) -> Iterator[str]:
    stated_m, used_m = np.median(selected.places.error_m), np.median(selected.error_m)
    if not 0.6 * stated_m <= used_m <= 1.5 * stated_m:
        yield (
            f"the distances behave as if their error were {used_m:.2g} m, not the "
            f"stated {stated_m:.2g} m, and were fitted so"
        )
    if ((selected.places.distance_m < 0) & (selected.error_m == 0)).any():
        yield "negative distances with no stated error were taken as 0; give distance_error_m"


def _about_the_readings(grouped: GroupedReadings, included: Mask, aside: Mask) -> Iterator[str]:
    if unusable := (included & (grouped.place_of < 0)).sum():
        yield f"{unusable} of the readings have no transmitted power, or an impossible number"
    if grouped.guessed_floor_w and (included & grouped.censored).any():
        floor = si(grouped.guessed_floor_w, "W")
        yield f"the receiver's floor wasn't given, and seems to be {floor}"
    if aside.sum() > _MANY_ASIDE * included.sum():
        yield f"{aside.sum()} of {included.sum()} readings were set aside as blocked or wild"
