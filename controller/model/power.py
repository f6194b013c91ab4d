"""The power law: received power = a·P / (d + b)²."""

import math

from msgspec import Struct


class PowerModel(Struct, frozen=True):
    """The two constants of the power law: `a` in m² and `b` in m."""

    a: float
    b: float

    def received_w(self, power_w: float, distance_m: float) -> float:
        return self.a * power_w / (distance_m + self.b) ** 2

    def range_m(self, power_w: float, min_received_w: float) -> float:
        """Where received power falls to the threshold; negative if it is never met."""
        return math.sqrt(self.a * power_w / min_received_w) - self.b
