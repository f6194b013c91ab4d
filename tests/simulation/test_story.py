"""The demo's sentences, for constructed results."""

import shlex
import sys
from dataclasses import replace

import pytest
from msgspec.structs import replace as changed

from controller import PowerModel
from controller.cli.commands import COMMANDS
from controller.cli.demo_screen import suggestion_lines, wrapped
from controller.cli.invocation import own_command
from controller.model.plan import Unserved
from controller.model.settings import Charging
from controller.simulation.demo.baseline import Baseline, PlanTotals, plan_both
from controller.simulation.demo.run import DayScore, DemoResult
from controller.simulation.demo.score import DeviceScore, RoundScore
from controller.simulation.demo.story import ending, opening, rounds
from controller.simulation.demo.story.setting import Setting
from controller.simulation.world.truth import GroundTruth, ReadingErrors, in_the_field
from controller.station.traffic.parking import CrowdedHome, HomeMove
from tests.simulation.sites import MODEL, lane

WEAKER, STRONGER = PowerModel(0.3, 1.0), PowerModel(0.8, 1.0)
RIGHT = Setting(site=lane(), truth=GroundTruth(MODEL, 0.02, 0.05), path="my site.toml")
WRONG = Setting(site=lane(), truth=GroundTruth(WEAKER, 0.02, 0.05))
FIELD = replace(RIGHT, truth=in_the_field(RIGHT.truth))
FAR = Unserved("far", "nearest itinerary is 33 m away")


def metered(setting):
    return replace(setting, site=replace(setting.site, charging=Charging(mode="metered")))


def device(true_j, *, measured_j=None, expected_j=100.0, reason=""):
    energies = {"true_j": true_j, "measured_j": measured_j or true_j, "expected_j": expected_j}
    return DeviceScore(id="d", demand_j=100.0, spill_j=0.0, state="", reason=reason, **energies)


def a_round(*devices, sent_j=1000.0, move_j=500.0, **fields):
    usual = {"model_before": MODEL, "model": MODEL, "arriving_before": 1.0, "arriving": 1.0}
    return RoundScore(
        devices=tuple(changed(each, id=f"d{n}") for n, each in enumerate(devices)),
        waste_j=sent_j + move_j,
        transmitted_j=sent_j,
        move_j=move_j,
        duration_s=600.0,
        **usual | {"planned_waste_j": sent_j + move_j, "trips": 2} | fields,
    )


def told(setting, *scores):
    """What is said after the last of these rounds."""
    return " ".join(rounds.explanation(setting, scores[-1], scores[:-1]))


def result(*scores, **fields):
    return DemoResult(true_model=MODEL, rounds=scores, faults={}, breaches={}, **fields)


GOOD = a_round(device(100.0), device(100.0))
HOPEFUL = a_round(device(60.0), device(60.0), model=WEAKER, arriving_before=0.6, unserved=(FAR,))
MENDED = a_round(*GOOD.devices, sent_j=1600.0, model_before=WEAKER, model=WEAKER, unserved=(FAR,))


@pytest.mark.parametrize(
    ("setting", "is_wrong"),
    [(RIGHT, False), (WRONG, True), (replace(RIGHT, truth=GroundTruth(MODEL, law="coil")), True)],
)
def test_the_model_is_called_wrong_only_if_it_is(setting, is_wrong):
    text = opening.the_model(setting)
    assert "a·P / (d + b)²" in text
    assert ("wrong on purpose" in text) == is_wrong != ("the same model" in text)


def test_a_curve_is_said_to_replace_the_law():
    curve = PowerModel(0.5, 1.0, ((0.5, 0.2), (4.0, 0.02)))
    setting = Setting(site=replace(lane(), model=curve), truth=GroundTruth(curve))
    assert "In place of that law, the station starts with a measured" in opening.the_model(setting)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"gps_error_m": 1.5, "gps_understated": 3.0}, "1.5 m of GPS error (stated as 50 cm)"),
        ({"fading_db": 1.0}, "1 dB of fading"),
        ({"survey_error_m": 0.3}, "30 cm of survey error"),
        ({"stock_rover": True}, "untuned rovers"),
        ({"readings": ReadingErrors(missing=0.2)}, "20% of readings lost"),
    ],
)
def test_conditions_are_ideal_only_with_no_error_to_speak_of(change, named):
    assert "are ideal" in opening.the_conditions(RIGHT)
    assert "--field" in opening.the_conditions(RIGHT)
    text = opening.the_conditions(replace(RIGHT, truth=replace(RIGHT.truth, **change)))
    assert named in text and "ideal" not in text
    assert "ideal" not in opening.the_conditions(replace(RIGHT, faults=True))


