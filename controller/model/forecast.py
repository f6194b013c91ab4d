"""A forecast: the rounds of the coming days. Its JSON is the output of `chargefleet forecast`."""

from msgspec import Struct
from msgspec.structs import asdict

from controller.model.displays import forecast_html
from controller.model.gap import gap
from controller.model.plan import Trip
from controller.model.rows import Row
from controller.model.text import counted, si
from controller.model.units import HOUR_S, KILOWATT_HOUR_J


class ForecastRound(Struct, frozen=True):
    """The trips of one day, the most urgent first. Days count from 0."""

    day: int
    trips: tuple[Trip, ...]


class ForecastDay(Struct, frozen=True, kw_only=True):
    """What one day costs, and the levels at its end, as shares of the devices' capacities."""

    trips: int
    vehicle_s: float
    move_j: float
    transmitted_j: float
    stored_j: float
    lowest_level: float
    median_level: float
    low: int
    """How many devices are below their minimum, the flat ones included."""
    flat: int


class LowDevice(Struct, frozen=True, kw_only=True):
    """A device that ends at least one day below its minimum."""

    id: str
    first_low_day: int
    low_days: int
    first_flat_day: int | None
    flat_days: int
    warned_day: int | None
    """When the policy first said that it would fall behind; None if it didn't foresee that."""
    reason: str


class Forecast(Struct, frozen=True, kw_only=True):
    """What a policy sends over some days, what that costs, and which devices run low."""

    format: int = 1
    days: int
    policy: str
    waste_j: float
    """Movement plus transmitted energy, less what the devices store."""
    lower_bound_j: float
    """No schedule that keeps the devices as well wastes less, even if it knows every drain."""
    spent_j: float
    """Movement plus transmitted energy."""
    move_j: float
    stored_j: float
    trips: int
    vehicle_s: float
    """The trips' durations added up, with their turnarounds."""
    low_days: int
    """Device-days that end below the minimum, the flat ones included."""
    flat_days: int
    low_devices: tuple[LowDevice, ...]
    """Those that go flat come first, and then the soonest."""
    daily: tuple[ForecastDay, ...]
    rounds: tuple[ForecastRound, ...]

    @property
    def loss_j(self) -> float:
        """Transmitted energy, less what the devices store."""
        return self.waste_j - self.move_j

    @property
    def gap(self) -> float:
        """How far above the optimum the waste can be, as a fraction of the bound."""
        return gap(self.waste_j, self.lower_bound_j, self.stored_j)

    def rows(self) -> list[Row]:
        """A dict for each day, for a data frame: `day`, and the fields of its `ForecastDay`."""
        return [{"day": day, **asdict(each)} for day, each in enumerate(self.daily)]

    def __repr__(self) -> str:
        totals = f"{counted(self.trips, 'trip')}, waste {si(self.waste_j, 'J')}"
        low = counted(len(self.low_devices), "device")
        return f"<Forecast of {counted(self.days, 'day')} by {self.policy}: {totals}, {low} low>"

    def _repr_html_(self) -> str:
        return forecast_html(self)


def hours(duration_s: float) -> str:
    """A total of time in hours, such as `1,250 h` or `0.25 h`."""
    return f"{_three_digits(duration_s / HOUR_S)} h"


def kilowatt_hours(energy_j: float) -> str:
    """Energy as it is paid for, such as `82.4 kWh`."""
    return f"{_three_digits(energy_j / KILOWATT_HOUR_J)} kWh"


def _three_digits(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
