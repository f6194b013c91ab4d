"""`vary` gives the site that editing the site file and loading it again would give."""

import json
import random
from copy import deepcopy
from dataclasses import replace

import msgspec
import numpy as np
import pytest

from chargefleet import InputError, PowerModel, load_site, plan, vary
from tests.support.feeds import feed_site
from tests.support.planning_sites import device, from_origin, line, site

CURVE = [[0.5, 0.2], [2.0, 0.05], [6.0, 0.0]]
VALUES = {
    "name": ["other"],
    "share_stops": [True, False],
    "model.a": [0.3, 0.8],
    "model.b": [0.0, 1.5],
    "model.curve": [CURVE, None],
    "model.range_m": [2.5, 6],
    "model.min_received_w": [0.5, 2.0],
    "model.floor_w": [0.01],
    "hardware.v1.2.a": [0.1],
    "charger.power_w": [20, 90.0],
    "charger.battery_j": [3000.0, 9000.0],
    "charger.move_j_per_m": [0, 3.0],
    "charger.max_stop_s": [20.0, None],
    "charger.height_m": [1.5],
    "charger.hardware": ["v1.2", ""],
    "itineraries.max_trips": [0, 2, None],
    "itineraries.cost_j": [700.0, None],
    "itineraries.one_way": [True, False],
    "itineraries.overrides.north.power_w": [33.0],
    "itineraries.overrides.*.power_w": [44.0],
    "itineraries.overrides.s*.max_trips": [1, 3],
    "itineraries.overrides.south.battery_j": [5000.0],
    "devices.demand_j": [15.0, 60, None],
    "devices.capacity_j": [50.0, 300.0, None],
    "devices.level_j": [10.0, 70.0, None],
    "devices.min_level": [0.1, 0.5],
    "devices.drain_w": [0.002],
    "devices.hardware": ["v1.2", ""],
    "charging.margin": [0.25],
    "charging.mode": ["metered", "timed"],
    "sharing.stop_cost_j": [12.0],
    "rounds.tries": [2, 5],
    "traffic.separation_m": [0.0],
    "hours": [{"start": "08:00", "end": "17:00", "timezone": "Europe/Rome"}, None],
    "vehicles": [[{"id": "rover", "itineraries": ["*th"], "home": from_origin(-5, 0)}], []],
}
DEVICE_CELLS = "25,,,,", ",,,,", ",200,,,", ",,40,0.001,", ",80,20,,v1.2", ",,,,"
BASE = {
    "model": {"a": 0.5, "b": 1.0, "range_m": 4.0},
    "hardware": {"v1.2": {"a": 0.2, "b": 0.5}},
    "charger": {"power_w": 60.0, "battery_j": 6000.0, "move_j_per_m": 2.0},
    "itineraries": {"file": "routes.geojson"},
    "devices": {"file": "devices.csv", "demand_j": 30.0},
    "fixed_chargers": [{"id": "mast", "lat": 48.0, "lon": 11.0, "battery_j": 800.0}],
}


@pytest.fixture
def load(tmp_path):
    """Loads a site file with these tables. Some routes and devices have values of their own."""
    lines = {"north": (9, {}), "middle": (3, {"cost_j": 90}), "south": (-3, {"power_w": 15})}
    features = [
        {
            "type": "Feature",
            "properties": {"name": name, **own},
            "geometry": {
                "type": "LineString",
                "coordinates": [from_origin(east_m, north_m)[::-1] for east_m in (0, 60)],
            },
        }
        for name, (north_m, own) in lines.items()
    ]
    routes = {"type": "FeatureCollection", "features": features}
    (tmp_path / "routes.geojson").write_text(json.dumps(routes))
    rows = [
        "d{},{},{},{}\n".format(n, *from_origin(1 + 10 * n, 2 * n - 1), cells)
        for n, cells in enumerate(DEVICE_CELLS)
    ]
    header = "id,lat,lon,demand_j,capacity_j,level_j,drain_w,hardware\n"
    (tmp_path / "devices.csv").write_text(header + "".join(rows))

    def load(tables):
        text = "".join(f"{key} = {as_toml(value)}\n" for key, value in tables.items())
        (tmp_path / "site.toml").write_text(text)
        return load_site(tmp_path / "site.toml")

    return load


def as_toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f'"{key}" = {as_toml(it)}' for key, it in value.items()) + "}"
    return f"[{', '.join(map(as_toml, value))}]" if isinstance(value, list) else json.dumps(value)


def edited(tables, changes):
    tables = deepcopy(tables)
    if changes.keys() & {"model.range_m", "model.min_received_w"}:
        tables["model"].pop("range_m", None), tables["model"].pop("min_received_w", None)
    for key, value in changes.items():
        *names, last = ("hardware", "v1.2", "a") if "v1.2" in key else key.split(".")
        table = tables
        for name in names:
            table = table.setdefault(name, {})
        if value is None:
            table.pop(last, None)
        else:
            table[last] = value
    return tables


