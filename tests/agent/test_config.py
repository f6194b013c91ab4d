"""Reading and checking an agent's settings file."""

import asyncio
import logging
import re
from pathlib import Path

import pytest
from msgspec.inspect import StructType, type_info

from controller.agent.config import AgentConfig, load_config
from controller.model.errors import InputError
from tests.support.agent_bench import on_bench
from tests.support.scripted_station import stop

ROOT = Path(__file__).parents[2]
EXAMPLES = sorted((ROOT / "configs").glob("agent*.toml"))
BUS = (
    'id = "b"\n[gps]\nport = "/dev/a"\n[transmitter]\nport = "/dev/b"\n[vehicle]\nkind = "driver"\n'
)


def load(folder, text):
    (folder / "agent.toml").write_text(text)
    return load_config(folder / "agent.toml")


def test_the_examples_show_every_kind_of_vehicle():
    assert {load_config(path).vehicle.kind for path in EXAMPLES} == {"autopilot", "driver", "fixed"}


def keys_of(field):
    kinds = getattr(field.type, "types", [field.type])
    tables = [kind for kind in kinds if isinstance(kind, StructType)]
    return [key for each in tables[0].fields for key in keys_of(each)] if tables else [field.name]


def test_the_manual_names_every_key():
    broker_section = (ROOT / "docs/site-file.md").read_text().split("## `[broker]`")[1]
    pages = {
        "broker": broker_section.split("\n## ")[0],
        "gps": (ROOT / "docs/gps.md").read_text(),
        "transmitter": (ROOT / "docs/transmitter.md").read_text(),
    }
    agent_page = (ROOT / "docs/agent.md").read_text()
    for field in type_info(AgentConfig).fields:
        page = pages.get(field.name, agent_page)
        for key in keys_of(field):
            assert re.search(rf"[`.]{key}`|^{key} = ", page, re.MULTILINE), (field.name, key)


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
        ('"driver"', '"driver"\n[broker]\nhost = "10.0..1"', "broker.*host"),
        ('"driver"', '"driver"\n[broker]\nhost = ""', "broker.*host"),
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
async def test_each_trouble_is_logged_once_even_behind_another(bench, caplog):
    hardware, _ = await bench.set_up()
    caplog.clear()
    for name in ("transmitter", "gps"):
        hardware.wires[name].unplug()
        await asyncio.sleep(60)
        assert caplog.text.count(f"{hardware.wires[name].path}: no such port") == 1


@on_bench
async def test_a_password_reaches_no_log_message_or_journal(bench, monkeypatch, caplog):
    caplog.set_level(logging.DEBUG)
    monkeypatch.setenv("ROVER_PASSWORD", "open-sesame")
    login = {"username": "rover-1", "password_env": "ROVER_PASSWORD"}
    _, station = await bench.set_up(settings={"broker": login})
    station.dispatch([stop(0, 2.0)])
    await bench.trip_end()
    bench.proxy.cut()
    await asyncio.sleep(20)
    stored = b"".join(path.read_bytes() for path in (bench.folder / "state").iterdir())
    assert "no link to the broker" in caplog.text
    assert "open-sesame" not in f"{caplog.text} {station.beats} {station.entries} {stored!r}"