def test_a_home_that_is_too_near_is_named_with_its_move():
    near = CrowdedHome("ann", "bob", 2.96, 8.4, HomeMove((47.0, 8.0), -5.0, -5.0))
    _, moved, stuck = opening.homes_to_move([near, replace(near, move=None)])
    assert moved.startswith("  ann parks 2.9 m from the path of bob. Move it 7 m south-west")
    assert "home = [47.0000000, 8.0000000]" in moved
    assert "at least 6 m further" in stuck
    assert opening.homes_to_move([]) == []


def test_a_first_round_that_fills_nobody_is_explained_and_counts_the_unserved():
    assert rounds.headline(1, HOPEFUL).startswith("round 1: 0 of 3 devices full, 2 short, 1 unser")
    text = told(WRONG, HOPEFUL)
    assert "only 60% of its prediction" in text and "2 devices at 60% of their demand" in text
    assert "No trip serves far (nearest itinerary is 33 m away)." in text
    assert "refitted its model to a = 0.3, b = 1" in text
    assert "--metered" not in text


def test_the_second_round_says_why_it_costs_more_and_the_third_has_nothing_to_add():
    assert told(WRONG, HOPEFUL, MENDED) == (
        "It wasted 600 J more than round 1, as the refitted model asks for longer stops. "
        "Round 1 cost less, but left more devices short."
    )
    assert told(WRONG, HOPEFUL, MENDED, MENDED) == ""


def test_a_model_that_promised_too_little_wastes_energy_until_it_is_refitted():
    first = a_round(device(160.0), model=STRONGER, arriving_before=1.6)
    second = a_round(device(100.0), sent_j=600.0, model_before=STRONGER, model=STRONGER)
    assert "promised too little" in told(WRONG, first) and "got 160%" in told(WRONG, first)
    assert "less than round 1, as the refitted model asks for shorter" in told(WRONG, first, second)


def test_metered_stops_that_outlast_a_wrong_model_get_the_credit():
    first = changed(HOPEFUL, devices=GOOD.devices)
    assert "Metered stops lasted long enough" in told(metered(WRONG), first)


def test_a_right_model_is_neither_blamed_nor_said_to_be_learned():
    assert told(RIGHT, GOOD).startswith("The station kept its model.")
    assert told(RIGHT, GOOD, GOOD) == ""


def test_a_refit_that_made_the_model_worse_is_said_to_have():
    misled = changed(GOOD, model=STRONGER, arriving=0.75)
    assert "a worse match than the 100% before" in told(FIELD, misled)
    assert "worse" not in told(WRONG, HOPEFUL)


def test_waste_beyond_the_plan_is_given_with_the_follow_ups():
    score = changed(GOOD, follow_ups=2, planned_waste_j=1000.0)
    assert "It took 2 follow-up trips, and wasted 500 J more than planned." in told(FIELD, score)


@pytest.mark.parametrize(
    ("closest_m", "too_near", "blamed"),
    [(0.7, True, True), (0.7, False, False), (4.0, True, False)],
)
def test_a_close_pass_recalls_the_warning_about_homes_if_there_was_one(closest_m, too_near, blamed):
    outcome = result(changed(GOOD, closest_m=closest_m))
    assert ("homes" in ending.the_fleet(FIELD, outcome, homes_too_near=too_near)[-1]) == blamed


def test_a_cost_that_no_refit_explains_is_put_down_to_where_it_arose():
    driven = a_round(*GOOD.devices, move_j=900.0, trips=3)
    assert "mostly in moving: 3 trips against 2." in told(RIGHT, GOOD, driven)
    overran = a_round(*GOOD.devices, sent_j=1600.0, planned_waste_j=1500.0)
    assert "mostly in transmitting" in told(WRONG, HOPEFUL, overran)


