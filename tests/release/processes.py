"""Runs the `chargefleet` commands and Mosquitto as processes, and talks to them as a user would.

Nothing here depends on the code under test or on other tests' helpers, so the same scenario can
record one release and check a later one.
"""

import json
import os
import queue
import re
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import paho.mqtt.client as mqtt

import controller

LOOPBACK = "127.0.0.1"
TIMEOUT_S = 120.0  # generous, because the machine may be busy
CHECKOUT = Path(controller.__file__).parents[1]
_CHARGEFLEET = (sys.executable, "-m", "controller.cli")


def wait_for(condition, what):
    """Polls until `condition()` is true, and returns its value."""
    deadline_s = time.monotonic() + TIMEOUT_S
    while not (found := condition()):
        assert time.monotonic() < deadline_s, f"timed out waiting for {what}"
        time.sleep(0.05)
    return found


def run_command(folder, *arguments):
    """Runs a command that must succeed, in `folder`, and returns its standard output."""
    result = subprocess.run(
        [*_CHARGEFLEET, *map(str, arguments)],
        cwd=folder,
        env=_environment(),
        capture_output=True,
        text=True,
        check=False,
    )
    assert result.returncode == 0, result.stderr
    return result.stdout


@contextmanager
def service(folder, *arguments):
    """Runs a command in the background, in `folder`. Its log goes to our standard error."""
    with _running([*_CHARGEFLEET, *map(str, arguments)], cwd=folder, env=_environment()) as process:
        yield process


@contextmanager
def mosquitto(program):
    """Runs a broker on loopback, and yields its port."""
    port = free_port()
    with tempfile.TemporaryDirectory() as folder:
        config = Path(folder, "mosquitto.conf")
        user = "user root\n" if os.geteuid() == 0 else ""
        config.write_text(f"listener {port} {LOOPBACK}\nallow_anonymous true\n{user}")
        with _running([program, "-c", config], stderr=subprocess.DEVNULL) as process:
            wait_until_listening(process, port)
            yield port


def free_port():
    with socket.create_server((LOOPBACK, 0)) as listener:
        return listener.getsockname()[1]


def wait_until_listening(process, port):
    def listening():
        assert process.poll() is None, f"{process.args} exited with status {process.returncode}"
        with socket.socket() as probe:
            return probe.connect_ex((LOOPBACK, port)) == 0

    wait_for(listening, f"{process.args} to listen")


def set_ports(path, **ports):
    """Edits a settings file: `broker=1883` replaces the `port` line that opens `[broker]`."""
    text = path.read_text()
    for table, port in ports.items():
        line = f"[{table}]\nport = {json.dumps(port)}"
        text, count = re.subn(rf"\[{table}\]\nport = .*", line, text)
        assert count == 1, f"{path.name} has no port under [{table}]"
    path.write_text(text)


class MqttPeer:
    """One end of the MQTT protocol for one id: "up" plays a vehicle, and "down" the station.

    `reads` names a topic of the fleet's, to which it subscribes instead of the other end's.
    """

    def __init__(self, port, name, sends, reads=None):
        self.samples = {}
        """The longest payload that has come under each topic."""
        self._prefix = f"chargefleet/default/{sends}/{name}"
        self._inbox = queue.SimpleQueue()
        reads = reads or f"{'down' if sends == 'up' else 'up'}/{name}/+"
        incoming = f"chargefleet/default/{reads}"
        subscribed = []
        self._client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        self._client.on_connect = lambda client, *_: client.subscribe(incoming)
        self._client.on_subscribe = lambda *_: subscribed.append(True)
        self._client.on_message = lambda _client, _data, message: self._inbox.put(message)
        self._client.connect(LOOPBACK, port)
        self._client.loop_start()
        wait_for(lambda: subscribed, "the subscription")

    def send(self, kind, fields):
        self._client.publish(f"{self._prefix}/{kind}", json.dumps({"format": 1, **fields}))

    def receive(self):
        """Yields the kind and the fields of each message that is waiting."""
        while not self._inbox.empty():
            message = self._inbox.get()
            payloads = message.payload.decode(), self.samples.get(message.topic, "")
            self.samples[message.topic] = max(payloads, key=len)
            yield message.topic.rpartition("/")[2], json.loads(message.payload)

    def ask(self, kind, fields, reply):
        """Repeats a message until one of the kind `reply` comes, and returns that."""

        def answered():
            self.send(kind, fields)
            return next((body for name, body in self.receive() if name == reply), None)

        return wait_for(answered, reply)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._client.disconnect()
        self._client.loop_stop()


def _environment():
    """Makes a child run the same checkout as this process, whatever its working directory."""
    return {**os.environ, "PYTHONPATH": str(CHECKOUT)}


@contextmanager
def _running(command, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(TIMEOUT_S)
            finally:
                process.kill()
