"""`solve`, the solver's entry point: checks the arguments, runs an algorithm, builds the result."""

import math
import threading
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from controller.model.arguments import (
    as_iterations,
    as_seed,
    as_time_limit_s,
    check_type,
    check_watchers,
)
from controller.model.arrays import Ints
from controller.model.errors import InfeasibleError, InputError
from controller.model.text import counted
from controller.planning.solver.custom import AlgorithmFunction, CustomAlgorithm
from controller.planning.solver.exact import solve_exactly
from controller.planning.solver.feasibility import usable_links
from controller.planning.solver.greedy_fill import complete
from controller.planning.solver.incumbent import Incumbent
from controller.planning.solver.instance import Instance
from controller.planning.solver.lagrangian import LagrangianRelaxation
from controller.planning.solver.portfolio import auto
from controller.planning.solver.published.greedy import gsa, mgsa, mmgsa
from controller.planning.solver.published.pda import pda
from controller.planning.solver.solution import (
    SEARCHES,
    Algorithm,
    AlgorithmFailedError,
    Progress,
    Solution,
    Stopped,
)
from controller.planning.solver.time_limit import TimeLimit

DEFAULT_TIME_LIMIT_S = 30.0

_PUBLISHED = {Algorithm.GSA: gsa, Algorithm.MGSA: mgsa, Algorithm.MMGSA: mmgsa, Algorithm.PDA: pda}
# Within about 0.2% of the best bound, which is ample beside a published algorithm's gap.
_BOUND_STEPS = 200


def solve(
    instance: Instance,
    *,
    algorithm: Algorithm | str | AlgorithmFunction = Algorithm.AUTO,
    time_limit_s: float = DEFAULT_TIME_LIMIT_S,
    seed: int = 0,
    iterations: int | None = None,
    warm_start: ArrayLike | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
) -> Solution:
    """Find a plan of little waste for `instance`, and a bound that no plan can beat.

    It ends when the plan is proved optimal, after `time_limit_s`, when `stop` is set, or after
    `iterations`: rounds of search for `auto`, nodes for `exact`. A run that ends on its iterations
    repeats exactly for its `seed`. `warm_start` gives an itinerary for each device, or -1; what no
    longer fits is mended. `on_progress` gets a `Progress`, on any thread, and must return quickly.

    `algorithm` is "auto", "exact", or one of the published "gsa", "mgsa", "mmgsa" and "pda". It may
    also be a function that takes the instance and returns each device's itinerary. That is called
    once and never stopped. Its assignment must keep the rules and serve every device.

    Raises `InfeasibleError` if there is no plan, or none was found.
    """
    check_type(instance, Instance, "instance")
    check_watchers(on_progress, stop)
    method = as_algorithm(algorithm)
    seed, iterations = as_seed(seed), as_iterations(iterations)
    time_limit = TimeLimit(as_time_limit_s(time_limit_s), *([stop] if stop else []))
    usable = usable_links(instance)
    core = instance.restricted(usable)
    incumbent = Incumbent(
        core, lambda: on_progress(incumbent.progress(time_limit)) if on_progress else None
    )
    incumbent.raise_bound(_simple_bound_j(core))
    if warm_start is not None and method in SEARCHES:
        incumbent.offer(complete(core, _warm_links(instance, usable, warm_start)))

    if not core.devices:
        incumbent.offer(usable)
    elif isinstance(method, CustomAlgorithm):
        incumbent.offer(np.searchsorted(usable, _serving_all(method, instance)))
    elif method is Algorithm.AUTO:
        auto(incumbent, time_limit, seed, iterations)
    elif method is Algorithm.EXACT:
        solve_exactly(incumbent, time_limit, iterations)
    else:
        _run_published(method, incumbent, time_limit)
    if core.devices and method not in SEARCHES:  # the others give no bound of their own
        LagrangianRelaxation(core).ascend(incumbent, time_limit, _BOUND_STEPS)

    if incumbent.links is None:
        raise _no_plan(method, incumbent, time_limit)
    links = usable[incumbent.links]
    return Solution(
        assignment=instance.itinerary[links],
        links=links,
        trips=instance.trips(links),
        waste_j=incumbent.waste_j,
        lower_bound_j=min(incumbent.bound_j, incumbent.waste_j),
        algorithm=method if isinstance(method, Algorithm) else str(method),
        stopped=_why_stopped(method, incumbent, time_limit, iterations),
        elapsed_s=time_limit.elapsed_s,
    )


