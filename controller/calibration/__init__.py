"""Fits the law's a and b and a measured curve to readings, and decides when to adopt a new fit.

In the order of the work:

    reading_checks.py   refuses readings of the wrong types
    places.py           groups the readings into places, the independent observations
    likelihood.py       the statistical model, with `quadrature.py` and `distance_prior.py`
    estimate.py         its maximum a posteriori estimate and covariance
    model_selection.py  whether to hold b, and how large the distance error is
    shape_choice.py     the law against `measured_curve.py`, which is a monotone `spline.py`
    fitting.py          `calibrate`, with intervals, warnings and the points of `tabulation.py`
    adoption.py         `review`, the refit after a round, with `residuals.py` and `own_gains.py`
    corroboration.py    holds back a large step that nothing bears out
    margins.py          how much to lengthen timed stops, given a fit

`records.py` has the input and the result of a fit. `plot.py` draws one for a file, and `display.py`
for a notebook.

A level is ln(received ÷ sent power) throughout.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from controller.calibration.records import MEMORY_ROUNDS, Fit, Reading

if TYPE_CHECKING:
    from controller.calibration.adoption import Review, Verdict, review
    from controller.calibration.fitting import calibrate
    from controller.calibration.margins import Margin, margin, timed_yield
else:

    def __getattr__(name: str) -> object:
        # On demand, so that reading a ledger's fits loads no SciPy.
        for module in ("adoption", "fitting", "margins") if name in __all__ else ():
            if found := getattr(import_module(f"{__name__}.{module}"), name, None):
                return found
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


__all__ = [
    "MEMORY_ROUNDS",
    "Fit",
    "Margin",
    "Reading",
    "Review",
    "Verdict",
    "calibrate",
    "margin",
    "review",
    "timed_yield",
]
