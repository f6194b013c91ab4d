"""The real agent on a skipping clock, with a real broker and the rig's hardware."""

import asyncio
import functools
import inspect

from controller.agent.config import load_config
from controller.agent.daemon import Agent
from controller.messages.events import Charge, StopEnded, TripEnded
from controller.simulation.clock import run_skipping
from controller.simulation.radio import Network
from hil_tests.rig import Hardware, ScriptedStation, east, until


class Bench:
    def __init__(self, folder, network):
        self.folder = folder
        self.network = network
        self.hardware = self.station = self.agent = None

    async def set_up(self, kind="fixed", route=None, settings=None, **hardware):
        """Gives the hardware and the station, once the agent is ready for a trip."""
        route = route or east(0 if kind == "fixed" else 200)
        self.radio = await self.network.add_radio()
        self.station = ScriptedStation((await self.network.add_radio()).settings, route)
        self.hardware = Hardware(self.folder, kind, route, **hardware)
        settings = {"top": {"heartbeat_s": 5}} | (settings or {})
        self.config = load_config(self.hardware.write_config(self.radio.settings, **settings))
        self.boot()
        await until(lambda: self.station.beat and self.station.beat.activity == "idle", 120, 0.5)
        return self.hardware, self.station

    def boot(self):
        self.agent = Agent(self.config)
        self.task = asyncio.create_task(self.agent.run())

    async def crash(self):
        self.agent.abandon()
        await self._ended()

    async def shut_down(self):
        self.task.cancel()
        await self._ended()

    async def reboot(self, down_s=3):
        """Crash, and come back; the station hears of it if it is in reach."""
        await self.crash()
        await asyncio.sleep(down_s)
        self.boot()
        await asyncio.sleep(0.5)

    async def charged_for(self, on_s):
        await until(lambda: self.hardware.probe.on_s >= on_s, 600, 0.25)

    async def trip_end(self, within_s=3600, trips=1):
        await until(lambda: self.task.done() or len(self.events(TripEnded)) >= trips, within_s, 1)
        assert not self.task.done(), self.task.result()
        return self.events(TripEnded)[-1]

    def events(self, kind):
        return self.station.events(kind)

    @property
    def outcomes(self):
        return [ended.outcome for ended in self.events(StopEnded)]

    def reported_s(self, field="on_s"):
        return sum(getattr(charge, field) for charge in self.events(Charge))

    async def close(self):
        await self.shut_down()
        await asyncio.sleep(2)
        assert not self.hardware.transmitter.on
        await self.station.close()
        await self.hardware.close()

    async def _ended(self):
        await asyncio.wait([self.task])
        assert self.task.cancelled(), self.task.result()


def on_bench(test):
    """Runs `test(bench, ...)` on a skipping clock. It ends by checking that the output is off."""

    async def scenario(broker, folder, arguments):
        errors = []
        asyncio.get_running_loop().set_exception_handler(lambda _, error: errors.append(error))
        async with Network(broker.port) as network:
            bench = Bench(folder, network)
            await test(bench, **arguments)
            await bench.close()
        assert not errors

    @functools.wraps(test)
    def run(agent_broker, tmp_path, **arguments):
        run_skipping(scenario(agent_broker, tmp_path, arguments))

    names = ["agent_broker", "tmp_path", *list(inspect.signature(test).parameters)[1:]]
    kind = inspect.Parameter.POSITIONAL_OR_KEYWORD
    run.__signature__ = inspect.Signature([inspect.Parameter(name, kind) for name in names])
    del run.__wrapped__
    return run
