"""HiGHS at the search's side: alone at first, and later with the search's plan and fewer links."""

import threading
from concurrent.futures import Executor, Future, wait

import numpy as np

from controller.planning.solver.bound import Relaxation
from controller.planning.solver.exact import solve_exactly
from controller.planning.solver.instance import Ints
from controller.planning.solver.program import PROOF_ONLY, node_limit
from controller.planning.solver.record import Budget, Record

# Beyond this many links, HiGHS takes seconds over its first relaxation.
_FIRST_LINKS = 30_000
# It keeps its core while its own plan is this close to the best, or its bound this close to it.
_KEEPING_UP = 0.001
# A second try is made if the time left, in seconds, is at least the links left times this.
_S_FOR_EACH_LINK = 0.01
_NODES_FOR_EACH_ITERATION = 10


class Prover:
    def __init__(
        self, record: Record, budget: Budget, cores: Executor, iterations: int | None
    ) -> None:
        self._record, self._budget, self._cores = record, budget, cores
        self._limit = node_limit(iterations and iterations * _NODES_FOR_EACH_ITERATION)
        self._own = Record(record.instance, lambda: record.merge(self._own))
        self._dismissed = threading.Event()
        self._second: Future[None] | None = None
        self._waste_seen_j = np.inf
        if record.links is not None:
            self._own.offer(record.links)
        self._first = cores.submit(self._try_alone)

    @property
    def busy(self) -> bool:
        return not (self._second or self._first).done()

    def wait(self, timeout_s: float | None) -> None:
        wait([self._first], timeout_s and min(timeout_s, threading.TIMEOUT_MAX))

    def review(self, relaxation: Relaxation) -> None:
        """Take the core back if HiGHS has fallen behind, and try again if that looks worthwhile."""
        best, waste_j, own = self._record.links, self._record.waste_j, self._own
        if best is None or self._second:
            return
        if min(own.waste_j - waste_j, waste_j - own.bound_j) > _KEEPING_UP * abs(waste_j):
            self._dismissed.set()
        if self._first.done() and waste_j < self._waste_seen_j:
            self._waste_seen_j = waste_j
            links = _links_that_matter(relaxation, self._record, best)
            if len(links) * _S_FOR_EACH_LINK <= min(self._budget.left_s, 300):
                self._second = self._cores.submit(self._try_with, best, links)

    def finish(self) -> None:
        """Waits for HiGHS, which stops with the budget."""
        self._first.result()
        if self._second:
            self._second.result()
        # Of equally good plans, this is the one that doesn't depend on which thread was faster.
        if self._own.settled and self._own.links is not None:
            self._record.links, self._record.waste_j = self._own.links, self._own.waste_j

    def _try_alone(self) -> None:
        if self._record.instance.links <= _FIRST_LINKS:
            solve_exactly(self._own, self._budget.share(1.0, self._dismissed), self._limit)

    def _try_with(self, best: Ints, links: Ints) -> None:
        def report() -> None:
            if proof.links is not None:
                self._record.offer(links[proof.links])
            self._record.raise_bound(min(proof.bound_j, proof.waste_j))

        proof = Record(self._record.instance.restricted(links), report)
        proof.offer(np.searchsorted(links, best))
        solve_exactly(proof, self._budget, PROOF_ONLY)


def _links_that_matter(relaxation: Relaxation, record: Record, best: Ints) -> Ints:
    """Those of the best plan, and those that a better one could use."""
    matters = relaxation.bound_j + relaxation.linking_j() < record.instance.waste_j(best)
    matters[best] = True
    return np.flatnonzero(matters)
