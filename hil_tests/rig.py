"""A vehicle's simulated hardware on ptys, and a station that does only what a test tells it to.

It runs in real time against an agent process, and on a skipping clock against one in this process.
"""

import asyncio
import itertools
import json
import math
from dataclasses import dataclass

from controller.messages.down import Battery, Command, Schedule, ScheduledStop, Stored, Target
from controller.messages.link import station_link
from controller.messages.up import Answer, Heartbeat, Refusal, Report
from controller.model.geometry import moved
from controller.simulation.autopilot import SimulatedAutopilot
from controller.simulation.driver import Line, SimulatedDriver
from controller.simulation.gps import SimulatedGps
from controller.simulation.pose import Pose
from controller.simulation.transmitter import SimulatedRelay, SimulatedTransmitter
from controller.simulation.wire import CLEAN, Wire

HOME = (-16.92, 145.77)
VEHICLE = "rover-1"
LINE = "row"
POWER_W = 100.0
RELAY = {"driver": "bytes", "on": "ON\n", "off": "OFF\n", "accept_no_lease": True}


def now_s():
    return asyncio.get_running_loop().time()


def at(east_m, north_m=0.0):
    return moved(HOME, east_m, north_m)


async def until(condition, within_s=60.0, every_s=0.05):
    deadline_s = now_s() + within_s
    while not (result := condition()):
        assert now_s() < deadline_s, f"not so within {within_s} s"
        await asyncio.sleep(every_s)
    return result


def stop(along_m, duration_s, devices=None, longest_s=None):
    """A stop on a line that runs east. `devices` maps each to its share, by default 2 W's worth."""
    lat, lon = at(along_m)
    shares_j = {"d": 2.0 * duration_s} if devices is None else devices
    return ScheduledStop(
        lat=lat,
        lon=lon,
        along_m=along_m,
        duration_s=duration_s,
        longest_s=longest_s or 4 * duration_s,
        devices=tuple(
            Target(id=name, lat=lat, lon=lon, energy_j=j, expected_w=j / (duration_s or 1))
            for name, j in shares_j.items()
        ),
    )


@dataclass
class Burst:
    """One stretch for which the output was truly on."""

    pose: Pose
    start_s: float
    end_s: float = math.inf

    @property
    def on_s(self):
        return min(self.end_s, now_s()) - self.start_s


class Probe:
    """Watches the transmitter's output, and says what the devices receive."""

    def __init__(self, pose):
        self.bursts = []
        self.readings_w = {"d": 2.0}
        self._pose = pose

    @property
    def on_s(self):
        return sum(burst.on_s for burst in self.bursts)

    def switched(self, on):
        if on:
            self.bursts.append(Burst(self._pose(), now_s()))
        else:
            self.bursts[-1].end_s = now_s()

    def received_w(self):
        return self.readings_w


