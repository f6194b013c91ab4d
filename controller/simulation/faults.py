"""Seeded mishaps for a staged fleet."""

import asyncio
import random
from collections import Counter
from collections.abc import Awaitable, Callable, Iterator
from typing import get_args

from controller.simulation.gps import Outage
from controller.simulation.radio import Radio, Weather
from controller.simulation.rig import Rig
from controller.simulation.stage import Stage

_DECKS = 3  # after this many of each fault, a round is left in peace to end
_GAP_S = 25.0  # the mean time between faults on a site of the packaged example's size
_EXAMPLE_M = 2_000.0
_STORM = Weather(loss=0.15, repeat=0.3, delay=0.3, delay_s=90.0)


class Mischief:
    """Deals faults from shuffled decks, so that every kind comes up, and lets them overlap."""

    def __init__(self, stage: Stage) -> None:
        self.done: Counter[str] = Counter()
        self._stage = stage
        self._chance = random.Random(f"faults {stage.world.truth.seed}")
        self._doomed = len(stage.rigs) < 2  # a fleet of one has nobody to take over
        self._faults: dict[str, Callable[[], Awaitable[bool]]] = {
            "lost links": self._cut_link,
            "spells of lost, repeated and reordered messages": self._storm,
            "agent crashes": self._crash_agent,
            "vehicle power cuts": self._cut_power,
            "station kills": self._kill_station,
            "broker kills": self._kill_broker,
            "GPS outages": self._lose_gps,
            "vehicles dead for good": self._kill_vehicle,
        }

    async def trouble(self, round_: Awaitable[object]) -> None:
        """Make trouble until `round_` is over, and let the faults under way run their course."""
        ended = asyncio.ensure_future(round_)
        length_m = sum(each.length_m for each in self._stage.world.site.itineraries)
        gap_s = _GAP_S * max(length_m / _EXAMPLE_M, 1.0) ** 0.7
        async with asyncio.TaskGroup() as faults:
            for name in self._deal():
                await asyncio.wait([ended], timeout=self._chance.uniform(0, 2 * gap_s))
                if ended.done():
                    break
                faults.create_task(self._cause(name))
        await ended

    def _deal(self) -> Iterator[str]:
        for _ in range(_DECKS):
            yield from self._chance.sample(list(self._faults), len(self._faults))

    async def _cause(self, name: str) -> None:
        if await self._faults[name]():
            self.done[name] += 1

    def _victim(self) -> Rig:
        """By preference one that is transmitting, which is when most can go wrong."""
        rigs = [rig for rig in self._stage.rigs if not rig.dead]
        return self._chance.choices(rigs, [3 if rig.transmitter.on else 1 for rig in rigs])[0]

    def _radio(self) -> Radio:
        return self._chance.choice([self._stage.station_radio, *[self._victim().radio] * 3])

    async def _last(self, least_s: float, most_s: float) -> None:
        await asyncio.sleep(self._chance.uniform(least_s, most_s))

    async def _cut_link(self) -> bool:
        radio = self._radio()
        radio.cut()
        await self._last(10, 400)
        radio.restore()
        return True

    async def _storm(self) -> bool:
        radios = [self._stage.station_radio, self._victim().radio]
        for radio in radios:
            radio.weather = _STORM
        await self._last(30, 200)
        for radio in radios:
            radio.weather = Weather()
        return True

    async def _crash_agent(self) -> bool:
        return self._victim().agent.kill(self._chance.uniform(1, 60))

    async def _cut_power(self) -> bool:
        """The transmitter forgets its count too, so some time on stays unknown."""
        rig = self._victim()
        rig.transmitter.reset()
        return rig.agent.kill(self._chance.uniform(20, 90))

    async def _kill_station(self) -> bool:
        return self._stage.station.kill(self._chance.uniform(2, 120))

    async def _kill_broker(self) -> bool:
        broker = self._stage.broker
        if broker.pid is None:
            return False
        broker.kill()
        await self._last(2, 90)
        if not broker.start():
            raise OSError(f"{broker.name} would not start again")
        return True

    async def _lose_gps(self) -> bool:
        gps = self._victim().gps
        gps.outage = self._chance.choice(get_args(Outage))
        await self._last(2, 100)
        gps.outage = None
        return True

    async def _kill_vehicle(self) -> bool:
        """It works out of touch for a while first, so that it takes something to its grave."""
        if self._doomed:
            return False
        self._doomed, rig = True, self._victim()
        rig.radio.cut()
        await self._last(0, 90)
        rig.die()
        return True
