"""How the simulated autopilot answers a command."""

from controller.simulation.autopilot.core import Core
from controller.simulation.autopilot.reports import Reports
from firmware_bridge.autopilot.messages import Command, CommandLong, Result


def obey(request: CommandLong, core: Core, reports: Reports) -> tuple[Result, str]:
    """The result, and the text that explains a failure."""
    first, second = request.param1, request.param2
    match request.command:
        case Command.SET_MESSAGE_INTERVAL:
            return _allowed(reports.set_interval(int(first), second / 1e6))
        case Command.SET_MISSION_CURRENT if not core.firmware.px4:
            return _allowed(core.set_current(int(first), restart=second == 1))
        case Command.SET_MODE if core.firmware.px4:
            return _unless(core.set_mode(int(second) << 16 | int(request.param3) << 24))
        case Command.SET_MODE:
            return _unless(core.set_mode(int(second)))
        case Command.MISSION_START:
            complaint = core.arm() if core.firmware.px4 else ""
            return _unless(complaint or core.set_mode(core.firmware.auto, throttle_up=True))
        case Command.ARM_DISARM if first:
            return _unless(core.arm())
        case Command.ARM_DISARM:
            core.disarm()
            return Result.ACCEPTED, ""
    return Result.UNSUPPORTED, ""


def _allowed(allowed: bool) -> tuple[Result, str]:
    return Result.ACCEPTED if allowed else Result.DENIED, ""


def _unless(complaint: str) -> tuple[Result, str]:
    return Result.FAILED if complaint else Result.ACCEPTED, complaint
