"""Checks that the transmitter answers and, if asked, that power arrives."""

import asyncio

from controller.agent.doctor.findings import Finding, link_problem
from controller.agent.doctor.power import ExpectedPower, judge_received
from controller.agent.doctor.waiting import running, until
from controller.examples import manual_page
from firmware_bridge.problem import Problem
from firmware_bridge.transmitter import (
    Transmitter,
    TransmitterSettings,
    TransmitterStatus,
    open_transmitter,
)

_TRIAL_S = 2.0  # long enough for a meter that reads once a second
_SKETCH_TRIAL_S = 4.0  # for one with a preset or a pattern, which may take 3 s
_RENEW_S = 0.25
_LEASE_S = 1.0
_TIMEOUT_S = 5.0
_COUNT_ERROR_S = 0.05
_CHECK_CABLE = "check its power, its cable and its firmware"
_FAULT_REMEDIES = {
    "interlock": "close the interlock loop (D2 to ground), then start the agent and resume",
    "watchdog": "the firmware hung; check the board's supply, then start the agent and resume",
}
_UNLEASED = Finding(
    "transmitter",
    "warning",
    "it has no lease, so it stays on if this computer hangs or the cable is pulled",
    f"see {manual_page('transmitter')}; only --transmit can show that it obeys",
)


async def check_transmitter(
    settings: TransmitterSettings, expected: ExpectedPower | None, *, transmit: bool
) -> list[Finding]:
    unleased = [_UNLEASED] if settings.driver == "bytes" else []
    if unleased and not transmit:
        return unleased
    statuses: list[TransmitterStatus] = []
    losses = [Problem("the transmitter does not answer", address=settings.port)]
    transmitter = open_transmitter(settings, on_status=statuses.append, on_lost=losses.append)
    async with running(transmitter.run()):
        if not await until(lambda: statuses and statuses[-1].settled, _TIMEOUT_S):
            return [link_problem("transmitter", losses[-1], _CHECK_CABLE)]
        if statuses[-1].fault or not transmit:
            return [_judge_idle(statuses[-1])]
        del statuses[:-1]
        trial_s = _SKETCH_TRIAL_S if settings.meter and settings.meter.lines else _TRIAL_S
        await _pulse(transmitter, statuses, trial_s)
    return [*unleased, _judge_trial(statuses, trial_s, expected)]


async def _pulse(
    transmitter: Transmitter, statuses: list[TransmitterStatus], trial_s: float
) -> None:
    """Switch on for `trial_s` under short leases, and then off whatever happens."""
    before = statuses[0]
    try:
        for _ in range(round((trial_s + _LEASE_S) / _RENEW_S)):
            if statuses[-1].boot != before.boot:  # it has reset
                break
            transmitter.lease(_LEASE_S, before.on_s + trial_s)
            await asyncio.sleep(_RENEW_S)
    finally:
        transmitter.off()
        await asyncio.sleep(_LEASE_S)  # for "off" to be repeated, and the last count to come


def _judge_idle(status: TransmitterStatus) -> Finding:
    if status.fault:
        remedy = _FAULT_REMEDIES.get(status.fault, "mend it, then start the agent and resume")
        return Finding("transmitter", "problem", f"it has a fault: {status.fault}", remedy)
    measures = "measures" if status.measures_power else "does not measure"
    return Finding("transmitter", "ok", f"answers, is off, and {measures} received power")


def _judge_trial(
    statuses: list[TransmitterStatus], trial_s: float, expected: ExpectedPower | None
) -> Finding:
    first, last = statuses[0], statuses[-1]
    on_s = last.on_s - first.on_s
    if last.fault:
        return _judge_idle(last)
    if last.boot != first.boot:
        remedy = "give the controller a supply that does not dip under the transmitter's load"
        return Finding("transmitter", "problem", "it reset when it was switched on", remedy)
    if abs(on_s - trial_s) > _COUNT_ERROR_S:
        detail = f"it reports {on_s:.2f} s on, of the {trial_s:.2f} s asked for"
        return Finding("transmitter", "problem", detail, _CHECK_CABLE)
    was_on = f"was switched on for {on_s:.2f} s"
    if not last.measures_power:
        return Finding("transmitter", "ok", f"{was_on}; nothing measures received power")
    received_w = {device: w for each in statuses for device, w in each.received_w.items() if w}
    return judge_received(received_w, was_on, expected)
