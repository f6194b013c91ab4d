"""Runs the stages of planning with limited stops."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from controller.model.arrays import Ints
from controller.model.plan import Unserved
from controller.planning.arrays import totals
from controller.planning.limited.admission import admit
from controller.planning.limited.first_order import FirstOrder
from controller.planning.limited.loads import TripLoads, loads_of
from controller.planning.limited.options import StopOptions, stop_options
from controller.planning.limited.patterns import MOST_OPTIONS, Patterns
from controller.planning.limited.program import LimitedProgram
from controller.planning.limited.reasons import explain_limited
from controller.planning.limited.relaxation import relaxed_options
from controller.planning.limited.trips import trips_of
from controller.planning.problem import PlanningProblem
from controller.planning.sharing.bound import least_spent_j
from controller.planning.sharing.candidates import relaxed_candidates
from controller.planning.sharing.grid import lay_grid
from controller.planning.single_stops import SolverOptions
from controller.planning.solver import Algorithm, AlgorithmFailedError, Progress, TimeLimit
from controller.planning.trips import CostedTrips

_GAP = 1e-7  # relative; branch and bound ends here
_SMALL = 4000  # credits; branch and bound then needs no start from diving
_CREDITS_PER_S = 1500  # with less time than this allows, HiGHS may overrun it on the first LP
_UNMERGED_PER_CREDIT = 2  # relaxed options are so alike that HiGHS is this much quicker on them
_OPTIONS_IF_SHARED = 4  # for each link, as a rule
# Shares of the time that is left when each stage begins.
_ADMISSION_SHARE = 0.4
_SEARCH_SHARE = 0.95  # the rest is for building the trips
_DIVING_SHARE = 0.4
_UNCOUNTED_SHARE = 0.5


@dataclass(frozen=True)
class LimitedResult:
    """The trips, the devices that they serve, the others with their reasons, and a bound."""

    packed: CostedTrips
    served: Ints
    lower_bound_j: float
    unserved: tuple[Unserved, ...]


def plan_limited(
    problem: PlanningProblem,
    solver: SolverOptions,
    time_limit: TimeLimit,
    share_stops: bool,
    vehicles: int | None,
) -> LimitedResult:
    """The best plan that keeps to `max_stop_s` and the timetable: by priorities, then by energy."""
    if solver.algorithm not in (Algorithm.AUTO, Algorithm.EXACT):
        unknown = "turn_back" if problem.turning.turns.any() else "max_stop_s and no timetable"
        raise AlgorithmFailedError(solver.algorithm, f"knows no {unknown}")
    patterns = Patterns.of(problem, MOST_OPTIONS / (_OPTIONS_IF_SHARED if share_stops else 1))
    options = stop_options(problem, patterns, share_stops)
    loads, served = admit(problem, options, time_limit.share(_ADMISSION_SHARE), solver.iterations)
    search = _Search(problem, options, solver, time_limit, loads, served)
    if len(served):
        search.run(anywhere=share_stops and (options.places.call < 0).any().item())
    return LimitedResult(
        trips_of(problem, options, search.best, served, vehicles or len(problem.site.vehicles)),
        served,
        search.least_j - problem.payload_j(served),
        explain_limited(problem, options, served),
    )


class _Search:
    """Lowers the energy of a plan for fixed devices, and raises the bound on it."""

    def __init__(
        self,
        problem: PlanningProblem,
        options: StopOptions,
        solver: SolverOptions,
        time_limit: TimeLimit,
        first: TripLoads,
        served: Ints,
    ) -> None:
        self._problem, self._options, self._served = problem, options, served
        self._solver, self._time_limit = solver, time_limit
        self.best, self._best_j = first, first.spent_j
        self._unit_j = self._best_j / max(len(served), 1)  # keeps the programs well scaled
        self.least_j = problem.payload_j(served)

    def run(self, *, anywhere: bool) -> None:
        """`anywhere` says that stops may be at places other than the options'."""
        time_limit = self._time_limit.share(_SEARCH_SHARE)
        if not (anywhere or self._options.patterns.is_coarse):
            self.least_j = max(self.least_j, _simple_bound_j(self._options, self._served))
            self._improve(time_limit, bounds=True)
            return
        with ThreadPoolExecutor(1) as second_thread:
            least_j = second_thread.submit(self._relaxed_bound_j, time_limit, anywhere)
            self._improve(time_limit, bounds=False)
        self.least_j = max(self.least_j, least_j.result())
        self._report()

    def _improve(self, time_limit: TimeLimit, *, bounds: bool) -> None:
        """Search in the ways that the program's size allows. `bounds` says if its bound holds."""
        self._report()
        size = len(self._options.credits)
        if size > _SMALL:
            share = _DIVING_SHARE if size <= _most_to_branch(time_limit) else 1.0
            self._dive(time_limit.share(share), bounds=bounds)
        if size <= _most_to_branch(time_limit):
            self._branch(time_limit, bounds=bounds)

    def _dive(self, time_limit: TimeLimit, *, bounds: bool) -> None:
        """Round the trips of the linear relaxation, and solve for the times."""
        problem, options, served = self._problem, self._options, self._served
        statement = LimitedProgram(options, served)
        relaxation = FirstOrder(statement, self._unit_j)
        least_j = relaxation.bound_j(time_limit.share(0.35))
        if bounds:
            self.least_j = max(self.least_j, least_j)
        trips = relaxation.trips(time_limit.share(0.5))
        self._offer(loads_of(problem, options, relaxation.times_for(trips, time_limit), served))
        self._report()

    def _branch(self, time_limit: TimeLimit, *, bounds: bool) -> None:
        """Run branch and bound; where stops cost, first without counting them and then with."""
        stages = [(False, _UNCOUNTED_SHARE), (True, 1.0)]
        for counted, share in stages if self._options.counts_stops else [(False, 1.0)]:
            statement = LimitedProgram(self._options, self._served, counted=counted)
            values, bound = statement.least_energy(self._unit_j).branch(
                statement.integers,
                time_limit.share(share),
                start=statement.integers_of(self.best.trips, self.best.stop_counts),
                nodes=self._solver.iterations,
                gap=_GAP,
            )
            if values is not None:
                allotment = statement.allotment(values)
                self._offer(loads_of(self._problem, self._options, allotment, self._served))
            if bounds:
                self.least_j = max(self.least_j, bound * self._unit_j)
            self._report()

    def _offer(self, loads: TripLoads) -> None:
        if len(loads.filled(self._served)) == len(self._served) and loads.spent_j < self._best_j:
            self.best, self._best_j = loads, loads.spent_j

    def _relaxed_bound_j(self, time_limit: TimeLimit, anywhere: bool) -> float:
        """A bound for plans that may stop or turn where the options don't.

        It is that of relaxed options and, on a large site, one that ignores the limits.
        """
        problem, served, nodes = self._problem, self._served, self._solver.iterations
        most = _UNMERGED_PER_CREDIT * _most_to_branch(time_limit)
        if anywhere:
            relaxed = relaxed_options(problem, most)
        else:
            relaxed = stop_options(problem, Patterns.of(problem, for_bound=True), share_stops=False)
        least_j = 0.0
        if relaxed is not None:
            statement, least_j = LimitedProgram(relaxed, served), _simple_bound_j(relaxed, served)
            if len(relaxed.credits) <= most:
                program = statement.least_energy(self._unit_j)
                _, bound = program.branch(statement.integers, time_limit, nodes=nodes, gap=1e-3)
                return max(least_j, bound * self._unit_j)
            first_order = FirstOrder(statement, self._unit_j)
            least_j = max(least_j, first_order.bound_j(time_limit.share(0.5)))
        if not anywhere:
            return least_j
        links = problem.usable_by(served)
        candidates = relaxed_candidates(problem, links, *lay_grid(problem, links))
        return max(least_j, least_spent_j(problem, candidates, time_limit, nodes))

    def _report(self) -> None:
        if self._solver.on_progress is not None:
            payload_j = self._problem.payload_j(self._served)
            figures_j = self._best_j - payload_j, min(self.least_j, self._best_j) - payload_j
            self._solver.on_progress(Progress(self._time_limit.elapsed_s, *figures_j))


def _most_to_branch(time_limit: TimeLimit) -> float:
    """The most credits for which branch and bound is worth starting."""
    return max(_SMALL, _CREDITS_PER_S * time_limit.left_s)


def _simple_bound_j(options: StopOptions, served: Ints) -> float:
    """A bound from two facts: every device needs a trip, and its share of its cheapest stop."""
    credits = options.credits[np.isin(options.credits.device, served)]
    costs = options.costs[credits.option]
    together_per_s = totals(credits.option, credits.fill_per_s, len(options))[credits.option]
    device = np.searchsorted(served, credits.device)
    standing_j, move_j = np.full((2, len(served)), np.inf)
    np.minimum.at(standing_j, device, costs.standing_w / together_per_s)
    np.minimum.at(move_j, device, costs.move_j)
    return float(standing_j.sum() + move_j.max())
