"""`compare`, on bare instances and on sites."""

import math
import re
import sys
import threading

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import chargefleet as cf
from tests.support.planning_sites import device, line, site
from tests.support.solver_cases import build, optimum_j, small_instances

REPEATABLE = {"time_limit_s": 200, "iterations": 3}
# The cheap itinerary has room for two of the three devices, and PDA gives it all.
LIMITED = build(
    [(10, 10, 1), (500, 10, None)], [(i, d, 4, 1 + d) for i in range(2) for d in range(3)]
)


def by_name(comparison):
    return {each.algorithm: each for each in comparison.results}


def only(*ids):
    """An algorithm that serves these devices of a site, on its first itinerary."""

    def some(instance):
        return [0 if name in ids else None for name in instance.device_ids]

    return some


def short_of_trips(**big):
    """One trip of 20 s, for `a` and `b` at 8 s each or `big` at 16 s."""
    devices = [device("a", 20, 1), device("b", 40, 1), device("big", 60, 1, 200, **big)]
    return site(devices, [line(battery_j=2000, max_trips=1)])


def test_every_algorithm_stands_beside_one_bound():
    comparison = cf.compare(LIMITED, **REPEATABLE)
    results = by_name(comparison)
    assert results.keys() == set(cf.Algorithm)
    assert comparison.lower_bound_j == approx(optimum_j(LIMITED))
    assert results["auto"].best and results["auto"].gap == approx(0, abs=1e-7)
    assert comparison.results[-1].algorithm == "pda"
    assert results["pda"].note == "no plan: knows no trip limits, and its plan breaks them"
    assert {each.lower_bound_j for each in comparison.results[:-1]} == {comparison.lower_bound_j}


@settings(max_examples=20, deadline=None, derandomize=True)
@given(small_instances(), st.data())
def test_a_plan_that_serves_fewer_never_looks_better(instance, data):
    linked = [instance.itinerary[instance.device == d].tolist() for d in range(instance.devices)]
    guesses = [[data.draw(st.sampled_from([*each, None])) for each in linked] for _ in range(3)]
    own = [lambda _, guess=guess: guess for guess in guesses]
    comparison = cf.compare(instance, ["auto", "gsa", *own], **REPEATABLE)
    rows = [row for row in comparison.rows() if row["trips"] is not None]
    served = [row["served"] for row in rows]
    assert (
        served == sorted(served, reverse=True) and by_name(comparison)["auto"].served == served[0]
    )
    for row in rows:
        if row["served"] < max(served[0], 1):
            assert [row[key] for key in ("waste_j", "lower_bound_j", "gap")] == [None] * 3
            assert not row["best"] and row["note"].startswith("serves")
        else:
            assert comparison.lower_bound_j == row["lower_bound_j"] <= row["waste_j"]
            assert row["best"] == (row["waste_j"] == rows[0]["waste_j"])
    if instance.devices and math.isfinite(best_j := optimum_j(instance)):
        assert (served[0], rows[0]["waste_j"]) == (instance.devices, approx(best_j))


def test_a_smaller_waste_for_fewer_devices_is_shown_nowhere():
    comparison = cf.compare(LIMITED, ["gsa", lambda _: [0, 0, None]])
    assert comparison.results[1].partial_waste_j == 13
    for shown in str(comparison), comparison._repr_html_():
        assert "serves 1 device fewer" in shown and not re.search(r"[ >]13[. ]", shown)
    assert "&lt;lambda&gt;" in comparison._repr_html_()


def test_wastes_are_shown_in_one_unit():
    table = str(cf.compare(LIMITED, ["gsa", lambda _: [1, 1, 1]]))
    assert re.findall(r"\S+ k?J", table)[:2] == ["516.0 J", "1,006.0 J"]


def test_faulty_algorithms_spoil_no_other_row():
    def raises(instance):
        return {}["x"]

    def exits(instance):
        sys.exit(1)

    def writes(instance):
        instance.loss_j[:] = 0
        return [1, 1, 1]

    def cheats(instance):
        instance.capacity_s[:] = 1e9
        return [0, 0, 0]

    def gsa(instance):
        return [1, 1, 1] if instance.capacity_s.tolist() == [10, 10] else None

    results = by_name(cf.compare(LIMITED, [raises, exits, writes, cheats, repr, gsa, gsa, "gsa"]))
    line_number = raises.__code__.co_firstlineno + 1
    assert f"raised KeyError: 'x' (test_running.py, line {line_number})" in results["raises"].note
    assert "SystemExit" in results["exits"].note
    assert "itinerary 0: needs 2 trips" in results["cheats"].note
    assert "must be a list" in results["repr"].note
    wastes_j = {name: each.waste_j for name, each in results.items() if each.served}
    assert wastes_j == {"gsa": 516, "writes": 1006, "your gsa": 1006, "your gsa 2": 1006}


