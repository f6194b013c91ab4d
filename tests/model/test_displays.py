"""Results give rows for a data frame, and show themselves briefly and safely."""

import csv
from dataclasses import replace
from html.parser import HTMLParser

import pytest
from msgspec import structs

import chargefleet as cf
from controller.formats.exports.sheets import stop_sheet
from controller.model.sketches import sample
from tests.support.planning_sites import box, device, from_origin, line, site

HOSTILE = '<script>"x"</script>'
MANY = 20_000


@pytest.fixture(scope="module")
def yard():
    devices = [device("near", 10, 1), device("next", 30, 2), device(HOSTILE, 10, 500)]
    built = site(devices, [line(HOSTILE)], no_transmit=(box(50, 5, 60, 9),))
    return replace(built, name=HOSTILE, notes=(HOSTILE,))


@pytest.fixture(scope="module")
def results(yard):
    draining = cf.vary(yard, {"devices.capacity_j": 500, "devices.drain_w": 0.002})
    fit = cf.calibrate([cf.Reading(each, 60, 30 / (each + 1) ** 2) for each in (1, 2, 3, 5)])
    return {
        "site": yard,
        "plan": cf.plan(yard, algorithm="mgsa"),
        "fit": structs.replace(fit, warnings=(HOSTILE,)),
        "forecast": cf.forecast(draining, 3),
    }


def parsed(html):
    """The names of the tags and of the attributes, and the text."""
    tags, attributes, texts = set(), set(), []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, found: (tags.add(tag), attributes.update(dict(found)))
    parser.handle_data = texts.append
    parser.feed(html)
    return tags, attributes, " ".join(texts)


@pytest.mark.parametrize("name", ["plan", "fit", "forecast"])
def test_rows_are_flat_and_alike(results, name):
    rows = results[name].rows()
    assert len(rows) > 2 and len({tuple(row) for row in rows}) == 1
    kinds = {type(value) for row in rows for value in row.values()}
    assert kinds <= {str, int, float, bool, type(None)}


def test_a_plans_rows_are_those_of_its_csv_and_then_the_unserved(results):
    plan = results["plan"]
    *served, unserved = plan.rows()
    written = csv.DictReader(stop_sheet(plan).decode("utf-8-sig").splitlines())
    for row, cells in zip(served, written, strict=True):
        assert row["served"] and row["device"] == cells["device"] and row.keys() > cells.keys()
        assert row["energy_j"] == pytest.approx(float(cells["energy_j"])) == 100
    stated = {key: value for key, value in unserved.items() if value is not None}
    reason = plan.unserved[0].reason
    assert stated == {"device": HOSTILE, "served": False, "cause": "out_of_range", "reason": reason}


def test_a_fits_rows_have_the_true_law_within_their_band(results):
    for row in results["fit"].rows():
        assert row["efficiency"] == pytest.approx(0.5 / (row["distance_m"] + 1) ** 2, rel=0.02)
        assert row["efficiency_low"] < row["efficiency"] < row["efficiency_high"]


@pytest.mark.parametrize("name", ["site", "plan", "fit", "forecast"])
def test_a_display_has_a_picture_and_keeps_text_as_text(results, name):
    tags, attributes, text = parsed(results[name]._repr_html_())
    assert "path" in tags and HOSTILE in text
    assert not tags & {"script", "style", "link", "img"} and not attributes & {"src", "href", "id"}


def test_results_with_nothing_in_them_show_themselves(yard):
    empty = replace(yard, devices=(), itineraries=(), no_transmit=())
    bare_fit = cf.Fit(a=1, b=1, a_interval=(1, 1), b_interval=(1, 1))
    for each in empty, cf.plan(empty), bare_fit:
        assert type(each).__name__ in parsed(each._repr_html_())[2]


def test_large_results_stay_small_on_screen(results):
    places = [from_origin(number % 300, number // 300) for number in range(MANY)]
    devices = tuple(cf.Device(f"d{number}", *at, 1.0) for number, at in enumerate(places))
    stops = tuple(cf.Stop(d.lat, d.lon, 0, 1, (cf.Delivery(d.id, 1, 1),)) for d in devices)
    trips = tuple(cf.Trip(f"t{n}", f"i{n}", stops[n : n + 10]) for n in range(0, MANY, 10))
    unserved = tuple(cf.Unserved(each.id, "far " * 1000, "out_of_range") for each in devices[:999])
    plan = structs.replace(results["plan"], trips=trips, unserved=unserved)
    large = replace(results["site"], devices=devices)
    fit = structs.replace(results["fit"], set_aside=tuple(range(MANY)))
    forecast = structs.replace(results["forecast"], daily=results["forecast"].daily * 1200)
    for each in plan, large, fit, forecast:
        assert len(each._repr_html_()) < 120_000 and len(repr(each)) < 200
    assert "20,000 of 20,999" in plan._repr_html_()
    instance = cf.Instance(
        **dict.fromkeys(("itinerary", "time_s", "loss_j"), [0] * 900),
        devices=900,
        device=range(900),
        move_j=[1],
        capacity_s=[1],
    )
    assert "900" in repr(instance) and len(repr(cf.solve(instance, algorithm="gsa"))) < 200


def test_a_sample_keeps_both_ends():
    assert sample(range(101), 5) == [0, 25, 50, 75, 100] and sample([1, 2], 5) == [1, 2]
