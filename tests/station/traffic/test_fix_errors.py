"""Separation with fixes that are worse than RTK."""

import asyncio
import math
from dataclasses import replace

import msgspec
import pytest

from controller.model.separation import fix_margin_m
from controller.station.ledger.database import reading
from controller.station.ledger.records import VehicleRecord
from controller.station.ledger.rows import first
from controller.station.traffic.releases import Wait
from controller.station.traffic.table import Reservation
from tests.station import rig as rig_module
from tests.station.levels.keeping import alarm
from tests.station.rig import scenario, until
from tests.station.traffic.layouts import route
from tests.station.traffic.test_separation import HOMES, RoutedVehicle, at, closest_m, fork, set_off
from tests.station.traffic.test_table import parked, release, table_of

POOR_M = 1.5
MARGIN_M = 3 * math.sqrt(2) * POOR_M


class StatingVehicle(RoutedVehicle):
    error_m = 0.02

    def heartbeat(self):
        beat = super().heartbeat()
        location = msgspec.structs.replace(beat.location, accuracy_m=self.error_m)
        return msgspec.structs.replace(beat, location=location)


@pytest.fixture(autouse=True)
def stating_vehicles(monkeypatch):
    monkeypatch.setattr(rig_module, "ScriptedVehicle", StatingVehicle)
    monkeypatch.setattr(StatingVehicle, "error_m", 0.02)


def test_the_margin_is_three_standard_errors_of_the_distance_and_none_with_rtk():
    assert (fix_margin_m(0.02, 0.1), fix_margin_m(3.0, 4.0)) == (0.0, 15.0)


@pytest.mark.parametrize(("error_m", "halt_m"), [(0.02, 44.0), (POOR_M, 44.0 - MARGIN_M)])
def test_a_release_ends_further_from_a_crossing_vehicle_the_worse_the_fixes_are(error_m, halt_m):
    table = table_of(
        a=Reservation(route((0, 0), (100, 0)), to_m=0, error_m=error_m),
        b=Reservation(route((50, -40), (50, 90)), from_m=30, to_m=50, error_m=error_m),
    )
    assert release(table, "a") == pytest.approx(halt_m, abs=1.0)
    assert release(table, "a") == Wait("b")


@pytest.mark.parametrize(
    ("aside_m", "displaced", "stranded", "blocker"),
    [
        (8, False, False, None),
        (8, True, False, "b"),
        (9, True, False, None),
        (10, True, True, "b"),
        (11, True, True, None),
    ],
)
def test_a_displaced_vehicle_gets_the_margin_and_a_home_a_warning(
    aside_m, displaced, stranded, blocker
):
    other = replace(parked(50, aside_m), displaced=displaced, stranded=stranded, error_m=POOR_M)
    table, own = table_of(b=other), Reservation(route((0, 0), (100, 0)), to_m=0, error_m=POOR_M)
    assert table.blocker_of("a", own, ()) == blocker
    assert [name for name, _ in table.homes_too_near("a", own)] == ["b"] * (not displaced)


@pytest.mark.parametrize(("aside_m", "blocker"), [(8, "b"), (9, None)])
def test_a_vehicle_that_is_seen_off_its_stretch_gets_the_margin(aside_m, blocker):
    other = replace(parked(50, 60), stray=route((50, aside_m)).whole, error_m=POOR_M)
    own = Reservation(route((0, 0), (100, 0)), to_m=0, error_m=POOR_M)
    assert table_of(b=other).blocker_of("a", own, ()) == blocker


@pytest.mark.parametrize(("gap_m", "widened"), [(14.0, True), (6.0, False)])
def test_a_margin_is_widened_only_if_the_two_would_not_then_wait_for_each_other(gap_m, widened):
    table = table_of(
        ahead=Reservation(route((0, 30), (0, 0), (99, 0), (99, 30)), from_m=80, to_m=80),
        behind=Reservation(route((0, -30), (0, 0), (99, 0), (99, -30)), from_m=60, to_m=80 - gap_m),
    )
    assert table.widen("ahead", POOR_M) == widened
    assert not isinstance(release(table, "ahead"), Wait)


@scenario
async def test_the_station_allows_for_the_stated_error_and_names_a_home_that_is_too_near(rig):
    StatingVehicle.error_m = 2.0
    ann, bob, _ = await set_off(rig)
    await until(lambda: ann.along_m > 20 or bob.along_m > 20)
    assert "parks within 10.5 m of the route of" in alarm(rig, "parked_too_near").text
    await until(lambda: ann.along_m > 20 and bob.along_m > 20)
    ann.closest_m = bob.closest_m = math.inf
    await until(lambda: ann.along_m > 80 and bob.along_m > 80)
    assert closest_m(rig) >= 3 + fix_margin_m(2.0, 2.0)
    assert {trip.state for trip in (await rig.ended(1)).trips} == {"done"}


@scenario
async def test_a_vehicle_left_near_a_line_with_a_poor_fix_is_waited_for_until_it_is_home(rig):
    StatingVehicle.error_m = POOR_M
    await rig.start(fork(devices=fork().devices[:1]))
    ann, cy = await rig.add("ann"), await rig.add("cy")
    ann.position, ann.others, cy.position, cy.others = at(-6, -6), [cy], at(-40, 46), [ann]
    await asyncio.sleep(10)
    await rig.station.dispatch()
    await until(lambda: alarm(rig, "in_the_way"))
    assert ann.along_m == 0
    cy.position = at(*HOMES["cy"])
    await until(lambda: ann.along_m > 100)


@scenario
async def test_a_fix_that_worsens_on_a_trip_is_allowed_for_from_then_on(rig):
    *_, cy = await set_off(rig)
    await until(lambda: cy.along_m > 4)
    cy.error_m = POOR_M
    await until(lambda: cy.along_m > 30)
    with reading(rig.history.path) as db:
        assert first(db, VehicleRecord, "WHERE id = 'cy'").held.error_m == POOR_M
