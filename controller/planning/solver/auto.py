"""`auto`: quick plans, a bound, then local search on both cores while HiGHS tries for a proof."""

import threading
import time
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from contextlib import closing

import numpy as np

from controller.planning.solver.bound import Relaxation
from controller.planning.solver.filling import complete, fair_cost_j
from controller.planning.solver.instance import Ints, least_in_group
from controller.planning.solver.program import solve_program
from controller.planning.solver.published.gsa import gsa
from controller.planning.solver.published.mgsa import mmgsa
from controller.planning.solver.published.pda import pda
from controller.planning.solver.record import Budget, Record
from controller.planning.solver.search.compiler import Compiler, warm_up
from controller.planning.solver.search.rounds import Rounds
from controller.planning.solver.search.task import Advice, Task

_CORES = 2
# HiGHS works alone on an instance with no more links than this, as it then takes milliseconds,
_TINY_LINKS = 400
# and beside the search up to this many. Beyond, its first relaxation alone takes seconds.
_PROGRAM_LINKS = 30_000
_FIRST_NODES = 50
_NODES_FOR_EACH_ITERATION = 20
# By this round the search's plan is good enough to rule out most links of a small instance.
_ROUNDS_BEFORE_PROOF = 8
_PROOF_LINKS = 5000
# MMGSA is slow, and is far behind the search on anything larger.
_LOOK_AHEAD_LINKS = 2500
_BOUND_STEPS = 800


class Auto:
    def __init__(self, record: Record, budget: Budget, seed: int, iterations: int | None) -> None:
        self._record, self._instance = record, record.instance
        self._seed, self._iterations = seed, iterations
        self._over = threading.Event()
        self._budget = budget.share(1.0, self._over)
        self._warm_start = record.links
        self._proof: Record | None = None

    def run(self) -> None:
        instance = self._instance
        cheapest = least_in_group(instance.device, fair_cost_j(instance), instance.devices)
        self._record.offer(complete(instance, cheapest))
        with ThreadPoolExecutor(_CORES, "planner") as cores:
            try:
                self._work(cores)
            finally:
                self._over.set()
        # Of equally good plans, HiGHS's is the one that doesn't depend on which thread was faster.
        if self._proof is not None:
            self._record.links, self._record.waste_j = self._proof.links, self._proof.waste_j

    def _work(self, cores: Executor) -> None:
        instance, record = self._instance, self._record
        first_try = cores.submit(self._try_program)
        if instance.links <= _TINY_LINKS:
            wait([first_try], min(self._share(0.5).left_s, threading.TIMEOUT_MAX))
        published = cores.submit(self._run_published)
        relaxation = Relaxation(instance) if self._proof is None else None
        if relaxation is not None:
            relaxation.climb(record, self._share(0.35), _BOUND_STEPS)
            published.result()
            self._search(relaxation, first_try, cores)
        first_try.result()

    def _share(self, fraction: float) -> Budget:
        """With an iteration limit, no step may depend on the clock."""
        return self._budget.share(fraction if self._iterations is None else 1.0)

    def _try_program(self) -> None:
        if self._instance.links <= _PROGRAM_LINKS:
            proof = Record(self._instance, lambda: self._record.merge(proof))
            if self._warm_start is not None:
                proof.offer(self._warm_start)
            solve_program(proof, self._budget, nodes=_FIRST_NODES)
            if proof.settled:
                self._proof = proof
                self._over.set()

    def _run_published(self) -> None:
        budget = self._share(0.35)
        for algorithm in (gsa, pda, mmgsa)[: 3 if self._instance.links <= _LOOK_AHEAD_LINKS else 2]:
            if not budget.spent:
                self._record.offer(algorithm(self._instance, budget))

    def _search(self, relaxation: Relaxation, highs: Future[None], cores: Executor) -> None:
        task = self._first_task(relaxation)
        self._record.offer(task.links)
        wait([highs], min(self._budget.left_s / 20, 1.0))
        if self._finished:
            return
        self._compile(Rounds(task, self._record, self._seed, self._budget))
        rounds, proof = Rounds(task, self._record, self._seed, self._budget), None
        while not self._finished and rounds.done != self._iterations:
            rounds.run_one(cores)
            timed = self._iterations is None
            if timed and not proof and rounds.done >= _ROUNDS_BEFORE_PROOF and highs.done():
                proof = cores.submit(self._prove, relaxation, None)
        if self._iterations:
            highs.result()
            self._prove(relaxation, _NODES_FOR_EACH_ITERATION * self._iterations)
        if proof:
            self._over.set()
            proof.result()

    @property
    def _finished(self) -> bool:
        return self._budget.spent or self._record.settled

    def _first_task(self, relaxation: Relaxation) -> Task:
        instance = self._instance
        links = least_in_group(instance.device, -relaxation.shares, instance.devices)
        if self._warm_start is not None:
            links = min(self._warm_start, links, key=instance.waste_j)
        return Task(instance, Advice.of(instance, relaxation), links, np.arange(instance.links))

    def _compile(self, stopgap: Rounds) -> None:
        with closing(Compiler()) as compiler:
            while compiler.busy and not self._finished:
                if self._iterations is None:
                    stopgap.solve_neighbourhood()
                else:
                    time.sleep(0.05)
        if not self._finished:
            warm_up()

    def _prove(self, relaxation: Relaxation, nodes: int | None) -> None:
        """Give HiGHS the best plan, and only the links that a better one could use."""
        instance, record = self._instance, self._record
        best = record.links
        if self._finished or best is None:
            return
        possible = relaxation.bound_j + relaxation.linking_j() < instance.waste_j(best)
        possible[best] = True
        links: Ints = np.flatnonzero(possible)
        if len(links) > _PROOF_LINKS:
            return

        def report() -> None:
            if proof.links is not None:
                record.offer(links[proof.links])
            record.raise_bound(min(proof.bound_j, proof.waste_j))

        proof = Record(instance.restricted(links), report)
        proof.offer(np.searchsorted(links, best))
        solve_program(proof, self._budget, nodes=nodes)
        if record.settled:
            self._over.set()
