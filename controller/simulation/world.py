"""The physical truth: where things are, and how much energy really arrives.

Nothing here is the product's arithmetic. The product learns of this world only through the bytes
that the simulated GPS, autopilot and transmitter put on their ports.
"""

import asyncio
import math
import random
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np
from pyproj import Geod
from scipy.spatial import KDTree

from controller.messages.down import Schedule, ScheduledStop
from controller.model.power import PowerModel
from controller.model.site import Itinerary, Site
from controller.simulation.pose import Pose

GPS_MEMORY_S = 60.0  # a receiver's error drifts over about this long
REACH = 1.5  # a receiver still wakes at this multiple of the range that plans keep to
_STANDING_M_S = 0.1
_SAME_PLACE_M = 0.25  # fading is fixed by the place, and changes over about a wavelength

_WGS84 = Geod(ellps="WGS84")


@dataclass(frozen=True)
class Truth:
    """What is really so. `gps_error_m` is 1 σ on each axis, and `fading_db` 1 σ between places."""

    model: PowerModel
    gps_error_m: float = 0.0
    fading_db: float = 0.0
    seed: int = 0


Aim = tuple[Schedule, int]
"""A schedule, and the index of one of its stops."""


@dataclass
class Emission:
    """One stretch for which a transmitter was truly on."""

    vehicle: str
    aim: Aim | None
    """What the agent claimed to be doing. Only the referee cares."""
    pose: Pose
    power_w: float
    start_s: float
    on_s: float = 0.0
    top_speed_m_s: float = 0.0
    delivered_j: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))

    @property
    def stop(self) -> ScheduledStop | None:
        if self.aim is None or self.aim[1] >= len(self.aim[0].stops):
            return None
        return self.aim[0].stops[self.aim[1]]


class World:
    def __init__(self, site: Site, truth: Truth) -> None:
        self.site = site
        self.truth = truth
        self.emissions: list[Emission] = []
        self._index = KDTree(
            [_earth_centred(d.lat, d.lon) for d in site.devices] or np.empty((0, 3))
        )

    def field_w(self, pose: Pose, itinerary: Itinerary) -> dict[str, float]:
        """What each device within reach receives from a charger at `pose`, before fading."""
        site, charger = self.site, itinerary.charger
        models = (site.model, *site.hardware.values())
        reach_m = REACH * max(site.range_of(model, charger.power_w) for model in models)
        received_w = {}
        for index in sorted(self._index.query_ball_point(_earth_centred(*pose[:2]), reach_m)):
            device = site.devices[index]
            ground_m = _WGS84.inv(pose.lon, pose.lat, device.lon, device.lat)[2]
            a, b = self._constants(site.hardware_of(itinerary, device))
            share = a / (math.hypot(ground_m, pose.height_m) + b) ** 2
            received_w[device.id] = charger.power_w * share
        return received_w

    def _constants(self, hardware: str) -> tuple[float, float]:
        """Every hardware class is as wrong as the default one."""
        true, believed, own = self.truth.model, self.site.model, self.site.model_of(hardware)
        return own.a * true.a / believed.a, max(own.b + true.b - believed.b, 1e-3)


class Body:
    """A vehicle in the world.

    `guided` says where the vehicle's own guidance has put it. One that steers by GPS is truly off
    by its receiver's error, and one that is held to a lane is truly there.
    """

    def __init__(self, world: World, name: str, guided: Callable[[], Pose]) -> None:
        self.name = name
        self.itinerary = world.site.itineraries[0]
        """What it is equipped for."""
        self._guided = guided
        self._error = _Drift(world.truth.gps_error_m, f"gps {world.truth.seed} {name}")
        self._steering_error_m = (0.0, 0.0)

    def true_pose(self) -> Pose:
        pose = self._guided()
        if self.itinerary.charger.steering == "lane":
            return pose
        if pose.speed_m_s > _STANDING_M_S:  # at rest the fix wanders, but the vehicle doesn't
            self._steering_error_m = self._error.now_m()
        return _shifted(pose, -self._steering_error_m[0], -self._steering_error_m[1])

    def gps_pose(self) -> Pose:
        return _shifted(self.true_pose(), *self._error.now_m())


