"""When a parked vehicle counts as away from its home, and as stranded there."""

import random

import msgspec
import pytest

from controller.messages.up import Location
from controller.model.geometry import moved
from controller.station.dispatch.fleet import VehicleSession
from controller.station.traffic.occupancy import starting_from
from controller.station.traffic.table import Reservation
from tests.station.traffic.layouts import ORIGIN, route
from tests.station.traffic.test_fix_errors import POOR_M
from tests.station.traffic.test_freeing import heartbeat_at, occupancy_on_trip

AT_HOME, DISPLACED, STRANDED = (False, False), (True, False), (True, True)


class ParkedRover:
    """A rover whose trip north from its home has ended after `along_m`, or at home if None."""

    def __init__(self, along_m, error_m=0.02):
        self.occupancy, self.record = occupancy_on_trip()
        self.error_m, self.now_s, self.home = error_m, 0.0, ORIGIN
        self.seen_at(0, along_m or 0)
        self.occupancy.end(self.record, arrived=along_m is None)
        self.seen_at(0, along_m or 0)

    def seen_at(self, *offset_m):
        """Its state in the table, once it has stood for a while with this fix."""
        lat, lon = moved(ORIGIN, *offset_m)
        fix = Location(lat=lat, lon=lon, accuracy_m=self.error_m)
        self.record.heartbeat = msgspec.structs.replace(heartbeat_at(0), location=fix)
        for _ in range(2):
            self.now_s += 10
            self.occupancy.on_heartbeat(self.record, self.record.heartbeat, self.now_s)
            self.occupancy.compare_with_home(self.record, self.home)
        own = self.occupancy.table.reservations["ann"]
        return own.displaced, own.stranded


@pytest.mark.parametrize(("along_m", "state"), [(2, AT_HOME), (4, STRANDED), (40, STRANDED)])
def test_a_trip_that_ends_early_strands_a_vehicle_unless_it_is_at_home(along_m, state):
    assert ParkedRover(along_m).seen_at(0, along_m) == state


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("ended_m", "north_m", "state"), [(40, 40, STRANDED), (None, 40, DISPLACED)]
)
def test_a_wandering_fix_changes_nothing(seed, ended_m, north_m, state):
    rover, rng, places = ParkedRover(ended_m, POOR_M), random.Random(seed), set()
    for _ in range(500):
        assert rover.seen_at(rng.gauss(0, POOR_M), rng.gauss(north_m, POOR_M)) == state
        places.add(rover.record.held.position)
    assert len(places) > 1


def test_a_vehicle_that_was_last_heard_at_home_is_stranded_where_it_turns_up():
    assert ParkedRover(0).seen_at(0, 40) == STRANDED


def test_a_vehicle_stays_stranded_wherever_a_pilot_takes_it_but_home():
    rover = ParkedRover(40)
    assert [rover.seen_at(*at) for at in ((30, 40), (4, 0), (2, 0))] == [STRANDED] * 2 + [AT_HOME]


def test_one_fix_that_seems_at_home_does_not_end_a_stranding_for_good():
    rover = ParkedRover(6, POOR_M)
    assert [rover.seen_at(0, north_m) for north_m in (1, 6)] == [AT_HOME, STRANDED]


def test_a_trip_that_ends_before_its_first_release_strands_nobody():
    rover = ParkedRover(None, POOR_M)
    rover.seen_at(0, 6)
    rover.occupancy.begin(rover.record, "next", Reservation(route((0, 6), (0, 0)), to_m=0))
    rover.occupancy.end(rover.record, arrived=False)
    assert rover.seen_at(0, 6) == AT_HOME


def test_a_vehicle_is_displaced_once_it_is_surely_away_and_until_it_is_back():
    rover = ParkedRover(None, POOR_M)
    states = [rover.seen_at(east_m, 0) for east_m in (7, 12, 6, 0)]
    assert states == [AT_HOME, DISPLACED, DISPLACED, AT_HOME]


def test_a_new_home_where_it_stands_ends_a_stranding():
    rover = ParkedRover(40)
    rover.home = moved(ORIGIN, 0, 40)
    assert rover.seen_at(0, 40) == AT_HOME


def test_a_cleared_vehicle_is_no_longer_stranded():
    rover = ParkedRover(40)
    rover.occupancy.forget(rover.record)
    assert rover.seen_at(3, 40) == DISPLACED


def test_a_vehicle_is_still_stranded_while_its_next_trip_waits_and_after_a_restart():
    rover = ParkedRover(40)
    for _ in range(2):
        own = starting_from(rover.record.held, Reservation(route((0, 40), (0, 0)), to_m=0))
        rover.occupancy.begin(rover.record, "home", own)
        assert rover.seen_at(0, 40) == STRANDED


@pytest.mark.parametrize(("along_m", "at_home"), [(2, True), (6, False)])
def test_a_vehicle_that_others_wait_for_can_be_ordered_home_though_its_fix_is_near(
    along_m, at_home
):
    rover = ParkedRover(along_m, POOR_M)
    rover.record.home = Location(lat=ORIGIN[0], lon=ORIGIN[1], accuracy_m=POOR_M)
    assert VehicleSession(rover.record).is_at_home == at_home
