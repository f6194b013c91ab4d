"""Keeps the autopilot's reports at the rates that are needed.

Rates are counted rather than remembered, because a reboot or a ground station changes them
without a word.
"""

from collections.abc import Iterator, Mapping

from firmware_bridge.autopilot.dialects import Dialect
from firmware_bridge.autopilot.frames import message_id
from firmware_bridge.autopilot.messages import (
    Command,
    CommandLong,
    GlobalPositionInt,
    Heartbeat,
    MissionCurrent,
)

REVIEW_S = 4.0
_ENOUGH = 0.7  # of the wanted rate; the rest may be lost on the way
_OFF = -1
# What ArduPilot and PX4 stream unasked: status, sensors, attitude, radio, servos and battery.
_CHATTER = frozenset(
    (1, 2, 24, 27, 29, 30, 31, 32, 35, 36, 62, 65, 74, 105, 116, 125, 129, 136, 137, 147, 152)
) | {163, 178, 241}


def corrections(
    dialect: Dialect, heard: Mapping[int, int], *, exclusive: bool
) -> Iterator[CommandLong]:
    """`heard` counts each message id over `REVIEW_S`. Only an exclusive link is quietened."""
    rates_hz = {Heartbeat: 2, GlobalPositionInt: 2, MissionCurrent: 2, dialect.estimator: 1}
    for kind, rate_hz in rates_hz.items():
        if heard.get(message_id(kind), 0) < _ENOUGH * rate_hz * REVIEW_S:
            yield CommandLong(Command.SET_MESSAGE_INTERVAL, message_id(kind), 1e6 / rate_hz)
    if exclusive:
        for number in sorted(_CHATTER.intersection(heard))[:8]:  # a small receive buffer's worth
            yield CommandLong(Command.SET_MESSAGE_INTERVAL, number, _OFF)
