"""Messages that an autopilot deals in and the agent does not."""

from firmware_bridge.autopilot.messages import Addressed, Message


class MissionItemReached(Message, frozen=True):
    seq: int


class MissionClearAll(Addressed, frozen=True):
    pass


class SysStatus(Message, frozen=True):
    voltage_battery: int = 12_600


class Attitude(Message, frozen=True):
    roll: float = 0.01


class VfrHud(Message, frozen=True):
    alt: float = 408.0


class SystemTime(Message, frozen=True):
    time_boot_ms: int = 1
