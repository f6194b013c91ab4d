import asyncio
import logging
from pathlib import Path

import pytest

from controller.agent.config import load_config
from controller.model.errors import InputError
from hil_tests.rig import stop
from tests.agent.bench import on_bench

EXAMPLES = sorted((Path(__file__).parents[2] / "configs").glob("agent*.toml"))
BUS = (
    'id = "b"\n[gps]\nport = "/dev/a"\n[transmitter]\nport = "/dev/b"\n[vehicle]\nkind = "driver"\n'
)


def load(folder, text):
    (folder / "agent.toml").write_text(text)
    return load_config(folder / "agent.toml")


def test_the_examples_show_every_kind_of_vehicle():
    assert {load_config(path).vehicle.kind for path in EXAMPLES} == {"autopilot", "driver", "fixed"}


def test_the_journal_goes_where_the_config_says_or_else_where_systemd_does(tmp_path, monkeypatch):
    monkeypatch.delenv("STATE_DIRECTORY", raising=False)
    assert load(tmp_path, BUS).state_dir == str(tmp_path / "state/b")
    monkeypatch.setenv("STATE_DIRECTORY", "/var/lib/one:/var/lib/two")
    assert load(tmp_path, BUS).state_dir == "/var/lib/one"
    assert load(tmp_path, 'state_dir = "here"\n' + BUS).state_dir == str(tmp_path / "here")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"b"', '"a/#"', "id"),
        ('"/dev/b"', '"/dev/a"', "already given as gps.port"),
        ('"driver"', '"autopilot"', r"\[autopilot\] table"),
        ('"driver"', '"autopilot"\n[autopilot]\naddress = "udp:nowhere"', "autopilot.address"),
        ('[gps]\nport = "/dev/a"\n', "", r"\[gps\] table"),
        ('"driver"', '"driver"\nposition = [1.0, 2.0]', "only with kind"),
        ('"driver"', '"driver"\n[safety]\nlongest_on = 5', "longest_on_s"),
        ('"driver"', '"driver"\n[safety]\nno_transmit = [[[1, 2], [3, 4]]]', "no_transmit"),
    ],
)
def test_a_bad_config_names_its_fault(tmp_path, old, new, words):
    with pytest.raises(InputError, match=words):
        load(tmp_path, BUS.replace(old, new))


def test_a_state_dir_that_cannot_be_made_is_bad_input(tmp_path, chargefleet):
    load(tmp_path, 'state_dir = "agent.toml/state"\n' + BUS)
    result = chargefleet("agent", tmp_path / "agent.toml")
    assert (result.returncode, "Traceback" in result.stderr) == (2, False)
    assert "state_dir" in result.stderr


@on_bench
async def test_a_password_reaches_no_log_message_or_journal(bench, monkeypatch, caplog):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setenv("ROVER_PASSWORD", "open-sesame")
    login = {"username": "rover-1", "password_env": "ROVER_PASSWORD"}
    _, station = await bench.set_up(settings={"broker": login})
    station.dispatch([stop(0, 2.0)])
    await bench.trip_end()
    bench.radio.cut()
    await asyncio.sleep(20)
    stored = b"".join(path.read_bytes() for path in (bench.folder / "state").iterdir())
    assert "no link to the broker" in caplog.text
    assert "open-sesame" not in f"{caplog.text} {station.beats} {station.entries} {stored!r}"
