"""Improves a plan round by round. What a round does depends on the seed, never on the clock."""

from concurrent.futures import Executor
from dataclasses import replace
from functools import cached_property

import numpy as np

from controller.planning.solver.instance import Ints
from controller.planning.solver.program import node_limit, run_highs
from controller.planning.solver.record import Budget, Record
from controller.planning.solver.search.regions import Atlas, neighbourhood
from controller.planning.solver.search.task import Task

# Parts of about this size fit the processor's cache, and still keep most of their links.
_REGION_DEVICES = (1500, 3000, 6000)
# Attempts on a small instance are short, so a round holds enough of them to keep both cores busy.
_ROUND_DEVICES = 2000
_MAX_ATTEMPTS = 8
_FIRST_EFFORT = 0.05
_PROGRAM_LINKS = 400
_PROGRAM_NODES = 20


class Rounds:
    def __init__(self, task: Task, record: Record, seed: int, budget: Budget) -> None:
        self._task, self._record, self._budget = task, record, budget
        self._random = np.random.default_rng(seed)
        self.done = 0

    @cached_property
    def _atlas(self) -> Atlas:
        return Atlas(self._task.instance, self._random)

    def run_one(self, cores: Executor) -> None:
        from controller.planning.solver.search.attempt import attempt

        whole, effort = self._task, self._effort()

        def improve(links: Ints, random: np.random.Generator) -> tuple[Task, Ints] | None:
            if self._budget.spent:
                return None
            part = whole.part(links)
            return part, attempt(part, effort, random, self._budget)

        parts = self._parts()
        for result in cores.map(improve, parts, self._random.spawn(len(parts))):
            if result is not None:
                self._adopt(*result)
        self.done += 1

    def solve_neighbourhood(self) -> None:
        """A small integer program. It is far slower than a round, but needs nothing compiled."""
        part = self._task.part(neighbourhood(self._task, _PROGRAM_LINKS, self._random))
        record = Record(part.instance)
        record.offer(part.links)
        run_highs(record, self._budget, node_limit(_PROGRAM_NODES))
        if record.links is not None:
            self._adopt(part, record.links)

    def _effort(self) -> float:
        """Small at first, for a good plan soon, and then mixed."""
        most = min(_FIRST_EFFORT * 3 ** min(self.done, 10), 1 + self.done / 50)
        return float(most * self._random.uniform(0.3, 1))

    def _parts(self) -> list[Ints]:
        devices = self._task.instance.devices
        size = int(self._random.choice(_REGION_DEVICES))
        if devices > size:
            return self._atlas.cut(self._task, size, self._random)
        attempts = min(2 * (1 + _ROUND_DEVICES // (2 * devices)), _MAX_ATTEMPTS)
        return [np.flatnonzero(self._task.worth_trying())] * attempts

    def _adopt(self, part: Task, found: Ints) -> None:
        task, links = self._task, self._task.links.copy()
        links[task.instance.device[part.source[found]]] = part.source[found]
        if task.score(links) < task.score(task.links):
            self._task = replace(task, links=links)
            self._record.offer(links)