def test_devices_that_field_conditions_leave_short_get_the_cause_and_once_the_remedy():
    score = a_round(device(100.0), device(94.9))
    text = told(FIELD, score)
    assert "GPS error, inexact stopping and fading" in text and "promised" not in text
    assert "1 device at 94% of its demand" in text
    assert all(remedy in text for remedy in ("--metered", "margin", "RTK"))
    assert "--metered" not in told(FIELD, score, score) + told(metered(FIELD), score)
    assert "RTK" not in told(replace(RIGHT, truth=GroundTruth(MODEL, 0.02, 3.0)), score)


def test_stops_that_were_missed_or_misread_are_not_blamed_on_the_power():
    missed = device(0.0, expected_j=0.0, reason="its vehicle fell silent")
    text = told(FIELD, a_round(missed, device(50.0, measured_j=100.0, expected_j=50.0)))
    assert "1 device had too little charging time (d0: its vehicle fell silent)." in text
    assert "Readings overstated what 1 short device received." in text
    assert "fading" not in text and "--metered" not in text


def test_a_round_with_no_trip_learns_nothing_and_compares_nothing():
    score = a_round(unserved=(FAR,), arriving=None, arriving_before=None, sent_j=0.0, move_j=0.0)
    assert "0 of 1 device full, 1 unserved" in rounds.headline(1, score)
    assert "nothing was learned" in told(WRONG, score)
    assert told(WRONG, score, score) == ""
    assert "no plan to compare" in ending.against_pda(None)


def test_days_are_summed_with_the_devices_that_they_leave_out_and_what_was_learned():
    figures = {"rounds": 1, "trips": 2, "transmitted_j": 1.0, "lowest_share": 0.1, "flat": 0}
    day = DayScore(day=1, low=1, alarms=(), **figures)
    text = " ".join(ending.the_days(result(HOPEFUL, MENDED, days=(day,), unreachable=("far",))))
    assert "on 1 device-day" in text and "leaves out 1 device" in text and "a = 0.3" in text
    assert "model" not in " ".join(ending.the_days(result(days=(day,))))


@pytest.mark.parametrize(
    ("served", "waste_j", "words"),
    [
        (5, 110.0, "serves as many and wastes 110 J, which is 10.0% more"),
        (5, 100.0, "wastes the same"),
        (5, 95.0, "5.0% less"),
        (4, 50.0, "serves only 4, so its waste can't be compared"),
        (6, 150.0, "serves 6, so"),
    ],
)
def test_pda_is_reported_as_it_did(served, waste_j, words):
    ours = PlanTotals(served=5, waste_j=100.0, lower_bound_j=90.0)
    pda = PlanTotals(served=served, waste_j=waste_j, lower_bound_j=0.0)
    text = ending.against_pda(Baseline(round=2, ours=ours, pda=pda))
    assert words in text and "at most 11.2% above" in text and "proved" not in text


def test_a_site_that_pda_cannot_plan_gets_the_reason_and_no_advice_about_flags():
    text = ending.against_pda(plan_both(1, lane(max_stop_s=2.0), {}, 0))
    assert (
        "has no plan for round 1: " in text and "max_stop_s" in text and "--algorithm" not in text
    )


@pytest.mark.parametrize("setting", [RIGHT, WRONG, FIELD, metered(FIELD)])
def test_each_next_step_is_a_whole_command_that_fits(setting):
    setting = replace(setting, command=".venv/bin/chargefleet")
    steps = ending.what_next(setting, result(HOPEFUL))
    lines = suggestion_lines(steps)
    typed = [words for line in lines if (words := shlex.split(line, comments=True))]
    assert [words[0] for words in typed] == [setting.command] * len(steps)
    assert {words[1] for words in typed} <= COMMANDS.keys()
    assert [setting.command, "compare", setting.path or "orchard/site.toml"] in typed
    assert max(map(len, lines)) <= 80


def test_a_command_that_is_not_on_the_path_is_suggested_by_its_own(tmp_path, monkeypatch):
    script = tmp_path / ".venv/bin/chargefleet"
    script.parent.mkdir(parents=True)
    script.touch(0o755)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "argv", [str(script)])
    assert own_command() == ".venv/bin/chargefleet"
    monkeypatch.setenv("PATH", str(script.parent))
    assert own_command() == "chargefleet"


@pytest.mark.parametrize("width", range(40, 81, 5))
def test_wrapping_loses_no_word_and_splits_no_formula(width):
    text = opening.the_model(WRONG)
    lines = wrapped(text, width)
    assert " ".join(lines) == text and max(map(len, lines)) <= width
    assert any("a·P / (d + b)²" in line for line in lines)
