"""The parameters of the simulated world, which the product is never told."""

from dataclasses import dataclass, replace

from controller.model.power import PowerModel
from controller.simulation.world.laws import TrueLaw

RTK_M = 0.1
"""The largest error that an RTK fix states."""


@dataclass(frozen=True, kw_only=True)
class ReadingErrors:
    """How the readings of received power differ from the truth. By default they don't."""

    interval_s: float = 0.0
    """The time between a device's readings; 0 for one whenever the transmitter is asked."""
    noise_db: float = 0.0
    """The standard deviation of each reading."""
    missing: float = 0.0
    """The share of readings that never arrive."""
    scale: float = 1.0
    """A factor on every reading: 1000 for milliwatts that are taken as watts."""


@dataclass(frozen=True)
class GroundTruth:
    """The true power law and the sizes of the random errors, with the seed that draws them.

    `gps_error_m` is the standard deviation on each axis, and `fading_db` that between places.
    """

    model: PowerModel
    gps_error_m: float = 0.0
    fading_db: float = 0.0
    seed: int = 0
    law: TrueLaw = "square"
    survey_error_m: float = 0.0
    """How far devices are from their listed places: the standard deviation on each axis."""
    gps_understated: float = 1.0
    """The true GPS error, as a multiple of what the receiver states."""
    stock_rover: bool = False
    """Whether rovers have ArduPilot's default parameters, which stop them less exactly."""
    readings: ReadingErrors = ReadingErrors()
    missed_departures: float = 0.0
    """The share of a timetable's departures on which the driver does not leave."""

    @property
    def stated_gps_error_m(self) -> float:
        return self.gps_error_m / self.gps_understated


def in_the_field(truth: GroundTruth) -> GroundTruth:
    """`truth` with consumer GPS, 3 dB of scatter, a reading a second and stock rovers.

    Drivers miss one departure in twenty.
    """
    readings = replace(truth.readings, interval_s=1.0)
    truth = replace(truth, readings=readings, missed_departures=0.05)
    return replace(truth, gps_error_m=1.5, fading_db=3.0, stock_rover=True)
