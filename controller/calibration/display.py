"""A fit as the rows of a table, and as it shows itself in a notebook."""

import math
from typing import TYPE_CHECKING

from controller.model.notebook import beside, card, facts, table
from controller.model.rows import Row
from controller.model.sketches import COLOURS, SketchCurve, sketch_plot
from controller.model.text import counted

if TYPE_CHECKING:
    from controller.calibration.records import Fit

_STEPS = 60
_DEEPEST_DB = 30.0  # how far below the curve its band is drawn


def fit_rows(fit: "Fit") -> list[Row]:
    rows: list[Row] = []
    for distance_m, efficiency in fit.curve:
        low, high = fit.band(distance_m)
        rows.append(
            {
                "distance_m": float(distance_m),
                "efficiency": float(efficiency),
                "efficiency_low": low,
                "efficiency_high": high,
                "law_efficiency": float(fit.law.efficiency(distance_m)),
            }
        )
    return rows


def fit_html(fit: "Fit") -> str:
    held = "held" if fit.b_held else "95%: {:.3g} to {:.3g}".format(*fit.b_interval)
    known = {
        "a": "{:.4g} m² (95%: {:.3g} to {:.3g})".format(fit.a, *fit.a_interval),
        "b": f"{fit.b:.4g} m ({held})",
        "plans would use": "a measured curve" if fit.shape == "curve" else "the law",
        "spread": f"{fit.spread_db:.1f} dB",
        "distances": "{:.3g} to {:.3g} m".format(*fit.span_m),
        "set aside": counted(len(fit.set_aside), "reading"),
    }
    return card(
        f"Fit of {counted(fit.readings, 'reading')} at {counted(fit.places, 'place')}",
        beside(facts(known), _plot(fit)),
        table(["warnings"], [[each] for each in fit.warnings]),
    )


def _plot(fit: "Fit") -> str:
    """The model and its band over the measured distances, as far as any power arrives."""
    near_m, far_m = fit.span_m
    model = fit.model
    steps = (near_m + (far_m - near_m) * step / _STEPS for step in range(_STEPS + 1))
    distances_m = [each for each in steps if model.efficiency(each) > 0]
    curve = [(each, _db(model.efficiency(each))) for each in distances_m]
    low = [(at_m, max(_db(fit.band(at_m)[0]), db - _DEEPEST_DB)) for at_m, db in curve]
    high = [(at_m, _db(fit.band(at_m)[1])) for at_m in distances_m]
    series = [SketchCurve("95% band", COLOURS[0], high, low), SketchCurve("fit", COLOURS[0], curve)]
    if fit.shape == "curve":
        law = [(each, _db(fit.law.efficiency(each))) for each in distances_m]
        series.append(SketchCurve("law", COLOURS[1], law))
    return sketch_plot(series, "distance (m)", "Received ÷ sent (dB)")


def _db(efficiency: float) -> float:
    return 10 * math.log10(max(efficiency, 1e-300))
