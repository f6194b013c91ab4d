"""Homes have room for GPS without RTK, or the user is told where to move them."""

import random
from dataclasses import replace

import pytest

from controller import Itinerary, load_site
from controller.examples import example_folder
from controller.model.geometry import distance_m
from controller.model.settings import Traffic
from controller.model.site import Vehicle
from controller.simulation.system.fleet import fleet_for, starting_places
from controller.station.traffic.parking import crowded_homes
from tests.simulation.sites import from_lane_start, lane

FIELD_M, RTK_M = 1.5, 0.02
GRID = [[(30, 25), (30, 45)], [(0, 0), (60, 0)], *([(x, 0), (x, 70)] for x in range(0, 70, 10))]


def drawn(lines, *vehicles):
    site = lane()
    itineraries = tuple(
        Itinerary(
            f"line-{n}", tuple(from_lane_start(*p) for p in line), site.itineraries[0].charger
        )
        for n, line in enumerate(lines)
    )
    return replace(site, itineraries=itineraries, vehicles=vehicles)


def scribbles(seed):
    chance = random.Random(seed)
    return [[(chance.uniform(0, 70), chance.uniform(0, 70)) for _ in range(3)] for _ in range(3)]


def parked(name, east_m, north_m, only=None):
    return Vehicle(name, only and frozenset(only), home=from_lane_start(east_m, north_m))


def with_homes(site, homes):
    fleet = (replace(each, home=homes.get(each.id, each.home)) for each in fleet_for(site))
    return replace(site, vehicles=tuple(fleet))


def as_the_crew_parks(site):
    return with_homes(site, starting_places(site, fleet_for(site), FIELD_M))


@pytest.mark.parametrize("name", ["garden", "orchard", "farm", "lab"])
def test_no_packaged_site_has_a_home_that_is_too_near_in_the_field(name):
    site = load_site(example_folder(name) / "site.toml")
    assert crowded_homes(as_the_crew_parks(site), FIELD_M) == []


@pytest.mark.parametrize("lines", [GRID, *map(scribbles, range(4))])
def test_the_crew_finds_room_for_vehicles_that_state_no_home(lines):
    site = drawn(lines, *map(Vehicle, "abc"))
    assert crowded_homes(as_the_crew_parks(site), FIELD_M) == []


def test_a_home_that_suits_rtk_is_too_near_without_it():
    site = drawn([[(0, 0), (60, 0)]], parked("near", 30, -5), parked("far", 0, 12))
    assert crowded_homes(site, RTK_M) == []
    assert crowded_homes(replace(site, traffic=Traffic(separation_m=0)), FIELD_M) == []
    [home] = crowded_homes(site, FIELD_M)
    assert (home.vehicle, home.passer) == ("near", "far")
    assert (home.distance_m, home.least_m) == pytest.approx((5, 8.36), abs=0.02)
    assert distance_m(home.move.to, site.vehicles[0].home) == pytest.approx(7, abs=0.05)
    assert home.move.north_m < -6


def test_a_home_may_be_beside_a_line_that_no_other_vehicle_drives():
    lines = [(0, 0), (60, 0)], [(0, 50), (60, 50)]
    site = drawn(lines, parked("a", 0, 1, ["line-0"]), parked("b", 0, 49, ["line-1"]))
    assert crowded_homes(site, FIELD_M) == []


@pytest.mark.parametrize("seed", range(4))
def test_the_suggested_moves_together_leave_no_home_too_near(seed):
    lines = scribbles(seed)
    east_m, north_m = lines[0][0]
    site = drawn(lines, *(parked(f"v{n}", east_m + 3 * n, north_m) for n in range(3)))
    crowded = crowded_homes(site, FIELD_M)
    assert len(crowded) == 3
    moved = with_homes(site, {each.vehicle: each.move.to for each in crowded})
    assert crowded_homes(moved, FIELD_M) == []