def test_a_sites_figures_are_those_of_its_plans():
    devices = [device(f"d{n}", 9 * n, n % 5) for n in range(8)] + [device("far", 0, 99)]
    lines = [line(battery_j=9000), line("north", (0, 4), (60, 4), battery_j=9000)]
    whole = site(devices, lines, sharing=cf.Sharing(stop_cost_j=50))
    comparison = cf.compare(whole, ["auto", "gsa", "pda"], **REPEATABLE)
    assert comparison.devices == 9
    for result in comparison.results:
        plan = cf.plan(whole, algorithm=result.algorithm, **REPEATABLE)
        assert (result.served, result.trips) == (8, len(plan.trips))
        assert result.waste_j == approx(plan.waste_j)


@pytest.mark.parametrize("convert", [lambda it: it, cf.instance_of], ids=["site", "instance"])
def test_more_devices_of_lower_priority_make_neither_plan_the_best(convert):
    problem = convert(short_of_trips(priority=1))
    comparison = cf.compare(problem, ["auto", "pda", only("a", "b")], **REPEATABLE)
    assert [(each.algorithm, each.served) for each in comparison.results] == [
        ("some", 2),
        ("auto", 1),
        ("pda", 1),
    ]
    assert not any(each.best for each in comparison.results)
    assert comparison.results[1].note == "serves 1 device fewer, but of higher priority"
    assert "was given the same 1" in comparison.notes[0]


def test_as_many_devices_of_lower_priority_are_not_better_for_wasting_less():
    first, second = cf.compare(short_of_trips(priority=1), ["gsa", only("a")], **REPEATABLE).results
    assert (first.algorithm, first.best, second.waste_j) == ("gsa", True, None)
    assert second.partial_waste_j < first.waste_j


def test_shared_stops_have_a_bound_of_their_own():
    close = site([device("a", 20, 1), device("b", 20, -1)], share_stops=True)
    comparison = cf.compare(close, ["auto", "pda"], **REPEATABLE)
    shared, *single = comparison.results
    assert shared.share_stops and shared.best and not any(each.best for each in single)
    assert comparison.lower_bound_j == shared.lower_bound_j <= shared.waste_j
    assert all(each.lower_bound_j > shared.waste_j for each in single)
    assert str(comparison).count("Lower bound") == 2
    assert len(cf.compare(close, "auto", share_stops=False).results) == 1


def test_where_the_published_model_does_not_apply_the_others_say_so():
    turning = site([device("a", 20, 1)], [line(turn_back=True)])
    comparison = cf.compare(turning, ["auto", "pda", only("a")], **REPEATABLE)
    assert [each.note for each in comparison.results] == ["", *["no plan: knows no turn_back"] * 2]
    assert "instance_of" in comparison.notes[0]
    assert "ignores the site's turn_back" in cf.compare(cf.instance_of(turning), "pda").notes[0]


def test_a_site_with_nothing_in_reach_has_no_best_plan():
    for problem in (empty := site([device("far", 0, 99)])), cf.instance_of(empty):
        results = cf.compare(problem, [lambda _: []]).results
        assert {(each.served, each.trips, each.best) for each in results} == {(0, 0, False)}
        assert {(each.gap, each.note) for each in results} == {(None, "serves no device")}


def test_an_interruption_gives_what_is_done():
    def ctrl_c(instance):
        raise KeyboardInterrupt

    comparison = cf.compare(LIMITED, ["gsa", ctrl_c, print])
    assert comparison.interrupted
    assert [each.note for each in comparison.results] == ["", *["no plan: interrupted"] * 2]
    stop, started = threading.Event(), []
    cf.compare(LIMITED, on_start=lambda name: (started.append(name), stop.set()), stop=stop)
    assert started == ["auto"]


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        ("site.toml", {}, "problem: must be"),
        (LIMITED, {"algorithms": ["gsa", "best"]}, "'best' is not one of"),
        (LIMITED, {"time_limit_s": -1}, "time limit"),
        (LIMITED, {"share_stops": True}, "share_stops: needs a site"),
    ],
)
def test_wrong_arguments_are_refused_before_anything_runs(problem, options, message):
    with pytest.raises(cf.InputError, match=message):
        cf.compare(problem, on_start=pytest.fail, **options)
