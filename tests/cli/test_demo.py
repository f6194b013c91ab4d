"""The demo, run as a user runs it."""

import json
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from controller.simulation.demo import EXAMPLE_TRUTH
from tests.support.live_console import write_site

LAB = Path(__file__).parents[2] / "configs/lab/site.toml"


def full(round_):
    return [each["id"] for each in round_["devices"] if each["true_j"] >= 0.95 * each["demand_j"]]


@pytest.fixture(scope="module")
def default(chargefleet, program):
    folder = os.path.dirname(program("mosquitto", package="mosquitto"))  # noqa: PTH120
    path = os.pathsep.join([folder, os.environ["PATH"]])
    return chargefleet("demo", "--json", "-", env={**os.environ, "PATH": path})


@pytest.fixture(scope="module")
def without_mosquitto(chargefleet, tmp_path_factory):
    tools = tmp_path_factory.mktemp("bin")
    (tools / "cat").symlink_to("/bin/cat")
    return chargefleet("demo", "--json", "-", env={**os.environ, "PATH": str(tools)})


def test_the_model_starts_wrong_and_one_round_mends_it(without_mosquitto):
    assert without_mosquitto.returncode == 0, without_mosquitto.stderr
    first, second = json.loads(without_mosquitto.stdout)["rounds"]
    assert first["model_before"]["a"] > 1.25 * EXAMPLE_TRUTH.a
    assert first["model"]["a"] == pytest.approx(EXAMPLE_TRUTH.a, rel=0.08)
    assert len(full(first)) <= 0.2 * len(first["devices"])
    assert len(full(second)) >= 0.95 * len(second["devices"])
    for device in second["devices"]:
        assert device["measured_j"] == pytest.approx(device["true_j"], rel=0.02)


def test_the_story_is_that_of_the_run_and_fits_a_terminal(without_mosquitto):
    result, text = json.loads(without_mosquitto.stdout), " ".join(without_mosquitto.stderr.split())
    first, second = result["rounds"]
    assert [each["id"] for each in second["unserved"]] == ["pond-island"]
    for number, each in enumerate([first, second], 1):
        count = len(full(each))
        short = f"{45 - count} short, " * (count < 45)
        assert f"round {number}: {count} of 46 devices full, {short}1 unserved" in text
    assert first["arriving_before"] == pytest.approx(first["devices"][0]["true_j"] / 30, rel=0.1)
    assert first["arriving"] == pytest.approx(1, abs=0.02)
    for words in ("wrong on purpose", "promised too much", "asks for longer stops", "PDA"):
        assert words in text
    assert max(map(len, without_mosquitto.stderr.splitlines())) <= 80


def test_pda_is_compared_with_the_plan_that_the_station_made(without_mosquitto):
    result = json.loads(without_mosquitto.stdout)
    ours, pda = result["baseline"]["ours"], result["baseline"]["pda"]
    assert ours["waste_j"] == pytest.approx(result["rounds"][-1]["planned_waste_j"])
    assert ours["served"] == pda["served"] == 45
    assert ours["waste_j"] < pda["waste_j"]


def test_either_broker_gives_the_same_verdict(default, without_mosquitto):
    assert "Mosquitto as the broker" in default.stderr
    assert "iotcore as the broker" in without_mosquitto.stderr
    ours, theirs = (json.loads(each.stdout)["rounds"] for each in (default, without_mosquitto))
    assert list(map(full, ours)) == list(map(full, theirs))
    assert ours[-1]["transmitted_j"] == pytest.approx(theirs[-1]["transmitted_j"], rel=0.01)


def test_a_meter_that_is_not_believed_is_named_after_its_round(chargefleet):
    flags = "--metered", "--rounds", "1", "--vehicles", "1", "--reading-scale", "1000"
    result = chargefleet("demo", LAB, *flags)
    assert "! rover-1: reads" in result.stdout and "milliwatts" in result.stdout


@pytest.mark.parametrize("after", ["Console:", "round 1:"])
def test_ctrl_c_leaves_nothing_running(after, tmp_path):
    site = [write_site(tmp_path)] if after == "round 1:" else []  # whose rounds are short
    command = [sys.executable, "-m", "controller.cli", "demo", *site, "--rounds", "100"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, start_new_session=True, **pipes) as demo:
        assert any(line.startswith(after) for line in demo.stdout)
        children = psutil.Process(demo.pid).children(recursive=True)
        os.killpg(demo.pid, signal.SIGINT)  # as a terminal does
        _, complaints = demo.communicate()
    assert (demo.returncode, complaints) == (130, "")
    assert children
    _, alive = psutil.wait_procs(children, timeout=30)
    assert [child for child in alive if child.status() != psutil.STATUS_ZOMBIE] == []


@pytest.mark.parametrize(
    ("flag", "value"), [("--true-a", "nan"), ("--gps-error-m", "-1"), ("--rounds", "0")]
)
def test_a_bad_flag_is_named(flag, value, chargefleet):
    result = chargefleet("demo", flag, value)
    assert result.returncode == 2
    assert flag in result.stderr
    assert "Traceback" not in result.stderr


def test_a_port_in_use_is_bad_input(chargefleet):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        result = chargefleet("demo", "--port", port)
    assert result.returncode == 2
    assert str(port) in result.stderr
    assert "Traceback" not in result.stderr
