"""Separation in a running station: releases, restarts, dead vehicles and older agents."""

import asyncio
import math
from dataclasses import replace

import msgspec
import pytest

from controller.agent.position.polyline import Polyline
from controller.messages.down import Released
from controller.messages.features import NO_AUTOPILOT, WAITS_FOR_RELEASE
from controller.model.geometry import distance_m, moved
from controller.model.settings import Traffic
from controller.model.site import Itinerary, Vehicle
from controller.station.errors import RefusedError
from tests.station import rig as rig_module
from tests.station.rig import CHARGER, ORIGIN, device, rounds, scenario, small_site, states, until
from tests.station.scripted import ScriptedVehicle

SLOW = msgspec.structs.replace(CHARGER, speed_m_s=2.0)
HOMES = {"ann": (-6, -6), "bob": (6, -6), "cy": (200, -6)}


def at(*offset_m):
    return moved(ORIGIN, *offset_m)


def fork(**changes):
    """Two lines that share their first 40 m, and a third far off. Each has a vehicle of its own."""
    lines = {
        "west": (at(0, 0), at(0, 40), at(-80, 40)),
        "east": (at(0, 0), at(0, 40), at(80, 40)),
        "far": (at(200, 0), at(200, 40)),
    }
    fleet = zip(HOMES.items(), lines, strict=True)
    site = small_site(
        itineraries=tuple(Itinerary(name, points, SLOW) for name, points in lines.items()),
        devices=(device("a", -70, 42), device("b", 70, 42), device("c", 202, 30)),
        vehicles=tuple(Vehicle(v, frozenset({line}), home=at(*home)) for (v, home), line in fleet),
        traffic=Traffic(),
        rounds=rounds(patience_s=400.0, tries=1),
    )
    return replace(site, **changes)


class RoutedVehicle(ScriptedVehicle):
    """Drives along its schedule's route a second at a time, and no further than is released."""

    features = (WAITS_FOR_RELEASE,)
    released_m, waiting, frozen, closest_m = None, False, False, math.inf
    others = ()

    def heartbeat(self):
        beat = msgspec.structs.replace(super().heartbeat(), features=self.features)
        if beat.progress is None:
            return beat
        said = {"released_m": self.released_m, "waiting": self.waiting}
        said["journalled_m"] = self.along_m if self.features else None
        return msgspec.structs.replace(
            beat, progress=msgspec.structs.replace(beat.progress, **said)
        )

    def _on_message(self, message):
        if not isinstance(message, Released):
            super()._on_message(message)
        elif self.released_m is not None and (message.to_m or math.inf) > self.released_m:
            self.released_m, self.waiting = message.to_m, False

    def _on_schedule(self, offer):
        if self.schedule is None:
            self.released_m = offer.released_m if self.features else None
        super()._on_schedule(offer)

    async def _drive(self, trip):
        route = Polyline(trip.route)
        for self.stop, stop in enumerate(trip.stops):
            await self._go(route, stop.along_m)
            await self._visit(trip, stop)
        self.stop = len(trip.stops)
        await self._go(route, route.length_m)
        self._end("done")

    async def _go(self, route, to_m):
        while self.along_m < to_m:
            await asyncio.sleep(1)
            limit_m = math.inf if self.released_m is None else self.released_m
            if not (self.frozen or self.paused):
                self.along_m = min(self.along_m + SLOW.speed_m_s, to_m, limit_m)
                self.position, self.waiting = route.point_at(self.along_m), self.along_m == limit_m
            apart_m = (distance_m(self.position, each.position) for each in self.others)
            self.closest_m = min(self.closest_m, *apart_m)


@pytest.fixture(autouse=True)
def routed_vehicles(monkeypatch):
    monkeypatch.setattr(rig_module, "ScriptedVehicle", RoutedVehicle)


async def set_off(rig, site=None, **features):
    """Starts a round with every vehicle at its home, and returns the vehicles."""
    await rig.start(site or fork())
    for name, home in HOMES.items():
        vehicle = await rig.add(name)
        vehicle.position, vehicle.features = at(*home), features.get(name, vehicle.features)
    for vehicle in rig.vehicles:
        vehicle.others = [each for each in rig.vehicles if each is not vehicle]
    await until(lambda: all(rig.seen(name).state == "idle" for name in HOMES))
    await rig.station.dispatch()
    return rig.vehicles


async def leader_and_follower(rig, along_m=20):
    await until(lambda: any(each.along_m >= along_m for each in rig.vehicles[:2]))
    return sorted(rig.vehicles[:2], key=lambda each: -each.along_m)


def kill(rig, vehicle):
    vehicle.frozen = True
    rig.destroy(vehicle)


def closest_m(rig):
    return min(each.closest_m for each in rig.vehicles)


async def all_are_charged_apart(rig):
    assert set(states(await rig.ended()).values()) == {"charged"}
    assert closest_m(rig) >= 2


@scenario
async def test_vehicles_take_turns_on_a_shared_stretch_and_no_alarm_is_raised(rig):
    ann, bob, _ = await set_off(rig)
    await until(lambda: any(rig.seen(name).waiting for name in HOMES))
    waits = {each.id: each.waiting for each in rig.station.status().vehicles if each.waiting}
    assert [{name, each.blocker, each.cause} for name, each in waits.items()] == [
        {"ann", "bob", ""}
    ]
    await until(lambda: ann.along_m > 70 and bob.along_m > 70)
    await all_are_charged_apart(rig)
    assert not rig.alarms()


@scenario
async def test_with_a_distance_of_zero_nobody_waits(rig):
    await set_off(rig, fork(traffic=Traffic(separation_m=0)))
    await rig.ended()
    assert closest_m(rig) < 1


