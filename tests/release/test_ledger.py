"""A station opens a release's ledger from mid-round whole, and finishes the round."""

import json
import shutil
from types import SimpleNamespace

import pytest

from tests.release import private
from tests.release.compare import changed_values, narrowed_openapi
from tests.release.folders import read_json
from tests.release.processes import MqttPeer
from tests.release.scripted_vehicle import ScriptedVehicle
from tests.release.station_scenario import (
    LEDGER,
    exported_history,
    metric_labels,
    read_tables,
    running_station,
    served_history,
)


@pytest.fixture
def folder(release, tmp_path):
    return shutil.copytree(release / "station", tmp_path / "station")


@pytest.fixture(scope="module")
def upgrade(release, broker_port, tmp_path_factory):
    """Runs a station on the ledger until the round ends, and keeps what it showed and stored."""
    folder = shutil.copytree(release / "station", tmp_path_factory.mktemp("upgrade") / "station")
    seen = SimpleNamespace(before=read_tables(folder / LEDGER))
    with (
        MqttPeer(broker_port, "rover-1", "up") as peer,
        running_station(folder, broker_port) as client,
    ):
        seen.history = served_history(client)
        seen.openapi = client.call("openapi.json")
        seen.vehicle = vehicle = ScriptedVehicle(peer, read_json(folder / "vehicle.json"))
        vehicle.report(vehicle.state["entries"][-5:])  # repeats, which must not be stored again
        vehicle.exchange_until(lambda: peer.samples, "an answer")
        seen.metrics = metric_labels(client)
        vehicle.finish_round(client, 2)
        vehicle.flush()
    seen.after = read_tables(folder / LEDGER)
    return seen


def trips_in(state, tables):
    return {trip["id"]: trip for trip in tables["trips"] if trip["state"] == state}


def decoded(cell):
    return json.loads(cell) if isinstance(cell, str) else cell


def test_every_stored_column_is_still_read(folder):
    stored, decoded = read_tables(folder / LEDGER), private.decode_ledger(folder / LEDGER)
    for table, rows in stored.items():
        assert rows, f"the fixture has nothing in {table}"
        assert len(decoded[table]) == len(rows), table
        assert rows[0].keys() <= decoded[table][0].keys(), table


def test_the_report_and_the_exports_show_the_same_history(folder):
    assert changed_values(read_json(folder / "exported.json"), exported_history(folder)) == []


def test_the_http_api_shows_the_same_history(release, upgrade):
    assert changed_values(read_json(release / "station/served.json"), upgrade.history) == []


def test_the_queued_trips_are_sent_as_they_were_planned(upgrade):
    queued = trips_in("queued", upgrade.before)
    assert queued
    assert upgrade.vehicle.schedules.keys() >= queued.keys()
    done = trips_in("done", upgrade.after)
    for name, trip in queued.items():
        assert (done[name]["course"], done[name]["stops"]) == (trip["course"], trip["stops"])


def test_the_running_trip_finishes_and_the_round_charges_every_device(upgrade):
    (running,) = trips_in("running", upgrade.before)
    assert running in trips_in("done", upgrade.after)
    assert {row["state"] for row in upgrade.after["demands"] if row["round"] == 2} == {"charged"}


def test_each_measurement_is_stored_once_and_the_old_ones_are_kept(upgrade):
    kinds = [entry["event"]["kind"] for entry in upgrade.vehicle.state["entries"]]
    assert len(upgrade.after["charges"]) == kinds.count("charge")
    for table in ("charges", "measurements"):
        old = upgrade.before[table]
        assert changed_values(old, upgrade.after[table][: len(old)]) == []


@pytest.mark.parametrize(
    ("table", "key", "columns"),
    [("vehicles", "id", ("stopped", "home")), ("levels", "device", ("report", "capacity_j"))],
)
def test_what_was_learned_of_vehicles_and_devices_is_kept(upgrade, table, key, columns):
    old = {
        row[key]: {name: decoded(row[name]) for name in columns if name in row}
        for row in upgrade.before.get(table, ())
    }
    new = {row[key]: {name: decoded(row[name]) for name in columns} for row in upgrade.after[table]}
    assert new.keys() == old.keys()
    assert changed_values(old, new) == []


def test_no_route_schema_or_field_of_the_http_api_is_lost(release, upgrade):
    assert narrowed_openapi(read_json(release / "openapi.json"), upgrade.openapi) == []


def test_no_metric_is_lost(release, upgrade):
    assert changed_values(read_json(release / "metrics.json"), upgrade.metrics) == []
