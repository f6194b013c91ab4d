import json
from pathlib import Path

import jsonschema
import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller.messages.down import Command
from controller.messages.events import Charge, Received
from controller.messages.schemas import schema_files
from controller.messages.topics import DOWN, UP, MalformedError
from controller.messages.up import Answer, Entry, Report

DOCS = Path(__file__).parents[2] / "docs"
ANSWER = "chargefleet/farm/up/rover-1/answer"
REPORT = Report(
    journal="j",
    entries=(
        Entry(
            sequence=1,
            event=Charge(
                trip="t",
                stop=0,
                lat=47.4,
                lon=8.5,
                accuracy_m=0.5,
                on_s=3,
                received=(Received(device="a/+#\n=ü", power_w=2, measured_s=3),),
            ),
        ),
    ),
)


def test_a_message_survives_the_trip_with_its_sender():
    topic, payload = UP.encode("farm", "rover-1", REPORT)
    assert topic == "chargefleet/farm/up/rover-1/report"
    assert UP.decode("farm", topic, payload) == ("rover-1", REPORT)


@pytest.mark.parametrize("name", ["", "a/b", "+", "#", "$SYS", "a b", "a\n", "..", "x" * 65, "é"])
def test_no_id_can_alter_a_topic(name):
    with pytest.raises(ValueError, match="letters, digits"):
        DOWN.encode("farm", name, Command(sequence=1, boot="b", action="stop"))
    with pytest.raises(ValueError, match="letters, digits"):
        DOWN.subscription(name, "rover-1")


def test_an_empty_vehicle_id_does_not_subscribe_to_every_vehicle():
    with pytest.raises(ValueError, match="letters, digits"):
        DOWN.subscription("farm", "")


def test_unknown_fields_are_ignored():
    payload = b'{"format": 1, "sequence": 4, "stage": "done", "colour": "red"}'
    assert UP.decode("farm", ANSWER, payload)[1] == Answer(sequence=4, stage="done")


@pytest.mark.parametrize(
    ("topic", "payload"),
    [
        (ANSWER, b'{"format": 2, "sequence": 4, "stage": "done"}'),
        (ANSWER, b'{"sequence": -1, "stage": "done"}'),
        (ANSWER, b'{"sequence": 1, "stage": "done", "reason": "\xff"}'),
        (ANSWER, b'{"sequence": 1, "stage": "done", "x": ' + b"[" * 100_000),
        (ANSWER, b'{"sequence": 1, "stage": "done"}' + b" " * UP.largest_bytes),
        (ANSWER.replace("farm", "other"), b'{"sequence": 1, "stage": "done"}'),
        (ANSWER.replace("answer", "schedule"), b"{}"),
        ("", b""),
    ],
    ids=["format", "range", "utf-8", "nesting", "size", "fleet", "kind", "empty"],
)
def test_what_is_not_a_message_is_called_malformed(topic, payload):
    with pytest.raises(MalformedError):
        UP.decode("farm", topic, payload)


@given(st.data())
def test_a_damaged_payload_is_either_malformed_or_fits_the_schema(data):
    topic, payload = UP.encode("farm", "rover-1", REPORT)
    at = data.draw(st.integers(0, len(payload) - 1))
    damaged = payload[:at] + data.draw(st.binary(max_size=3)) + payload[at + 1 :]
    try:
        _, message = UP.decode("farm", topic, damaged)
    except MalformedError:
        return
    resent = UP.encode("farm", "rover-1", message)[1]
    jsonschema.validate(json.loads(resent), json.loads(schema_files()["report.json"]))


def test_the_published_schemas_are_those_of_the_code():
    published = {path.name: json.loads(path.read_bytes()) for path in (DOCS / "schemas").iterdir()}
    current = {name: json.loads(text) for name, text in schema_files().items()}
    assert _without_layout(published) == _without_layout(current), "run: make schemas"


def _without_layout(schemas):
    """Python versions indent docstrings differently."""
    return "".join(json.dumps(schemas, sort_keys=True).replace("\\n", " ").split())
