"""Properties of the station's smaller decisions, over generated inputs."""

from collections import Counter

from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from controller.messages.down import ScheduledStop, Target
from controller.messages.up import Heartbeat
from controller.model.geometry import moved
from controller.station.dispatch.fleet import Contact
from controller.station.learning.overlap import Overlaps
from controller.station.records import ChargeRecord, VehicleRecord
from controller.station.rounds.follow_ups import trimmed

devices = st.sampled_from("abcd")
shares_j = st.dictionaries(devices, st.floats(1, 100), min_size=1)


def stop_of(along_m, share_j):
    """Each device gets its share in exactly the stop's time."""
    targets = tuple(
        Target(id=name, lat=0, lon=0, energy_j=j, expected_w=j / 10) for name, j in share_j.items()
    )
    return ScheduledStop(
        lat=0, lon=0, along_m=along_m, duration_s=10, longest_s=40, devices=targets
    )


def brought_j(stops):
    return sum((Counter({to.id: to.energy_j for to in s.devices}) for s in stops), Counter())


@given(st.lists(shares_j, max_size=6), st.dictionaries(devices, st.floats(-10, 300)))
def test_a_trimmed_trip_brings_what_is_owed_as_far_as_it_was_planned_to(shares, owed_j):
    stops, left_j = tuple(stop_of(*each) for each in enumerate(shares)), dict(owed_j)
    kept = trimmed(stops, left_j)
    for name, energy_j in owed_j.items():
        due_j = min(max(energy_j, 0), brought_j(stops)[name])
        assert brought_j(kept)[name] == approx(due_j, abs=1e-3)
        assert left_j[name] == approx(energy_j - due_j, abs=1e-3)
    for stop in kept:
        assert stop.duration_s == approx(max(to.energy_j / to.expected_w for to in stop.devices))
        assert stop.duration_s <= 10 and stop.longest_s == approx(4 * stop.duration_s)


def beat(boot, uptime_s):
    return Heartbeat(boot=boot, journal="j", uptime_s=uptime_s, interval_s=1, activity="idle")


@given(st.lists(st.tuples(st.sampled_from(["old", "older", "new"]), st.integers(0, 50))))
def test_whatever_old_heartbeats_came_the_boot_that_goes_on_is_believed(strays):
    contact = Contact(VehicleRecord(id="v"))
    for boot, uptime_s in strays:
        contact.hear(beat(boot, uptime_s), now_s=0)
    for now_s in range(1, 8):
        contact.hear(beat("new", 50 + now_s), now_s)
    assert contact.record.heartbeat == beat("new", 57)
    assert not contact.hear(beat("new", 56), now_s=8)


@st.composite
def charges(draw):
    origin = draw(st.sampled_from([(-16.9, 145.7), (10.0, 179.9999), (80.0, 0.0)]))
    places = st.tuples(st.floats(-40, 40), st.floats(-40, 40))
    spans = st.tuples(st.none() | st.floats(0, 400), st.floats(1, 150))
    drawn = draw(st.lists(st.tuples(st.sampled_from("uv"), places, spans), min_size=2, max_size=6))
    fixed = {"round": 1, "trip": "t", "stop": 0, "stored_s": 0, "height_m": 0, "accuracy_m": 0}
    return [
        ChargeRecord(
            number=number,
            vehicle=vehicle,
            **dict(zip(("lat", "lon"), moved(origin, *place), strict=True)),
            gps_time_s=start_s,
            on_s=on_s,
            unknown_s=0,
            power_w=100,
            **fixed,
        )
        for number, (vehicle, place, (start_s, on_s)) in enumerate(drawn)
    ]


def may_be_at_once(one, other):
    if None in (one.gps_time_s, other.gps_time_s):
        return True
    return -one.on_s - 1 < one.gps_time_s - other.gps_time_s < other.on_s + 1


@given(charges())
def test_a_reading_is_disturbed_exactly_if_another_vehicle_nearby_may_have_been_on(charges):
    overlaps = Overlaps(charges)
    for charge in charges:
        rivalled = any(c.vehicle != charge.vehicle and may_be_at_once(charge, c) for c in charges)
        fringe = moved((charge.lat, charge.lon), 20, 0)  # where any rival here exceeds the share
        assert overlaps.disturbed(charge, *fringe) == rivalled