@scenario
async def test_a_reload_that_turns_separation_off_releases_a_waiting_vehicle(rig):
    await set_off(rig)
    leader, follower = await leader_and_follower(rig)
    leader.frozen = True
    await rig.station.reload(replace(rig.site, traffic=Traffic(separation_m=0)))
    await until(lambda: follower.along_m > 70)


@scenario
async def test_an_older_agent_leaves_only_when_it_can_have_its_whole_route(rig):
    ann, *_ = await set_off(rig, ann=())
    await all_are_charged_apart(rig)
    assert {each.released_m for each in ann.offers} == {None}


@scenario
async def test_a_vehicle_with_a_driver_is_never_held_back(rig):
    ann, *_ = await set_off(rig, ann=(NO_AUTOPILOT,))
    await rig.ended()
    assert {each.released_m for each in ann.offers} == {None}
    assert closest_m(rig) < 1


@scenario
async def test_what_a_silent_vehicle_holds_outlasts_a_restart_of_the_station(rig):
    await set_off(rig)
    leader, follower = await leader_and_follower(rig)
    leader.frozen = True
    leader.proxy.cut()
    await rig.restart()
    await asyncio.sleep(100)
    assert follower.waiting and rig.seen(follower.name).waiting.cause == leader.name
    leader.frozen = False
    leader.proxy.restore()
    await all_are_charged_apart(rig)


@scenario
async def test_a_vehicle_out_of_touch_finishes_its_own_stretch_and_waits_before_the_shared(rig):
    await set_off(rig)
    leader, _ = await leader_and_follower(rig, along_m=60)
    leader.proxy.cut()
    await asyncio.sleep(150)
    assert leader.waiting and leader.transmissions
    assert 4 < distance_m(leader.position, at(0, 40)) < 7


@scenario
async def test_a_dead_vehicle_blocks_its_place_with_an_alarm_until_it_is_cleared(rig):
    await set_off(rig)
    dead, follower = await leader_and_follower(rig)
    with pytest.raises(RefusedError, match="cancel that first"):
        await rig.station.clear(dead.name)
    kill(rig, dead)
    await until(lambda: "in_the_way" in rig.alarms())
    (alarm,) = (each for each in rig.station.status().alarms if each.code == "in_the_way")
    assert (alarm.vehicle, alarm.action) == (dead.name, "clear")
    assert follower.name in alarm.text
    assert rig.vehicles[2].transmissions and not follower.transmissions
    dead.position = at(0, -50)
    await rig.station.clear(dead.name)
    await rig.restart()
    view = await rig.ended()
    assert {each.vehicle: each.state for each in view.trips} == {
        dead.name: "lost",
        follower.name: "done",
        "cy": "done",
    }
    assert "in_the_way" not in rig.alarms() and closest_m(rig) >= 2


@scenario
async def test_a_round_ends_though_a_dead_vehicle_is_never_cleared_and_the_block_lasts(rig):
    await set_off(rig)
    dead, follower = await leader_and_follower(rig)
    kill(rig, dead)
    trips = {each.vehicle: each for each in (await rig.ended()).trips}
    assert f"{dead.name} is in its way" in trips[follower.name].reason
    await rig.restart()
    reasons = [each.reason for each in (await rig.round()).trips]
    assert any(f"as {dead.name} is in its way" in reason for reason in reasons)
    assert "in_the_way" in rig.alarms() and closest_m(rig) >= 2


@scenario
async def test_a_trip_is_called_off_when_another_vehicle_is_put_down_in_its_way(rig):
    ann, _, cy = await set_off(rig)
    await until(lambda: ann.along_m > 60 and cy.transmissions and not cy.schedule)
    ann.frozen, cy.position = True, at(-60, 40.5)
    await until(lambda: "cancel" in ann.commands)
    trips = rig.history.round().trips
    assert any(each.reason == "cy has come into its way" for each in trips)


@pytest.mark.parametrize("at_m", [36, 51], ids=["on the shared line", "3 m past the fork"])
@scenario
async def test_a_vehicle_that_a_fault_strands_in_the_way_is_sent_home_and_is_given_way(rig, at_m):
    await set_off(rig)
    leader, follower = await leader_and_follower(rig, along_m=at_m)
    leader.frozen = True
    await until(lambda: follower.waiting and follower.along_m > 10)
    leader._end("failed")
    leader.frozen = False
    await until(lambda: all(distance_m(e.position, at(*HOMES[e.name])) < 1 for e in rig.vehicles))
    reasons = [each.reason for each in rig.history.round().trips]
    assert f"{follower.name} blocks the way home of {leader.name}" in reasons
    assert closest_m(rig) >= 2


@scenario
async def test_a_vehicle_that_an_operator_cancelled_stays_in_the_way_with_an_alarm(rig):
    await set_off(rig)
    leader, _ = await leader_and_follower(rig)
    await rig.station.cancel(leader.name)
    await until(lambda: "in_the_way" in rig.alarms())
    assert len({each.id for each in leader.offers}) == 1


@scenario
async def test_two_vehicles_that_block_each_others_way_home_wait_for_a_person_with_an_alarm(rig):
    homes = {"ann": at(-6, -6), "bob": at(70, 46)}
    await rig.start(fork(vehicles=tuple(Vehicle(name, home=to) for name, to in homes.items())))
    ann, bob = await rig.add("ann"), await rig.add("bob")
    ann.position, ann.others, bob.position, bob.others = at(0, 35), [bob], at(0, 10), [ann]
    await asyncio.sleep(10)
    await rig.station.home()
    await until(lambda: "in_the_way" in rig.alarms())
    assert not (ann.offers or bob.offers)
    bob.position = homes["bob"]
    await until(lambda: distance_m(ann.position, homes["ann"]) < 1)
