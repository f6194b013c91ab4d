"""Endpoints for the power model: its history, the readings behind it, and pinning it."""

import math

from msgspec import Struct

from controller.calibration import Fit, Reading
from controller.model.power import PowerModel
from controller.model.settings import Positive
from controller.station.console.api.endpoint import Arguments, LimitQuery, Number, ResultBody
from controller.station.daemon import Station
from controller.station.errors import NotFoundError
from controller.station.ledger.records import ModelRecord

_MOST_READINGS = 1500
_CURVE_POINTS = 60
_MODELS_SEARCHED = 50  # how far back to look for the latest fit
_DEFAULT_SPAN_M = (0.5, 10.0)  # of the curve, while there are no readings


class ModelList(ResultBody, frozen=True, kw_only=True):
    """The history of the power model, the latest first. `in_force` is a model's number."""

    in_force: int
    pinned: bool
    models: list[ModelRecord]


class ModelInForce(ResultBody, frozen=True, kw_only=True):
    """The model that is in force after the change."""

    model: ModelRecord
    pinned: bool


class PinRequest(Arguments, frozen=True, kw_only=True):
    """The model to pin.

    Give the number of a `model` in the history, or `a` and `b` for a hardware class. With neither,
    the model in force is pinned.
    """

    model: Number | None = None
    a: Positive | None = None
    b: Positive | None = None
    hardware: str = ""

    def __post_init__(self) -> None:
        if (self.a is None) != (self.b is None) or (self.a and self.model):
            raise ValueError("give either a model's number, or both a and b")
        if self.hardware and self.a is None:
            raise ValueError("hardware goes with a and b")


class HardwareQuery(Arguments, frozen=True, kw_only=True):
    """A class of receiver hardware. The default class has an empty name."""

    hardware: str = ""


class ReadingSample(Struct, frozen=True, kw_only=True):
    """A reading. `share` is received ÷ transmitted power, or 0 below the receiver's floor."""

    device: str
    distance_m: float
    share: float
    set_aside: bool


class CurvePoint(Struct, frozen=True, kw_only=True):
    """Received ÷ transmitted power at one distance, by the model in force and by the latest fit.

    `low` and `high` are the ends of the fit's 95% confidence band.
    """

    distance_m: float
    in_force: float
    fitted: float | None = None
    low: float | None = None
    high: float | None = None


class CalibrationView(ResultBody, frozen=True, kw_only=True):
    """The latest fit for a hardware class, with the data to plot it.

    `readings` counts the readings behind the fit, or all so far if there is no fit. `samples` is an
    even selection of up to 1,500 of them.
    """

    hardware: str
    fit: Fit | None
    readings: int
    samples: list[ReadingSample]
    curve: list[CurvePoint]


def models(station: Station, arguments: LimitQuery) -> ModelList:
    """List the history of a and b, the latest first."""
    record = station.history.station()
    latest = station.history.models(arguments.limit)
    return ModelList(in_force=record.model, pinned=record.pinned, models=latest)


async def pin(station: Station, arguments: PinRequest) -> ModelInForce:
    """Keep a model in force, whatever later fits say."""
    model = PowerModel(arguments.a, arguments.b) if arguments.a and arguments.b else arguments.model
    return ModelInForce(model=await station.pin(model, arguments.hardware), pinned=True)


async def unpin(station: Station) -> ModelInForce:
    """Let a better fit replace the model again."""
    return ModelInForce(model=await station.unpin(), pinned=False)


async def roll_back(station: Station) -> ModelInForce:
    """Go back to the constants that were in force before these, and pin them."""
    return ModelInForce(model=await station.roll_back(), pinned=True)


def calibration(station: Station, arguments: HardwareQuery) -> CalibrationView:
    """Get a hardware class's latest fit and band, up to 1,500 readings, and the model in force."""
    history, hardware = station.history, arguments.hardware
    in_force = history.model().constants.get(hardware)
    if in_force is None:
        raise NotFoundError("hardware", f"the site has no class called {hardware!r}")
    fitted = next((each for each in history.models(_MODELS_SEARCHED) if each.source == "fit"), None)
    fit = fitted.fits.get(hardware) if fitted else None
    samples = _samples(history.readings(fitted.number if fitted else None), hardware, fit)
    return CalibrationView(
        hardware=hardware,
        fit=fit,
        readings=len(samples),
        samples=samples[:: max(math.ceil(len(samples) / _MOST_READINGS), 1)],
        curve=[_curve_point(each, in_force, fit) for each in _distances_m(samples)],
    )


def _samples(readings: list[Reading], hardware: str, fit: Fit | None) -> list[ReadingSample]:
    aside = set(fit.set_aside if fit else ())
    return [
        ReadingSample(
            device=each.device,
            distance_m=each.distance_m,
            share=each.rx_power_w / each.tx_power_w,
            set_aside=index in aside,
        )
        for index, each in enumerate(readings)
        if each.hardware == hardware
    ]


def _distances_m(samples: list[ReadingSample]) -> list[float]:
    """Evenly spaced distances for the curve, reaching a little beyond the readings."""
    seen_m = [each.distance_m for each in samples] or _DEFAULT_SPAN_M
    near_m, far_m = max(0.8 * min(seen_m), 0.01), max(1.1 * max(seen_m), 0.1)
    step_m = (far_m - near_m) / (_CURVE_POINTS - 1)
    return [near_m + index * step_m for index in range(_CURVE_POINTS)]


def _curve_point(distance_m: float, in_force: PowerModel, fit: Fit | None) -> CurvePoint:
    share = in_force.received_w(1.0, distance_m)
    if fit is None:
        return CurvePoint(distance_m=distance_m, in_force=share)
    low, high = fit.band(distance_m)
    fitted = fit.model.received_w(1.0, distance_m)
    return CurvePoint(distance_m=distance_m, in_force=share, fitted=fitted, low=low, high=high)
