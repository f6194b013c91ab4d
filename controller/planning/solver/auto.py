"""`auto`: quick plans, a bound, then local search on both cores while HiGHS tries for a proof."""

import threading
import time
from concurrent.futures import Executor, ThreadPoolExecutor

import numpy as np

from controller.planning.solver.bound import Relaxation
from controller.planning.solver.filling import complete, fair_cost_j
from controller.planning.solver.instance import least_in_group
from controller.planning.solver.proof import Prover
from controller.planning.solver.published.gsa import gsa
from controller.planning.solver.published.mgsa import mgsa, mmgsa
from controller.planning.solver.published.pda import pda
from controller.planning.solver.record import Budget, Record
from controller.planning.solver.search.compiler import compiler, warm_up
from controller.planning.solver.search.rounds import Rounds
from controller.planning.solver.search.task import Advice, Task

_CORES = 2
# With no more links than this HiGHS usually needs milliseconds, so it gets a long head start.
_TINY_LINKS = 400
_TINY_HEAD_START_S = 3.0
_HEAD_START_S = 0.5
# The look-ahead algorithms are slow, and far behind the search on anything larger.
_LOOK_AHEAD_LINKS = 2500
_BOUND_STEPS = 800
_BOUND_SHARE = 0.35
# By this round the search is at or near the optimum of a small instance.
_ROUNDS_BEFORE_REVIEW = 5


class Auto:
    def __init__(self, record: Record, budget: Budget, seed: int, iterations: int | None) -> None:
        self._record, self._instance = record, record.instance
        self._seed, self._iterations = seed, iterations
        self._over = threading.Event()
        self._caller_budget, self._budget = budget, budget.share(1.0, self._over)
        self._warm_start = record.links

    def run(self) -> None:
        instance = self._instance
        cheapest = least_in_group(instance.device, fair_cost_j(instance), instance.devices)
        self._record.offer(complete(instance, cheapest))
        with ThreadPoolExecutor(_CORES, "planner") as cores:
            prover = Prover(self._record, self._budget, cores, self._iterations)
            try:
                self._work(prover, cores)
                # Only a proof that HiGHS completes gives the same plan on every run.
                if self._iterations or instance.links <= _TINY_LINKS:
                    prover.wait(self._budget.left_s)
            finally:
                self._over.set()
            prover.finish()
        if self._caller_budget.interrupted:
            compiler().cancel()

    @property
    def _finished(self) -> bool:
        return self._budget.spent or self._record.settled

    def _work(self, prover: Prover, cores: Executor) -> None:
        tiny = self._instance.links <= _TINY_LINKS
        if tiny:
            prover.wait(min(self._budget.left_s / 2, _TINY_HEAD_START_S))
        if self._finished:
            return
        if self._instance.links > _LOOK_AHEAD_LINKS:
            compiler().start_if_first_run()
        published = cores.submit(self._run_published)
        relaxation = Relaxation(self._instance)
        relaxation.climb(self._record, self._share(_BOUND_SHARE), _BOUND_STEPS)
        task = self._first_task(relaxation)
        self._record.offer(task.links)
        prover.wait(min(self._budget.left_s / 30, _HEAD_START_S))
        if self._load_search(task, prover):
            self._search(task, relaxation, prover, cores)
        published.result()

    def _share(self, fraction: float) -> Budget:
        """With an iteration limit, no step may depend on the clock."""
        return self._budget.share(1.0 if self._iterations else fraction)

    def _run_published(self) -> None:
        budget, small = self._share(_BOUND_SHARE), self._instance.links <= _LOOK_AHEAD_LINKS
        for algorithm in (gsa, pda, mmgsa, mgsa) if small else (gsa, pda):
            if not budget.spent:
                self._record.offer(algorithm(self._instance, budget))

    def _first_task(self, relaxation: Relaxation) -> Task:
        instance = self._instance
        links = least_in_group(instance.device, -relaxation.shares, instance.devices)
        if self._warm_start is not None:
            links = min(self._warm_start, links, key=instance.waste_j)
        return Task(instance, Advice.of(instance, relaxation), links, np.arange(instance.links))

    def _load_search(self, task: Task, prover: Prover) -> bool:
        """Returns whether the search is ready. While it compiles, small programs stand in."""
        if not self._finished:
            compiler().start_if_first_run()
            compiler().start_if_needed()
        stand_in = Rounds(task, self._record, self._seed, self._budget)
        while compiler().busy and not self._finished:
            if self._iterations or prover.busy:
                time.sleep(0.02)
            else:
                stand_in.solve_neighbourhood()
        if not self._finished:
            warm_up()
        return not self._finished

    def _search(self, task: Task, relaxation: Relaxation, prover: Prover, cores: Executor) -> None:
        rounds = Rounds(task, self._record, self._seed, self._budget)
        while not self._finished and rounds.done != self._iterations:
            rounds.run_one(cores)
            early = rounds.done < _ROUNDS_BEFORE_REVIEW and self._instance.devices < 1000
            if not (self._iterations or early):
                prover.review(relaxation)
