"""Runs a station with a scripted vehicle, and records its ledger in the middle of a round."""

import http.client
import json
import shutil
import sqlite3
from contextlib import closing, contextmanager

from prometheus_client.parser import text_string_to_metric_families

from tests.release.folders import write_json
from tests.release.processes import (
    LOOPBACK,
    TIMEOUT_S,
    MqttPeer,
    free_port,
    run_command,
    service,
    set_ports,
    wait_for,
    wait_until_listening,
)
from tests.release.scripted_vehicle import ScriptedVehicle
from tests.release.sites import LEVELLED, write_site

LEDGER = "site.state/ledger.sqlite"
ENERGY_REQUEST = {"id": "monday", "device": "probe-03", "energy_j": 40.0}
LEVEL_REPORT = {"device": LEVELLED[0], "share": 0.75, "error_share": 0.01}
_TRUE_SHARE = 0.75  # of the power that the site file predicts, so that a refit is adopted
_HISTORY_ROUTES = (
    "site",
    "rounds",
    "rounds/1",
    "rounds/2",
    "rounds/1/replay",
    "device?id=probe-03",
    f"device?id={LEVELLED[0]}",
    "models",
    "calibration",
    "orders",
)
_EXPORTS = ("ledger", "measurements", "events")


class HttpClient:
    """A client of the station's HTTP API."""

    def __init__(self, port):
        self._port = port

    def fetch(self, path, body=None):
        """Returns the status and the text of the answer. A body makes the request a POST."""
        with closing(http.client.HTTPConnection(LOOPBACK, self._port, timeout=TIMEOUT_S)) as link:
            link.request("GET" if body is None else "POST", path, body)
            response = link.getresponse()
            return response.status, response.read().decode()

    def call(self, route, arguments=None):
        body = None if arguments is None else json.dumps(arguments)
        status, text = self.fetch(f"/api/v1/{route}", body)
        assert status < 300, text
        return json.loads(text)


@contextmanager
def running_station(folder, broker_port):
    """Runs a station on the site in `folder`, and yields a client once it is healthy."""
    set_ports(folder / "site.toml", broker=broker_port)
    port = free_port()
    with service(folder, "station", "site.toml", "--port", port) as process:
        wait_until_listening(process, port)
        client = HttpClient(port)
        wait_for(lambda: client.fetch("/health")[0] == 200, "the station to be healthy")
        yield client


def read_tables(path):
    """Every row of every table, as SQLite gives it. Opening a file can change it: use a copy."""
    with closing(sqlite3.connect(path)) as db:
        db.row_factory = sqlite3.Row
        names = db.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchall()
        return {name: list(map(dict, db.execute(f"SELECT * FROM {name}"))) for (name,) in names}


def exported_history(folder):
    """What `report` and `export` show of the ledger in `folder`."""
    shown = {"report": json.loads(run_command(folder, "report", "site.toml", "--json", "-"))}
    for kind in _EXPORTS:
        run_command(folder, "export", LEDGER, f"{kind}.csv", "--format", kind)
        shown[kind] = (folder / f"{kind}.csv").read_text("utf-8-sig").splitlines()
    return shown


def served_history(client):
    """What the HTTP API shows of a ledger's past."""
    return {route: client.call(route) for route in _HISTORY_ROUTES}


def metric_labels(client):
    """The type and the label names of each of the station's own metrics."""
    return {
        sample.name: {"type": family.type, "labels": sorted(sample.labels)}
        for family in text_string_to_metric_families(client.fetch("/metrics")[1])
        for sample in family.samples
        if sample.name.startswith("chargefleet_")
    }


def freeze_station(release, scratch, broker_port):
    """Writes `station/`, the OpenAPI and the metrics. Returns the station's messages."""
    live, frozen = scratch / "live", release / "station"
    write_site(live)
    write_site(frozen)
    with (
        MqttPeer(broker_port, "rover-1", "up") as peer,
        MqttPeer(broker_port, "scada", "up", reads="alarms") as program,
    ):
        vehicle = ScriptedVehicle(peer)
        with running_station(live, broker_port) as client:
            _run_until_mid_round(client, vehicle)
            wait_for(lambda: any(each["alarms"] for _, each in program.receive()), "an alarm")
            write_json(release / "openapi.json", client.call("openapi.json"))
            write_json(release / "metrics.json", metric_labels(client))
    assert not (live / f"{LEDGER}-wal").exists(), "the station did not close its ledger"
    (frozen / LEDGER).parent.mkdir()
    shutil.copy(live / LEDGER, frozen / LEDGER)
    write_json(frozen / "vehicle.json", vehicle.state)
    write_json(frozen / "exported.json", exported_history(live))
    with running_station(live, broker_port) as client:
        write_json(frozen / "served.json", served_history(client))
    return peer.samples | program.samples


def _run_until_mid_round(client, vehicle):
    """Ends one round, and leaves a second with a finished, a running and some queued trips."""
    vehicle.exchange()
    client.call("dispatch", {})
    vehicle.finish_round(client, 1, _TRUE_SHARE)
    vehicle.peer.send("level", LEVEL_REPORT)  # has no reply, but is taken before the requests
    vehicle.peer.ask("energy_request", ENERGY_REQUEST, "energy_reply")
    for device in LEVELLED:  # which would otherwise be too full for the second round
        _request_energy(vehicle.peer, id=f"fill-{device}", device=device)
    client.call("dispatch", {})
    vehicle.exchange_until(lambda: vehicle.state["schedule"], "the first trip")
    vehicle.finish_trip()
    vehicle.exchange_until(lambda: vehicle.state["schedule"], "the second trip")
    vehicle.serve_stop()
    vehicle.record("alarm", code="transmitter_reset", text="the transmitter has reset")
    _request_energy(vehicle.peer, id="tuesday")
    for action in ("pause", "resume"):
        client.call(action, {"vehicle": "rover-1"})
        vehicle.exchange_until(lambda: client.call("orders")["orders"][0]["confirmed"], action)
    client.call("stop", {"vehicle": "rover-2"})  # stays open, as that vehicle is never heard
    vehicle.flush()


def _request_energy(peer, **changes):
    """Waits for this request's own reply, since those to an earlier one may still come."""
    request = ENERGY_REQUEST | changes
    wait_for(
        lambda: peer.ask("energy_request", request, "energy_reply")["id"] == request["id"],
        f"the reply to {request['id']}",
    )
