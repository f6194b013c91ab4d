"""Unusual uses of the Python API that worked in 1.0.0 give what they gave there.

This file uses only that release's names, so that it can also be run against the release.
"""

import copy
import dataclasses
import math
import pickle
from collections import deque
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import msgspec
import numpy as np
import pytest
from msgspec.structs import replace

import controller
from controller import Charger, Device, Instance, Itinerary, PowerModel, Reading, Site

ROVER = Charger(power_w=60, battery_j=20_000, move_j_per_m=8)
LINE = ((47.0, 8.0), (47.001, 8.0))
PROBE = Device("probe", 47.0005, 8.00002, 30, 0.0, 0.0, "", 1.0)
YARD = Site(
    name="yard",
    itineraries=(Itinerary("path", LINE, ROVER, False, None, None, 1.0),),
    devices=(PROBE,),
    model=PowerModel(0.5, 1.0),
    range_m=5,
)
MEASURED_W = {0.5: 13.1, 1: 7.6, 2: 3.3, 3: 1.9, 4: 1.2, 6: 0.6}
READINGS = [Reading(distance_m, 60, power_w) for distance_m, power_w in MEASURED_W.items()]


class PaintedCharger(Charger, frozen=True, kw_only=True):
    colour: str = "red"


class TaggedDevice(Device, frozen=True):
    tag: object = None


def instance():
    links = {"itinerary": (0, 1, 1), "device": (0, 0, 1), "time_s": [4, 5, 5]}
    return Instance(devices=2, move_j=[100, 150], capacity_s=[10, 10], loss_j=[40, 50, 50], **links)


def lookalike(thing, fields):
    """An object of a program's own with the first fields of `thing`, as many as 1.0.0 had."""
    return SimpleNamespace(**dict(list(msgspec.structs.asdict(thing).items())[:fields]))


def with_device(**values):
    return {"devices": [replace(PROBE, **values)]}


def with_itinerary(**values):
    return {"itineraries": [dataclasses.replace(YARD.itineraries[0], **values)]}


def waste_j(site=YARD, **arguments):
    return controller.plan(site, algorithm="mgsa", **arguments).waste_j


@pytest.mark.parametrize(
    ("name", "index", "value", "expected_j"),
    [("move_j", 0, 1, 241), ("loss_j", ..., 1, 152), ("capacity_s", 1, 5, 340)],
)
def test_an_instances_arrays_can_be_edited(name, index, value, expected_j):
    edited = instance()
    getattr(edited, name)[index] = value
    assert controller.solve(edited, algorithm="exact").waste_j == expected_j


@pytest.mark.parametrize(
    "arguments",
    [
        *({"iterations": each} for each in (math.inf, 1e3, 2.5, np.int64(3), np.array(3), True)),
        *({"time_limit_s": each} for each in (math.inf, np.float32(99), Fraction(99))),
        *({"seed": each} for each in (np.uint8(3), 3.0, 2**70, np.True_)),
        {"on_progress": False, "stop": False},
        {"stop": SimpleNamespace(is_set=lambda: False)},
    ],
    ids=" ".join,
)
def test_a_search_takes_any_kind_of_number(arguments):
    assert controller.solve(instance(), algorithm="exact", **arguments).waste_j == 250
    assert waste_j(**arguments) == pytest.approx(2130.09, abs=0.01)


def test_a_plan_takes_any_kind_of_flag_and_of_warm_start():
    earlier = SimpleNamespace(trips=controller.plan(YARD, algorithm="mgsa").trips)
    assert waste_j(share_stops=0, warm_start=earlier) == waste_j(warm_start=False) == waste_j()
    assert controller.plan(YARD, share_stops=np.True_, iterations=1).share_stops


@pytest.mark.parametrize(
    "changes",
    [
        {"name": 7},
        {"name": Path("yard")},
        {"range_m": math.inf},
        {"vehicles": None, "no_transmit": None, "notes": None, "floor_w": None},
        {"model": controller.Fit(a=0.5, b=1.0, a_interval=(0, 1), b_interval=(0, 2))},
        {"rounds": replace(YARD.rounds, time_limit_s=math.inf)},
        {"devices": deque([PROBE])},
        {"devices": np.array([PROBE], dtype=object)},
        {"devices": [lookalike(PROBE, 8)]},
        {"devices": [TaggedDevice("probe", PROBE.lat, PROBE.lon, 30, tag=object())]},
        with_device(id=(1, 2)),
        with_device(id=np.int64(3), demand_j=np.float32(30)),
        with_device(demand_j=Decimal(30), priority=True),
        with_device(priority=math.inf),
        with_itinerary(one_way=0, max_trips=math.inf),
        with_itinerary(one_way="", max_trips=2.0),
        with_itinerary(points=[list(point) for point in LINE]),
        with_itinerary(charger=replace(ROVER, move_from_battery=1)),
        with_itinerary(charger=PaintedCharger(power_w=60, battery_j=20_000, move_j_per_m=8)),
        with_itinerary(charger=SimpleNamespace(**msgspec.structs.asdict(ROVER))),
    ],
)
def test_a_site_takes_values_whose_meaning_is_plain(changes):
    assert waste_j(dataclasses.replace(YARD, **changes)) == pytest.approx(2130.09, abs=0.01)


@pytest.mark.parametrize(
    ("readings", "arguments"),
    [
        ([lookalike(each, 12) for each in READINGS], {"prior": SimpleNamespace(a=0, b=1)}),
        ([replace(each, distance_m=Decimal(each.distance_m)) for each in READINGS], {}),
        ([replace(READINGS[0], device="a"), *(replace(r, device=None) for r in READINGS[1:])], {}),
        (deque(READINGS), {"prior": False, "floor_w": np.array(0.1), "nearest_m": math.inf}),
    ],
)
def test_a_fit_takes_objects_of_a_programs_own(readings, arguments):
    assert controller.calibrate(readings, **arguments).a == pytest.approx(0.5, abs=0.01)


def test_values_can_be_pickled_copied_hashed_and_encoded():
    results = controller.plan(YARD, algorithm="mgsa"), controller.calibrate(READINGS)
    for value in (*results, ROVER, PROBE, READINGS[0], YARD.model, YARD.itineraries[0]):
        decoded = msgspec.json.decode(msgspec.json.encode(value), type=type(value))
        assert len({value, decoded, copy.deepcopy(value), pickle.loads(pickle.dumps(value))}) == 1
    assert pickle.loads(pickle.dumps(YARD)) == Site(**vars(copy.deepcopy(YARD))) == YARD
    assert msgspec.json.decode(msgspec.json.encode(YARD))["name"] == "yard"


def test_a_failure_has_its_message_as_its_argument_and_can_be_pickled():
    small = instance()
    small.capacity_s[:] = 1
    with pytest.raises(controller.InfeasibleError) as failure:
        controller.solve(small, algorithm="gsa")
    assert pickle.loads(pickle.dumps(failure.value)).args == (str(failure.value),)


def test_every_name_can_be_imported_at_once():
    names = {}
    exec("from controller import *", names)
    assert {"Site", "plan"} <= names.keys() - {"__builtins__"} <= set(dir(controller))
