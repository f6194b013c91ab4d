"""The input and the result of a fit."""

import math
from typing import Literal

from msgspec import Struct, field

from controller.calibration.display import fit_html, fit_rows
from controller.model.curve import CurvePoints
from controller.model.elementwise import functions_for
from controller.model.power import PowerModel
from controller.model.rows import Row
from controller.model.text import counted

MEMORY_ROUNDS = 8
"""How many rounds of readings to pass to `review`. Older ones have almost no weight."""

DB = math.log(10) / 10
"""One decibel, as a difference of natural logarithms of power."""

ErrorKind = Literal["added", "gps", "lane"]
"""How a stated distance comes to differ from the true one.

- `added`: noise is added to the true distance.
- `gps`: the vehicle goes where its GPS says, so its true position scatters around the stated one.
- `lane`: the vehicle is held to its line, so the stated position scatters across the line; it
  stops by GPS, so the true position scatters along the line.
"""


class Reading(Struct, frozen=True, gc=False):
    """One measurement: `rx_power_w` arrived at `distance_m` while `tx_power_w` was sent.

    Give `distance_error_m` (1 σ) if the distance is inexact, and one `place` to the readings that
    were taken at one stop, since those share their errors.
    """

    distance_m: float
    """From transmitter to device, height included. Noise may have made it negative."""
    tx_power_w: float
    rx_power_w: float
    distance_error_m: float = 0.0
    """1 σ; of each horizontal axis, for a vehicle's position."""
    error_kind: ErrorKind = "added"
    place: str = ""
    """Names one stop at one device. Without it, successive rows at one distance are one place."""
    device: str = ""
    transmitter: str = ""
    hardware: str = ""
    age_rounds: int = 0
    below_floor: bool = False
    """Whether the receiver said that the power was too low to measure."""
    height_m: float = 0.0
    """The part of the distance that is vertical, which a position's error doesn't touch."""
    overheard: bool = False
    """Whether the stop was meant for other devices."""


class Fit(Struct, frozen=True, kw_only=True):
    """A fitted model, and how far to trust it.

    `model` is what to plan with. `a_interval` and `b_interval` are at 95%, `warnings` says what to
    mend, and `set_aside` has the indices of the readings that were not believed.
    """

    format: int = 1
    a: float
    b: float
    a_interval: tuple[float, float]
    b_interval: tuple[float, float]
    warnings: tuple[str, ...] = ()
    b_held: bool = False
    """Whether the data couldn't tell a from b. The intervals then take a prior's b as given."""
    spread_db: float = 0.0
    """1 σ of the scatter between places, beyond what distance error explains."""
    covariance: tuple[float, float, float] = (0.0, 0.0, 0.0)
    """The variance of ln a, its covariance with b, and the variance of b."""
    standard_errors: float = 1.96
    """How many standard errors an interval reaches to each side; more with few places."""
    distance_error_m: float = 0.0
    """The typical one, as the fit used it."""
    error_kind: ErrorKind = "added"
    height_m: float = 0.0
    span_m: tuple[float, float] = (0.0, 0.0)
    """The least and the greatest distance of the readings."""
    readings: int = 0
    places: int = 0
    below_floor: int = 0
    """How many readings were too weak to measure."""
    set_aside: tuple[int, ...] = ()
    """The indices of the readings that were blocked, wild or unusable."""
    shape: Literal["law", "curve"] = "law"
    """What plans would use: the law, or a measured curve that predicts clearly better."""
    curve: CurvePoints = ()
    """What plans would use, law or not, over the measured distances."""
    curve_errors_db: tuple[float, ...] = ()
    """The standard error at each point of a measured curve."""
    law_miss_db: float | None = None
    """The root mean square by which the law misses held-out places, if a curve was tried too."""
    curve_miss_db: float | None = None
    device_gains: dict[str, float] = field(default_factory=dict)
    """The gain to plan with, for each device that is steadily stronger or weaker than the model."""
    revisit_db: float | None = None
    """1 σ of the scatter between a device's visits, if the rest stays with the place."""

    @property
    def model(self) -> PowerModel:
        """The model to plan with: a and b, and the measured curve if that is the shape."""
        return PowerModel(self.a, self.b, self.curve if self.shape == "curve" else ())

    @property
    def law(self) -> PowerModel:
        return PowerModel(self.a, self.b)

    def log_error(self, distance_m: float) -> float:
        """The standard error of the logarithm of the fitted power."""
        if self.shape == "curve":
            at_m, interp = [point[0] for point in self.curve], functions_for(distance_m).interp
            return DB * float(interp(distance_m, at_m, self.curve_errors_db))
        of_a, shared, of_b = self.covariance
        slope = self.model.log_gradient(distance_m)
        return math.sqrt(max(of_a + 2 * slope * shared + slope**2 * of_b, 0.0))

    def band(self, distance_m: float) -> tuple[float, float]:
        """The interval for the share of the transmitted power that arrives at a distance."""
        centre = self.law.log_uncapped(distance_m)
        if self.shape == "curve":
            centre = math.log(max(self.model.efficiency(distance_m), 1e-300))
        reach = self.standard_errors * self.log_error(distance_m)
        return math.exp(min(centre - reach, 0.0)), math.exp(min(centre + reach, 0.0))

    def rows(self) -> list[Row]:
        """A dict for each point of the fitted curve, for a data frame.

        It has `distance_m`, the `efficiency` (received ÷ sent) that plans would use there, its 95%
        band as `efficiency_low` and `efficiency_high`, and the `law_efficiency` of a and b alone.
        """
        return fit_rows(self)

    def __hash__(self) -> int:
        return hash((self.a, self.b))  # the default would fail on a dict

    def __repr__(self) -> str:
        warnings = counted(len(self.warnings), "warning")
        return f"<Fit of {counted(self.readings, 'reading')}: {self.model}, {warnings}>"

    def _repr_html_(self) -> str:
        return fit_html(self)