def some_changes(rng):
    return {key: rng.choice(VALUES[key]) for key in rng.sample(list(VALUES), rng.randint(1, 5))}


def outcome(function, *arguments):
    try:
        return function(*arguments)
    except InputError as error:
        return error


def test_any_series_of_changes_gives_what_the_edited_file_gives(load):
    rng, agreed = random.Random(1), set()
    for _ in range(30):
        tables, varied = BASE, load(BASE)
        for step in range(8):
            changes = some_changes(rng)
            loaded = outcome(load, edited(tables, changes))
            result = outcome(vary, varied, changes)
            if isinstance(result, InputError):
                if not result.cause.startswith("would change nothing"):
                    assert isinstance(loaded, InputError), (changes, result)
                continue
            assert vars(result) | {"_own_values": 0} == vars(loaded) | {"_own_values": 0}, changes
            agreed |= changes.keys()
            # The next changes start from either, so that both records of own values are tried.
            tables, varied = edited(tables, changes), loaded if step % 3 == 2 else result
    assert agreed == VALUES.keys()


def test_the_plan_is_that_of_the_edited_file(load):
    changes = {"model.min_received_w": 1.5, "charger.power_w": 30, "devices.demand_j": 80}
    before = load(BASE)
    sites = vary(before, changes), load(edited(BASE, changes)), before
    varied, loaded, unchanged = (plan(each, algorithm="mgsa") for each in sites)
    assert varied == loaded != unchanged


def test_everywhere_replaces_the_values_that_the_files_state(load):
    before = load(edited(BASE, {"itineraries.overrides.north.power_w": 33.0}))
    changes = {"charger": {"power_w": np.float32(8)}, "devices.demand_j": np.int64(5)}
    for everywhere, powers_w, demands_j in (False, {33, 15, 8}, {25, 5}), (True, {8}, {5}):
        after = vary(before, changes, everywhere=everywhere)
        assert {each.charger.power_w for each in after.itineraries} == powers_w
        assert {each.demand_j for each in after.devices} == demands_j
    assert {each.charger.power_w for each in vary(after, {"charger.power_w": 9}).itineraries} == {9}


def test_a_default_that_nothing_takes_is_refused(load):
    trimmed = replace(load(BASE), devices=load(BASE).devices[:1])
    with pytest.raises(InputError, match=r"devices.demand_j: would change nothing.*everywhere"):
        vary(trimmed, {"devices.demand_j": 5})


def test_a_site_built_in_python_takes_every_default_and_keeps_the_rest():
    built = site([device("d", 5, 1, priority=2)], [line("one", power_w=3, speed_m_s=7)])
    after = vary(built, {"charger.power_w": 9, "devices.demand_j": 4})
    assert after.devices == (msgspec.structs.replace(built.devices[0], demand_j=4),)
    assert after.itineraries == (line("one", power_w=9, speed_m_s=7),)
    assert vary(after, {}) == after


def test_a_fitted_model_replaces_a_curve_and_keeps_the_range(load):
    before = load(BASE | {"model": {"curve": CURVE, "range_m": 4.0}})
    after = vary(before, {"model": PowerModel(0.4, 0.9)})
    assert (after.model, after.range_m) == (PowerModel(0.4, 0.9), 4)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model.rang_m": 3}, "model.rang_m: unknown key; did you mean 'range_m'?"),
        ({"range_m": 3}, "range_m: unknown key here; it belongs in [model]"),
        ({"chargr.power_w": 3}, "chargr: unknown key; did you mean 'charger'?"),
        ({"charger.power": None}, "charger.power: unknown key; did you mean 'power_w'?"),
        ({"charger.power_w": -1}, "charger.power_w: must be a finite number that is above 0"),
        ({"charging.margin": float("nan")}, "charging.margin: must be a finite number"),
        ({"model.a": "1"}, "model.a: must be a finite number"),
        ({"charger": 3}, "charger: must be a table"),
        ({"model.range_m": None}, "model: needs either range_m or min_received_w"),
        ({"hardware.v1.3.a": 1}, "did you mean 'v1.2'?"),
        ({"itineraries.overrides.nrth.power_w": 1}, "did you mean 'north'?"),
        ({"devices.file": "other.csv"}, "devices.file: can't be varied"),
        ({"broker.port": 1}, "broker: can't be varied"),
        ({"model.a": 1, "model": {"a": 2}}, "model.a: conflicts"),
        ({3: 1}, "changes: a key must be text"),
    ],
)
def test_a_wrong_change_is_refused_with_its_place(load, changes, message):
    with pytest.raises(InputError) as raised:
        vary(load(BASE), changes)
    assert message in str(raised.value)


def test_a_timetabled_line_stays_one_way(tmp_path):
    before = load_site(feed_site(tmp_path))
    after = vary(before, {"itineraries.one_way": False, "charger.max_stop_s": 9})
    assert {(each.one_way, each.max_stop_s) for each in after.itineraries} == {(True, 9)}
    assert [it.departures for it in after.itineraries] == [
        it.departures for it in before.itineraries
    ]
