"""The vehicle that a station talks to, while its ledger is frozen and after it is reopened."""

import random
import time

from tests.release.processes import wait_for


class ScriptedVehicle:
    """A vehicle that speaks the MQTT protocol and serves each stop in no time.

    All that it remembers is in `state`, which is JSON, so that a test can carry on as the vehicle
    that a frozen ledger knows. A state with no `features` is that of an agent of 1.0.0.
    """

    def __init__(self, peer, state=None):
        self.peer = peer
        self.state = state or {
            "uptime_s": 0.0,
            "gps_time_s": 1.8e9,
            "last_command": 0,
            "paused": False,
            "entries": [],
            "stored": 0,
            "schedule": None,
            "stop": 0,
            "features": ["confirms_halt", "joins_parts"],
            "received": 0,
            "drawn_j": 0.0,
        }
        self.schedules = {}
        """Each trip that it has taken on, by id."""
        self._booted_s = time.monotonic() - self.state["uptime_s"]

    def exchange(self):
        """Handles the messages that have come, and sends a heartbeat and any report."""
        state = self.state
        for kind, message in self.peer.receive():
            self._count("received", 1)
            if kind == "stored":
                state["stored"] = max(state["stored"], message["through"])
            elif kind == "schedule":
                self._take_schedule(message)
            elif kind == "command":
                state["last_command"] = message["sequence"]
                state["paused"] = message["action"] == "pause"
                self.peer.send("answer", {"sequence": message["sequence"], "stage": "done"})
        state["uptime_s"] = time.monotonic() - self._booted_s
        self.peer.send("heartbeat", self._heartbeat())
        if unsent := state["entries"][state["stored"] :]:
            self.report(unsent)

    def report(self, entries):
        self.peer.send("report", {"journal": "journal-1.a", "entries": entries})

    def exchange_until(self, condition, what):
        wait_for(lambda: self.exchange() or condition(), what)

    def flush(self):
        """Waits until the station has stored every entry."""
        state = self.state
        self.exchange_until(lambda: state["stored"] == len(state["entries"]), "`stored`")

    def record(self, kind, **fields):
        entries = self.state["entries"]
        entries.append({"sequence": len(entries) + 1, "event": {"kind": kind, **fields}})

    def serve_stop(self, share_of_expected=1.0):
        state = self.state
        stop = state["schedule"]["stops"][state["stop"]]
        which = {"trip": state["schedule"]["id"], "stop": state["stop"]}
        on_s, fading = stop["duration_s"], random.Random(len(state["entries"]))
        received = [
            {
                "device": device["id"],
                "power_w": device["expected_w"] * share_of_expected * fading.uniform(0.98, 1.02),
                "measured_s": on_s,
            }
            for device in stop["devices"]
        ]
        where = {"lat": stop["lat"], "lon": stop["lon"], "accuracy_m": 0.02}
        when = {"on_s": on_s, "gps_time_s": state["gps_time_s"]}
        height_m = state["schedule"]["height_m"]
        self.record("charge", **which, **where, **when, height_m=height_m, received=received)
        self.record("stop_ended", **which, outcome="done")
        self._count("drawn_j", on_s * state["schedule"]["power_w"])
        state["gps_time_s"] += on_s + 30
        state["stop"] += 1

    def finish_trip(self, share_of_expected=1.0):
        schedule = self.state["schedule"]
        while self.state["stop"] < len(schedule["stops"]):
            self.serve_stop(share_of_expected)
        self.record("trip_ended", trip=schedule["id"], outcome="done", driven_m=480.0)
        self.state.update(schedule=None, stop=0)

    def finish_round(self, client, number, share_of_expected=1.0):
        def ended():
            if self.state["schedule"]:
                self.finish_trip(share_of_expected)
            return client.call(f"rounds/{number}")["round"]["state"] == "ended"

        self.exchange_until(ended, f"round {number} to end")

    def _count(self, key, amount):
        if key in self.state:
            self.state[key] += amount

    def _take_schedule(self, schedule):
        held = self.state["schedule"]
        if held is None and schedule["id"] not in self._started():
            self.schedules[schedule["id"]] = self.state["schedule"] = schedule
            self.record("trip_started", trip=schedule["id"])
        elif held and held["id"] == schedule["id"]:
            held["version"] = max(held["version"], schedule["version"])

    def _started(self):
        return {entry["event"].get("trip") for entry in self.state["entries"]}

    def _heartbeat(self):
        state, held = self.state, self.state["schedule"]
        stop = held["stops"][state["stop"]] if held else {"lat": 47.0, "lon": 8.0}
        progress = held and {"trip": held["id"], "version": held["version"], "stop": state["stop"]}
        return {
            "boot": "boot-1",
            "journal": "journal-1",
            "uptime_s": state["uptime_s"],
            "interval_s": 10.0,
            "activity": "driving" if held else "idle",
            "paused": state["paused"],
            "last_command": state["last_command"],
            "unsent": len(state["entries"]) - state["stored"],
            "location": {"lat": stop["lat"], "lon": stop["lon"], "accuracy_m": 0.02},
            "progress": progress,
            **(self._newer_fields() if "features" in state else {}),
        }

    def _newer_fields(self):
        """Its battery is seen to be full after each trip, so no trip waits for `swapped`."""
        state = self.state
        battery = {"level": 0.8 if state["schedule"] else 1.0, "drawn_j": state["drawn_j"]}
        return {"features": state["features"], "received": state["received"], "battery": battery}
