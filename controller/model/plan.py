"""A plan: the trips of one round. Its JSON form is the output of `chargefleet plan`."""

from msgspec import Struct


class Delivery(Struct, frozen=True):
    """What one device is to get at one stop."""

    id: str
    distance_m: float
    energy_j: float
    """As the model predicts it for the stop's whole duration."""


class Stop(Struct, frozen=True):
    lat: float
    lon: float
    along_m: float
    """From the start of the itinerary's line."""
    duration_s: float
    devices: tuple[Delivery, ...]


class Trip(Struct, frozen=True):
    """One run of an itinerary on one battery, with its stops in driving order."""

    id: str
    itinerary: str
    stops: tuple[Stop, ...]


class Unserved(Struct, frozen=True):
    id: str
    reason: str
    cause: str = ""
    """For programs: out_of_range, no_transmit_zone, no_vehicle, trip_limit or battery."""


class Plan(Struct, frozen=True, kw_only=True):
    format: int = 1
    algorithm: str
    waste_j: float
    """Movement plus transmitted energy, less the served devices' demand."""
    move_j: float
    loss_j: float
    payload_j: float
    lower_bound_j: float
    """No plan that serves the same devices wastes less."""
    trips: tuple[Trip, ...]
    unserved: tuple[Unserved, ...]
    share_stops: bool = False
    """Whether a stop may charge several devices, in the plan and in its bound."""

    @property
    def gap(self) -> float:
        """How far above the optimum the waste can be, as a fraction of the bound."""
        excess_j = max(self.waste_j - self.lower_bound_j, 0.0)
        return excess_j / max(self.lower_bound_j, 1e-9)
