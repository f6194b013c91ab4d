"""The ways that a self-driving vehicle takes between its home and an itinerary."""

from msgspec import Struct

from controller.model.geometry import LatLon, Position

MAX_APPROACH_M = 20.0
"""How far a ground vehicle may go straight to reach a line, unless a setting says otherwise."""
AT_HOME_M = 3.0
"""How near its home a vehicle counts as there. A stock rover stops up to 2 m from its waypoint."""


class Ways(Struct, frozen=True, kw_only=True):
    """The way out to an itinerary's first point, and the way back from its last one to a home.

    A trip that only goes home has no way `out`, and `back` is the whole of it.
    """

    out: tuple[Position, ...]
    back: tuple[Position, ...]
    out_m: float
    back_m: float
    move_j: float
    """What driving both costs."""
    battery_j: float
    """The part of `move_j` that the trip's battery pays."""

    @property
    def length_m(self) -> float:
        return self.out_m + self.back_m

    @property
    def home(self) -> LatLon:
        return self.back[-1]

    def around(self, route: tuple[LatLon, ...]) -> tuple[LatLon, ...]:
        """The whole line that is driven for a trip on this route."""
        return self.out[:-1] + route + self.back[1:] if self.out else self.back
