"""The room that is reserved where a route doubles back."""

import math
import random
from dataclasses import replace

import pytest

from controller.model.geometry import moved
from controller.model.separation import SWING_M
from controller.simulation.hardware.autopilot import ROVER
from controller.simulation.hardware.autopilot.chassis import Chassis
from controller.simulation.world.pose import Pose
from controller.station.traffic.releases import Pace, Wait
from controller.station.traffic.shapes import FlatRoute
from controller.station.traffic.table import Reservation
from tests.station.traffic.layouts import FLAT, ORIGIN, route
from tests.station.traffic.test_table import parked, release, table_of

DEAD_END = (0, 0), (0, 50), (0, 0)


def place(*offset_m):
    return route(offset_m).whole


def driven(corners_m, heading_deg):
    """Where the simulated rover is, ten times a second, as it drives through the corners."""
    chassis = Chassis(Pose(*ORIGIN, heading_deg=heading_deg), ROVER, random.Random(0))
    chassis.drive([Pose(*moved(ORIGIN, *corner)) for corner in corners_m[1:]], 2.0, 0.0)
    tenths = range(math.ceil(10 * chassis.motion.arrival_s))
    return [FLAT.shape([chassis.at(tenth / 10).pose[:2]]) for tenth in tenths]


def test_the_simulated_rover_swings_as_wide_as_the_real_one():
    assert 2.1 < max(abs(each.xy[0, 0]) for each in driven(DEAD_END, 0)) < 2.3


@pytest.mark.parametrize("seed", range(10))
def test_the_simulated_rover_stays_near_its_line_or_within_the_room_for_a_turn(seed):
    rng = random.Random(seed)
    corners_m = [(0, 0), *((rng.uniform(-15, 15), rng.uniform(-15, 15)) for _ in range(4))]
    reserved = route(*corners_m).whole
    assert all(reserved.near(each, 1.2) for each in driven(corners_m, rng.uniform(0, 360)))


@pytest.mark.parametrize(
    ("after_m", "has_room"),
    [
        ([(0, 0)], True),
        ([(0, 50), (0, 50), (0, 0)], True),
        ([(1, 50), (1, 0)], True),
        ([(0, 90)], False),
        ([(5, 50), (5, 0)], False),
    ],
)
def test_only_a_route_that_doubles_back_has_room_beside_it(after_m, has_room):
    assert route((0, 0), (0, 50), *after_m).whole.near(place(-4, 50), 2) == has_room


def test_a_rover_has_room_to_turn_at_its_start_and_a_drone_needs_none():
    points = [ORIGIN, moved(ORIGIN, 0, 50)]
    assert FlatRoute(points, FLAT).whole.near(place(0, -4), 2)
    assert not FlatRoute(points, FLAT, flies=True).whole.near(place(0, -4), 2)


def test_a_rover_halts_before_its_turn_until_the_one_beside_that_has_passed():
    table = table_of(
        a=Reservation(route(*DEAD_END), to_m=0),
        b=Reservation(route((4, 20), (4, 90)), from_m=29, to_m=31),
    )
    while (answer := release(table, "a")) != Wait("b"):
        assert answer < 49
    table.put("b", replace(table.reservations["b"], from_m=60, to_m=math.inf))
    assert release(table, "a") > 56


@pytest.mark.parametrize(
    ("place_m", "stranded", "blocker"),
    [((3, 50), True, "b"), ((4.5, 50), True, None), ((3, 50), False, None), ((3, 0), True, "b")],
)
def test_a_parked_vehicle_blocks_a_turn_only_if_it_is_stranded(place_m, stranded, blocker):
    table = table_of(b=replace(parked(*place_m), stranded=stranded))
    assert table.blocker_of("a", Reservation(route(*DEAD_END), to_m=0), ()) == blocker


AHEAD = {
    "stranded on the line": replace(parked(0, 50), stranded=True),
    "stranded beside it": replace(parked(2.5, 50), stranded=True),
    "parked on the line": parked(0, 50),
    "halted on a trip": Reservation(route((0, 20), (0, 50), (40, 50)), from_m=30, to_m=30),
}


@pytest.mark.parametrize("ahead", AHEAD)
@pytest.mark.parametrize("start_m", range(5))
def test_a_rover_that_is_called_off_behind_another_has_room_to_turn_back(ahead, start_m):
    lane = route((0, start_m), (0, 90))
    table = table_of(a=Reservation(lane, to_m=0), b=AHEAD[ahead])
    while release(table, "a", Pace(0.05, ())) != Wait("b"):
        assert table.reservations["a"].claim, "it was let past"
    halt_m = 0, start_m + table.reservations["a"].to_m
    other = table.reservations["b"].halt[0]
    table.put("b", replace(parked(*other.xy[0]), stranded=True))
    assert table.blocker_of("a", Reservation(route(halt_m, (0, 0)), stranded=True), ()) is None
    assert not other.near(place(*halt_m), 2 + SWING_M)


def test_rovers_that_pass_each_other_could_both_stop_and_turn():
    table = table_of(b=Reservation(route((4, -50), (4, 90)), from_m=70, to_m=80))
    assert table.blocker_of("a", Reservation(route((0, 0), (0, 50))), ()) == "b"
