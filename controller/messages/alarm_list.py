"""The list of alarms that the station publishes for other programs."""

from collections.abc import Sequence
from itertools import accumulate

import msgspec
from msgspec import Struct

from controller.messages.alarms import AlarmAction, Severity
from controller.messages.fields import Message

_MAX_LISTED_BYTES = 64_000  # half of what the strictest brokers take


class ListedAlarm(Struct, frozen=True, kw_only=True):
    """An alarm that is up. One with a `cause` is an effect of the alarm that it names.

    `devices` lists up to 100 that it is about. `action` is the command that the console offers as
    its remedy.
    """

    code: str
    severity: Severity
    title: str
    text: str
    vehicle: str | None = None
    devices: tuple[str, ...] = ()
    action: AlarmAction | None = None
    cause: str | None = None


class AlarmList(Message, frozen=True, kw_only=True):
    """The alarms that are up at `unix_s`, the critical first. `more` counts those left out."""

    site: str
    unix_s: float
    alarms: tuple[ListedAlarm, ...]
    more: int = 0


def alarm_list(site: str, unix_s: float, alarms: Sequence[ListedAlarm]) -> AlarmList:
    """The message, with as many of the first alarms as fit."""
    sizes = accumulate(len(msgspec.json.encode(alarm)) for alarm in alarms)
    fitting = sum(size <= _MAX_LISTED_BYTES for size in sizes)
    listed = tuple(alarms[:fitting])
    return AlarmList(site=site[:200], unix_s=unix_s, alarms=listed, more=len(alarms) - fitting)