class Hardware:
    """`pushed` overrides the pose, as a slope or a tow would; `misled` turns it into the GPS's."""

    def __init__(self, folder, kind, route, *, quality=CLEAN, rate_hz=1, relay=False, **vehicle):
        self.folder, self.kind, self.route, self.relay = folder, kind, route, relay
        self.pushed = None
        self.misled = lambda pose: pose
        self.wires = {
            name: Wire(folder / name, quality, seed=seed)
            for seed, name in enumerate(("gps", "transmitter", "vehicle"))
        }
        self.vehicle = self._vehicle(**vehicle)
        self.probe = Probe(self.pose)
        self.transmitter = self._transmitter(self.wires["transmitter"])
        self.gps = SimulatedGps(self.wires["gps"], lambda: self.misled(self.pose()), 0.5, rate_hz)
        self._gps_task = asyncio.create_task(self.gps.run())

    def _transmitter(self, wire):
        if self.relay:
            return SimulatedRelay(wire, self.probe, RELAY["on"].encode(), RELAY["off"].encode())
        return SimulatedTransmitter(wire, self.probe)

    def _vehicle(self, start=None, habits=None, speed_m_s=4.0):
        start = start or self.route[0]
        if self.kind == "driver":
            lines = {LINE: Line(self.route, speed_m_s)}
            return SimulatedDriver(self.wires["vehicle"], start, lines, habits)
        if self.kind == "autopilot":
            return SimulatedAutopilot(self.wires["vehicle"], start)
        return None

    def pose(self):
        if self.pushed:
            return self.pushed()
        return self.vehicle.pose() if self.vehicle else Pose(*self.route[0])

    def write_config(self, broker, /, **tables):
        """`tables` add to the settings; those under `top` go outside any table."""
        port = {name: str(wire.path) for name, wire in self.wires.items()}
        settings = {
            "top": {"id": VEHICLE, "state_dir": "state"},
            "broker": {"host": broker.host, "port": broker.port},
            "gps": {"port": port["gps"]},
            "transmitter": {"port": port["transmitter"]} | (RELAY if self.relay else {}),
            "vehicle": {"kind": self.kind},
        }
        if self.kind == "driver":
            settings["vehicle.cues"] = {"port": port["vehicle"]}
        if self.kind == "autopilot":
            settings["autopilot"] = {"address": port["vehicle"], "may_arm": True}
        for name, values in tables.items():
            settings[name] = values and settings.get(name, {}) | values
        lines = []
        for name, values in settings.items():
            if values:
                lines += [] if name == "top" else [f"[{name}]"]
                lines += [f"{key} = {json.dumps(value)}" for key, value in values.items()]
        path = self.folder / "agent.toml"
        path.write_text("\n".join(lines) + "\n")
        return path

    async def close(self):
        await cancel(self._gps_task)
        if self.kind == "autopilot":
            self.vehicle.die()
        for wire in self.wires.values():
            wire.unplug()


async def cancel(*tasks):
    for task in tasks:
        task.cancel()
    await asyncio.wait(tasks)


class ScriptedStation:
    """Keeps every message, and confirms reports while `storing`."""

    def __init__(self, broker, route):
        self.route = route
        self.storing = True
        self.beats, self.answers, self.refusals = [], [], []
        self.entries = {}
        self._sequences = itertools.count(1)
        self._beat_s = 0.0
        self._link = station_link(broker, self._receive, lambda: None)
        self._task = asyncio.create_task(self._link.run())

    @property
    def beat(self):
        return self.beats[-1] if self.beats else None

    @property
    def dropped(self):
        return self._link.dropped

    def events(self, kind=object):
        return [event for event in self.entries.values() if isinstance(event, kind)]

    def send(self, message):
        self._link.send(VEHICLE, message)

    def schedule(self, stops, lasts_s=3600.0, **changes):
        uptime_s = self.beat.uptime_s + now_s() - self._beat_s
        fields = {
            "id": "trip-1",
            "version": 1,
            "boot": self.beat.boot,
            "accept_by_uptime_s": uptime_s + 30,
            "expires_uptime_s": uptime_s + lasts_s,
            "itinerary": LINE,
            "route": tuple(self.route),
            "stops": tuple(stops),
            "power_w": POWER_W,
            "battery": Battery(capacity_j=1e6),
            "speed_m_s": 4.0,
        }
        return Schedule(**fields | changes)

    def dispatch(self, stops, **changes):
        schedule = self.schedule(stops, **changes)
        self.send(schedule)
        return schedule

    async def command(self, action, **changes):
        """Gives the command once it is done or refused."""
        fields = {"sequence": next(self._sequences), "boot": self.beat.boot, "action": action}
        command, asked = Command(**fields | changes), len(self.answers)
        self.send(command)
        await until(lambda: any(answer.stage != "received" for answer in self.answers[asked:]))
        return command

    async def close(self):
        await cancel(self._task)

    def _receive(self, _peer, message):
        if isinstance(message, Heartbeat):
            self.beats.append(message)
            self._beat_s = now_s()
        elif isinstance(message, Answer):
            self.answers.append(message)
        elif isinstance(message, Refusal):
            self.refusals.append(message)
        elif isinstance(message, Report) and self.storing:
            for entry in message.entries:
                kept = self.entries.setdefault((message.journal, entry.sequence), entry.event)
                assert kept == entry.event, "one sequence number was used for two events"
            self.send(Stored(journal=message.journal, through=message.entries[-1].sequence))


def east(length_m):
    """A route for `stop`s; of one point, if it has no length."""
    return [at(0), at(length_m)] if length_m else [at(0)]