class Antenna:
    """What a body's transmitter is wired to. It keeps the world's account of energy."""

    def __init__(
        self, world: World, body: Body, aim: Callable[[], Aim | None] = lambda: None
    ) -> None:
        self._world = world
        self._aim = aim
        self._body = body
        self._chance = random.Random(f"fading {world.truth.seed} {body.name}")
        self._emission: Emission | None = None
        self._pose: Pose | None = None
        self._faded_at = (math.inf, math.inf, math.inf)
        self._fading: dict[str, float] = {}
        self._received_w: dict[str, float] = {}

    def switched(self, on: bool) -> None:
        self._account()
        if not on:
            self._emission = None
        elif self._emission is None:
            body = self._body
            power_w = body.itinerary.charger.power_w
            self._emission = Emission(body.name, self._aim(), body.true_pose(), power_w, _now_s())
            self._world.emissions.append(self._emission)
            self._pose = None
            self._account()

    def received_w(self) -> Mapping[str, float]:
        self._account()
        return self._received_w if self._emission else {}

    def _account(self) -> None:
        emission = self._emission
        if emission is None:
            return
        elapsed_s = _now_s() - emission.start_s - emission.on_s
        emission.on_s += elapsed_s
        for device, power_w in self._received_w.items():
            if elapsed_s > 0:
                emission.delivered_j[device] += power_w * elapsed_s
        pose = self._body.true_pose()
        emission.top_speed_m_s = max(emission.top_speed_m_s, pose.speed_m_s)
        if self._pose is None or pose[:3] != self._pose[:3]:
            self._pose = pose
            self._received_w = self._faded_w(pose, emission.power_w)

    def _faded_w(self, pose: Pose, sent_w: float) -> dict[str, float]:
        here = _earth_centred(pose.lat, pose.lon)
        if math.dist(here, self._faded_at) > _SAME_PLACE_M:
            self._faded_at, self._fading = here, {}
        field_w = self._world.field_w(pose, self._body.itinerary)
        for device in field_w:
            if device not in self._fading:
                fade_db = self._chance.gauss(0, self._world.truth.fading_db)
                self._fading[device] = 10 ** (fade_db / 10)
            field_w[device] *= self._fading[device]
        excess = max(sum(field_w.values()) / sent_w, 1.0)  # no more arrives than is sent
        return {device: power_w / excess for device, power_w in field_w.items()}


class _Drift:
    """An error east and north that is correlated in time: a Gauss-Markov process."""

    def __init__(self, sigma_m: float, seed: str) -> None:
        self._sigma_m = sigma_m
        self._chance = random.Random(seed)
        self._second = -math.inf
        self._error_m = (0.0, 0.0)

    def now_m(self) -> tuple[float, float]:
        second = _now_s() // 1
        if self._sigma_m and second > self._second:
            kept = math.exp((self._second - second) / GPS_MEMORY_S)
            fresh_m = self._sigma_m * math.sqrt(1 - kept**2)
            east_m, north_m = (kept * e + self._chance.gauss(0, fresh_m) for e in self._error_m)
            self._second, self._error_m = second, (east_m, north_m)
        return self._error_m


def _now_s() -> float:
    return asyncio.get_running_loop().time()


def _shifted(pose: Pose, east_m: float, north_m: float) -> Pose:
    if east_m == north_m == 0:
        return pose
    bearing = math.degrees(math.atan2(east_m, north_m))
    lon, lat, _ = _WGS84.fwd(pose.lon, pose.lat, bearing, math.hypot(east_m, north_m))
    return Pose(lat, lon, *pose[2:])


def _earth_centred(lat: float, lon: float) -> tuple[float, float, float]:
    """On a sphere, which is good enough to find neighbours."""
    across_m, angle = _WGS84.a * math.cos(math.radians(lat)), math.radians(lon)
    up_m = _WGS84.a * math.sin(math.radians(lat))
    return across_m * math.cos(angle), across_m * math.sin(angle), up_m
