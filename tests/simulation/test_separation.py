"""The referee's checks of distance and deadlock, and the simulator's own closest approach."""

import asyncio
from dataclasses import replace

import msgspec
import pytest

from controller.model.settings import Traffic
from controller.model.site import Vehicle
from controller.simulation.demo.run import run_rounds
from controller.simulation.referee.evidence import gather_evidence
from controller.simulation.referee.separation import deadlocks
from controller.simulation.world.approaches import closest_approaches
from controller.simulation.world.pose import Pose
from controller.simulation.world.truth import GroundTruth
from controller.simulation.world.world import World
from controller.station.dispatch import separation
from controller.station.traffic import shapes, table
from controller.station.traffic.releases import Wait
from controller.station.traffic.table import ReservationTable
from tests.simulation.sites import MODEL, ORIGIN, from_lane_start, lane
from tests.support.simulation import one_round, run_simulation

KEPT_CLEAR = "kept clear of each other"


def dead_end(aside_m=4.0):
    """One lane that needs two trips, and two rovers that park by its mouth."""
    site = lane((ORIGIN, from_lane_start(20)), [(8, 3.0), (18, 3.0)], battery_j=800.0)
    homes = {"ann": from_lane_start(-4, aside_m), "bob": from_lane_start(-4, -aside_m)}
    return replace(site, vehicles=tuple(Vehicle(name, home=at) for name, at in homes.items()))


def test_two_rovers_share_a_dead_end_and_keep_their_distance():
    outcome = one_round(dead_end())
    assert outcome.kept_promises, outcome.breaches
    assert outcome.rounds[0].closest_m >= Traffic().separation_m


def test_the_referee_sees_rovers_that_the_station_fails_to_keep_apart(monkeypatch):
    monkeypatch.setattr(separation.Separation, "_covers", lambda *_: False)
    outcome = one_round(dead_end())
    assert outcome.rounds[0].closest_m < 1
    assert "ann and bob were" in outcome.breaches[KEPT_CLEAR][0]


def turn_beside_a_stop():
    """Ann's lane ends 3.1 m beside the place on Bob's where he makes a long stop."""
    site = lane((ORIGIN, from_lane_start(30)), [(25, -3.0), (30, 7.0)])
    (line,), (near, far) = site.itineraries, site.devices
    back = replace(line, points=(*line.points, from_lane_start(0, 0.1)))
    corners_m = (45, 3.1), (20, 3.1), (20, 15), (45, 15), (45, 3.1)
    beside = replace(line, id="beside", points=tuple(from_lane_start(*at) for at in corners_m))
    vehicles = (
        Vehicle("ann", frozenset({"line"}), home=from_lane_start(-5)),
        Vehicle("bob", frozenset({"beside"}), home=from_lane_start(50, 3.1)),
    )
    devices = near, msgspec.structs.replace(far, demand_j=60.0)
    return replace(site, itineraries=(back, beside), devices=devices, vehicles=vehicles)


def test_a_rover_waits_for_room_to_turn():
    outcome = one_round(turn_beside_a_stop())
    assert outcome.kept_promises, outcome.breaches
    assert outcome.rounds[0].closest_m >= Traffic().separation_m


def test_the_referee_sees_a_rover_swing_into_another_if_it_is_given_no_room(monkeypatch):
    monkeypatch.setattr(shapes, "turns_of", lambda *_: [])
    monkeypatch.setattr(table, "moving_margin_m", lambda **_: 1.0)
    assert "ann and bob were" in one_round(turn_beside_a_stop()).breaches[KEPT_CLEAR][0]


def test_rovers_that_are_parked_with_no_room_to_turn_still_do_their_round():
    outcome = one_round(dead_end(aside_m=1.5))
    assert outcome.rounds[0].full == 2


def test_the_referee_sees_a_deadlock(monkeypatch):
    def wait_for_the_other(table: ReservationTable, name, *_):
        return Wait(next(other for other in table.reservations if other != name))

    async def play(simulation):
        await simulation.dispatch()
        await asyncio.sleep(370)
        return list(deadlocks(await gather_evidence(simulation, [])))

    monkeypatch.setattr(separation, "next_release", wait_for_the_other)
    (breach,) = run_simulation(dead_end(), play)
    assert breach.startswith("ann, bob waited")


def test_one_vehicle_has_no_closest_approach():
    site = lane((ORIGIN, from_lane_start(8)), [(5, 1.0)])
    outcome = run_simulation(site, lambda simulation: run_rounds(simulation, 1))
    assert outcome.rounds[0].closest_m is None


@pytest.mark.parametrize(("carried", "closest_m"), [(False, 5.0), (True, 13.0)])
def test_an_approach_counts_height_and_the_time_between_samples(carried, closest_m):
    world = World(lane(), GroundTruth(MODEL))
    world.self_driving.update("ab")
    parked = Pose(*ORIGIN)
    for at_s, east_m in enumerate((-12, 12)):
        passing = Pose(*from_lane_start(east_m, 3), height_m=4.0)
        world.tracks["a"].add(at_s, parked, parked, "")
        world.tracks["b"].add(at_s, passing, passing, "")
        if carried:
            world.tracks["b"].carried()
    assert closest_approaches(world)[0].distance_m == pytest.approx(closest_m, abs=0.01)
