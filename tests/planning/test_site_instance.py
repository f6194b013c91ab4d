"""`instance_of`, and a user's own algorithm in `plan`."""

import json
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import chargefleet as cf
from tests.support.checker_site import CheckedSite
from tests.support.limited_sites import departure
from tests.support.planning_sites import device, from_origin, line, planned, reasons_of, site

DEVICES = [device("far", 50, 90), device("a", 20, 1), device("idle", 30, 1, 0), device("b", 60, 4)]
LINES = [line("south"), line("north", (0, 5), (100, 5))]


def nearest(instance):
    best = {}
    for link in np.argsort(-instance.loss_j):
        best[instance.device[link]] = instance.itinerary[link]
    return [best[each] for each in range(instance.devices)]


def test_an_assignment_maps_back_to_the_sites_ids():
    instance = cf.instance_of(site(DEVICES, LINES))
    names = [instance.itinerary_ids[each] for each in nearest(instance)]
    assert dict(zip(instance.device_ids, names, strict=True)) == {"a": "south", "b": "north"}
    assert [(each.id, each.cause) for each in instance.unserved] == [("far", "out_of_range")]
    assert json.loads(instance.to_json())["device_ids"] == ["a", "b"]
    assert instance.ignored == ()


def test_the_instance_has_the_plans_optimum_with_homes_margins_and_costs_of_stops():
    rich = site(
        DEVICES,
        [line(hover_w=30)],
        vehicles=(cf.Vehicle("rover", home=from_origin(-8, 0)),),
        charging=cf.Charging(margin=0.2),
        sharing=cf.Sharing(stop_cost_j=300),
    )
    waste_j = cf.solve(cf.instance_of(rich)).waste_j
    assert waste_j == approx(cf.plan(rich).waste_j)
    assert waste_j > cf.solve(cf.instance_of(site(DEVICES))).waste_j + 600


@pytest.mark.parametrize(
    ("name", "itinerary"),
    [
        ("share_stops", line()),
        ("max_stop_s", line(max_stop_s=1.0)),
        ("turn_back", line(turn_back=True)),
        ("timetable", replace(line(), departures=(departure("early", 20.0),))),
    ],
)
def test_what_no_instance_can_express_is_left_out_and_named(name, itinerary):
    instance = cf.instance_of(site(DEVICES, [itinerary], share_stops=name == "share_stops"))
    assert instance.ignored == (name,)
    assert instance.to_json() == cf.instance_of(site(DEVICES)).to_json()


def test_the_instance_of_a_real_site_is_that_of_the_independent_checker(shared):
    path = shared / "sites" / "melbourne.toml"
    ours, theirs = (
        json.loads(cf.instance_of(cf.load_site(path)).to_json()),
        CheckedSite(path).instance(),
    )
    ours, theirs = ours | ours.pop("links"), theirs | theirs.pop("links")
    for key, expected in theirs.items():
        assert ours[key] == (expected if key == "max_trips" else approx(expected, rel=0.005)), key


def test_a_plan_of_an_own_algorithm_has_its_trips_and_a_bound():
    whole = site(DEVICES, LINES)
    plan, instance = planned(whole, algorithm=nearest), cf.instance_of(whole)
    assert plan.algorithm == "nearest"
    assert plan.waste_j == approx(cf.check_assignment(instance, nearest(instance)).waste_j)
    assert 0 < plan.lower_bound_j <= planned(whole).waste_j * (1 + 1e-9)


def test_a_device_that_an_own_algorithm_leaves_out_is_unserved_for_that_reason():
    def only_b(instance):
        return [1 if name == "b" else None for name in instance.device_ids]

    plan = cf.plan(site(DEVICES, LINES), algorithm=only_b)
    assert reasons_of(plan)["a"] == ("algorithm", "only_b left it out")
    assert reasons_of(plan).keys() == {"a", "far"} and plan.payload_j == 100


def test_an_own_algorithm_is_refused_where_its_plan_could_break_a_limit():
    with pytest.raises(cf.InfeasibleError, match="nearest knows no max_stop_s"):
        cf.plan(site(DEVICES, [line(max_stop_s=5.0)]), algorithm=nearest)
