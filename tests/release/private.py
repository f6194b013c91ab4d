"""Every use of a private module by the release tests. When one moves, only this file changes."""

import json

import msgspec
import typer.main

from controller.agent.config import AgentConfig, load_config
from controller.agent.journal.saved_state import SavedState
from controller.cli.app import build_app
from controller.formats.site.settings import SiteSettings
from controller.messages.alarm_list import AlarmList
from controller.messages.down import Schedule
from controller.messages.parts import parts_of
from controller.messages.schemas import schema_files
from controller.messages.topics import DOWN, UP, alarms_topic
from controller.station.ledger.database import reading
from controller.station.ledger.records import LedgerRecord
from controller.station.ledger.rows import select
from tests.release.compare import inlined


def command_group(loaded=""):
    """The Click group of all commands. Only the one that is `loaded` has its parameters."""
    return typer.main.get_command(build_app(loaded))


def settings_schemas():
    return {"site": msgspec.json.schema(SiteSettings), "agent": msgspec.json.schema(AgentConfig)}


def message_schemas():
    return {name: inlined(json.loads(content)) for name, content in schema_files().items()}


def load_agent_file(path):
    return load_config(path)


def reencode_message(topic, payload):
    """The topic and the payload after the product has decoded a message and encoded it again."""
    _, fleet, way, *_ = topic.split("/")
    if way == "alarms":
        alarms = msgspec.json.decode(payload, type=AlarmList)
        return alarms_topic(fleet), msgspec.json.encode(alarms).decode()
    direction = {"up": UP, "down": DOWN}[way]
    topic, encoded = direction.encode(fleet, *direction.decode(fleet, topic, payload.encode()))
    return topic, encoded.decode()


def only_part(schedule):
    """The payload of the one part in which a short schedule's payload would be sent."""
    (part,) = parts_of(msgspec.json.decode(schedule, type=Schedule))
    return msgspec.json.encode(part).decode()


def reencode_saved_state(saved):
    """An agent's saved state as JSON values, after the agent's own class has read it."""
    return json.loads(msgspec.json.encode(msgspec.convert(saved, SavedState)))


def decode_ledger(path):
    """Every row of every table as JSON values, after the station's own classes have read it."""
    with reading(path) as db:
        records = {kind.table: select(db, kind) for kind in LedgerRecord.__subclasses__()}
    return json.loads(msgspec.json.encode(records))