def as_algorithm(algorithm: Algorithm | str | AlgorithmFunction) -> Algorithm | CustomAlgorithm:
    """The algorithm that a name or a function stands for. Raises `InputError`."""
    if callable(algorithm):
        return CustomAlgorithm(algorithm)
    if algorithm not in list(Algorithm):
        raise InputError("algorithm", f"{algorithm!r} is not one of {', '.join(Algorithm)}")
    return Algorithm(algorithm)


def _simple_bound_j(instance: Instance) -> float:
    """A first lower bound: every device at its least loss, with all trips free."""
    return float(instance.least(instance.loss_j).sum())


def _warm_links(instance: Instance, usable: Ints, warm_start: ArrayLike) -> Ints:
    """Convert a warm start's itineraries to positions in `usable`, or -1 where there is no link."""
    assignment = np.asarray(warm_start)
    if assignment.shape != (instance.devices,) or assignment.dtype.kind not in "iuf":
        raise InputError("warm start", f"needs a number for each of {instance.devices} devices")
    links = instance.find_links(assignment.astype(np.int64))
    return np.where(np.isin(links, usable), np.searchsorted(usable, links), -1)


def _serving_all(algorithm: CustomAlgorithm, instance: Instance) -> Ints:
    """The links of a user's algorithm. A `Solution` has no way to leave a device out."""
    links = algorithm.links(instance)
    if left_out := int((links < 0).sum()):
        raise AlgorithmFailedError(algorithm, f"leaves {counted(left_out, 'device')} unserved")
    return links


def _run_published(algorithm: Algorithm, incumbent: Incumbent, time_limit: TimeLimit) -> None:
    """Run one of the paper's algorithms. Raises `AlgorithmFailedError` if it gives no plan."""
    links = _PUBLISHED[algorithm](incumbent.instance, time_limit)
    incumbent.offer(links)
    if incumbent.links is None:
        raise AlgorithmFailedError(algorithm, _why_failed(incumbent.instance, links, time_limit))


def _why_failed(instance: Instance, links: Ints, time_limit: TimeLimit) -> str:
    """Why a published algorithm's `links` are no valid plan, as words to follow its name."""
    if (links >= 0).all():
        return "knows no trip limits, and its plan breaks them"
    if time_limit.expired:
        return "was stopped before it had a plan"
    if (instance.least(instance.time_s - instance.capacity_s[instance.itinerary]) > 0).any():
        return "can't serve a device that needs more than one battery"
    return f"ran out of trips with {(links < 0).sum():,} of the devices uncovered"


def _no_plan(
    algorithm: Algorithm | CustomAlgorithm, incumbent: Incumbent, time_limit: TimeLimit
) -> InfeasibleError:
    """The error for a run that ended with no plan. It tells a proof from a failure to find one."""
    if incumbent.bound_j == math.inf:
        return InfeasibleError("no plan serves every device within the trip limits")
    if algorithm is Algorithm.EXACT:
        return AlgorithmFailedError(algorithm, "was stopped before it had a plan")
    return InfeasibleError(
        f"no plan that keeps to the trip limits was found in {time_limit.elapsed_s:.1f} s, "
        "although one may exist. Allow more time, or more trips."
    )


def _why_stopped(
    algorithm: Algorithm | CustomAlgorithm,
    incumbent: Incumbent,
    time_limit: TimeLimit,
    iterations: int | None,
) -> Stopped:
    if incumbent.settled:
        return Stopped.OPTIMAL
    if algorithm not in SEARCHES:
        return Stopped.FINISHED
    if time_limit.interrupted:
        return Stopped.INTERRUPTED
    return Stopped.TIME_LIMIT if time_limit.expired or not iterations else Stopped.ITERATION_LIMIT
