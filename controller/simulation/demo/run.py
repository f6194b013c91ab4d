"""Runs rounds of a simulation, scores each, and has the referee check them all."""

import asyncio
from collections.abc import Callable

from msgspec import Struct, field

from controller.model.power import PowerModel
from controller.simulation.clock import now_s
from controller.simulation.demo.baseline import Baseline
from controller.simulation.demo.score import RoundScore, score
from controller.simulation.faults.injector import FaultInjector
from controller.simulation.referee.evidence import gather_evidence
from controller.simulation.referee.promises import check_promises
from controller.simulation.system.simulation import Simulation

_QUIET_S = 180.0  # the wait after faults, for late messages to arrive and links to come back


class DayScore(Struct, frozen=True, kw_only=True):
    """One day of a site whose devices have batteries, by the simulator's truth."""

    day: int
    rounds: int
    trips: int
    transmitted_j: float
    lowest_share: float | None
    """The lowest level of any living device in range; null if the station was down all day."""
    low: int
    flat: int
    alarms: tuple[str, ...]
    station_down: bool = False


class DemoResult(Struct, frozen=True, kw_only=True):
    """The JSON result of `chargefleet demo`."""

    format: int = 1
    true_model: PowerModel
    rounds: tuple[RoundScore, ...]
    faults: dict[str, int]
    breaches: dict[str, list[str]]
    """For each promise, a sentence for each time that it was broken."""
    carried: dict[str, int] = field(default_factory=dict)
    """How many times a crew carried each vehicle to a route, at no cost."""
    removed: tuple[str, ...] = ()
    """The dead vehicles that a crew took off the site, and cleared."""
    days: tuple[DayScore, ...] = ()
    unreachable: tuple[str, ...] = ()
    """The devices with batteries that are out of range of every itinerary. No day counts them."""
    baseline: Baseline | None = None
    """Null if no round had a trip."""

    @property
    def kept_promises(self) -> bool:
        return not any(self.breaches.values())


async def run_rounds(
    simulation: Simulation,
    rounds: int,
    *,
    faults: bool = False,
    on_round: Callable[[int, RoundScore], None] = lambda *_: None,
) -> DemoResult:
    """Run `rounds` rounds, one after another. `on_round` gets each one's number and score."""
    injector, views, scores = FaultInjector(simulation), [], []
    for _ in range(rounds):
        started_s, number = now_s(), await simulation.dispatch()
        if faults:
            await injector.inject_until(simulation.round_ended(number))
            await asyncio.sleep(_QUIET_S)
        views.append(await simulation.round_ended(number))
        scores.append(score(views[-1], simulation.history, simulation.world, started_s))
        on_round(number, scores[-1])
    return DemoResult(
        true_model=simulation.world.truth.model,
        rounds=tuple(scores),
        faults=dict(injector.counts),
        carried={
            name: count
            for name, track in simulation.world.tracks.items()
            if (count := len(track.put_down_at) - 1 - (name in simulation.world.removed)) > 0
        },
        removed=tuple(simulation.world.removed),
        breaches=check_promises(await gather_evidence(simulation, views)),
    )
