"""Checks that the autopilot reports, answers and has a position, and reads its parameters.

It changes no mode and no parameter.
"""

import asyncio

from controller.agent.doctor.findings import Finding, link_problem
from controller.agent.doctor.parameters import judge_parameters, parameter_names
from controller.agent.doctor.waiting import running
from controller.agent.vehicles.interface import AutopilotSettings
from controller.examples import manual_page
from firmware_bridge.autopilot.commands import MavCommand
from firmware_bridge.autopilot.exchanges import AutopilotError, Steps, command, wait
from firmware_bridge.autopilot.frames import message_id
from firmware_bridge.autopilot.link import AutopilotLink
from firmware_bridge.autopilot.messages import CommandLong, GlobalPositionInt
from firmware_bridge.autopilot.parameters import read_parameters
from firmware_bridge.autopilot.session import SILENT, Session

_TIMEOUT_S = 8.0
_CHECK_SET_UP = (
    f"check that the autopilot's port is set to MAVLink 2, and see {manual_page('autopilot')}"
)


async def check_autopilot(settings: AutopilotSettings) -> list[Finding]:
    findings: asyncio.Future[list[Finding]] = asyncio.get_running_loop().create_future()

    def advance() -> None:
        try:
            next(steps)
        except StopIteration as end:
            if not findings.done():
                findings.set_result(end.value)

    link = AutopilotLink(
        settings.address, settings.baud, advance, settings.report_hz, settings.system_id
    )
    steps = _query(link.session, settings.report_hz)
    async with running(link.run()):
        return await findings


def _query(session: Session, report_hz: int) -> Steps[list[Finding]]:
    telemetry = session.telemetry

    def identified() -> bool:
        return not session.identity.problem(session.now_s)

    yield from wait(session, identified, _TIMEOUT_S)
    dialect, autopilot = telemetry.dialect, session.autopilot
    if not (identified() and dialect and autopilot):
        return [link_problem("autopilot", session.problem() or SILENT, _CHECK_SET_UP)]
    # The agent asks for this too, and the answer proves the wire towards the autopilot.
    rate = CommandLong(
        MavCommand.SET_MESSAGE_INTERVAL, message_id(GlobalPositionInt), 1e6 / report_hz
    )
    try:
        yield from command(session, rate, "report its position")
    except AutopilotError as error:
        return [link_problem("autopilot", error.problem, _CHECK_SET_UP)]
    values = yield from read_parameters(session, parameter_names(dialect))
    yield from wait(session, lambda: session.fresh and telemetry.located, _TIMEOUT_S)
    name = f"{dialect.name}, system {autopilot.system},"
    return [
        _judge(session, name, dialect.mode_name(telemetry.mode)),
        *judge_parameters(dialect, values, autopilot.system),
    ]


def _judge(session: Session, name: str, mode: str) -> Finding:
    telemetry = session.telemetry
    if problem := session.problem() or session.identity.conflict:
        return link_problem("autopilot", problem, _CHECK_SET_UP)
    if telemetry.failsafe:
        detail = f"{name} is in failsafe: {telemetry.warning or 'it gives no reason'}"
        return Finding("autopilot", "problem", detail, "mend the cause from a ground station")
    if not telemetry.located:
        remedy = "give its GPS a clear view of the sky, and wait a minute after power-on"
        return Finding("autopilot", "problem", f"{name} has no position yet", remedy)
    armed = "armed" if telemetry.armed else "disarmed"
    return Finding("autopilot", "ok", f"{name} in {mode}, {armed}, with a position")
