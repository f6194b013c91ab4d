"""The planner's one entry."""

import math
import threading
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from controller.model.errors import InfeasibleError
from controller.planning.solver.bound import Relaxation
from controller.planning.solver.instance import Instance
from controller.planning.solver.program import solve_program
from controller.planning.solver.published.pda import pda
from controller.planning.solver.record import Budget, Record
from controller.planning.solver.solution import Algorithm, Progress, Solution, Stopped

DEFAULT_TIME_LIMIT_S = 30.0


def solve(
    instance: Instance,
    *,
    algorithm: Algorithm | str = Algorithm.AUTO,
    time_limit_s: float = DEFAULT_TIME_LIMIT_S,
    seed: int = 0,
    iterations: int | None = None,
    warm_start: ArrayLike | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
) -> Solution:
    """Find a plan of little waste, and a bound that no plan can beat."""
    algorithm = Algorithm(algorithm)
    budget = Budget(time_limit_s, *([stop] if stop else []))
    usable = np.flatnonzero(instance.time_s <= instance.room_s[instance.itinerary])
    core = instance.restricted(usable)
    if core.devices < instance.devices:
        raise InfeasibleError("a device has no link that fits its itinerary's trips")
    record = Record(core, lambda: on_progress(record.progress(budget)) if on_progress else None)
    if not core.devices:
        record.offer(np.zeros(0, dtype=np.int64))
        record.raise_bound(0.0)
    else:
        record.offer(pda(core, Budget(math.inf)))
        Relaxation(core).climb(record, budget, 300 if algorithm is Algorithm.PDA else 0)
        if algorithm is not Algorithm.PDA:
            solve_program(record, budget)
    if record.links is None:
        raise InfeasibleError("no plan was found within the trip limits")
    links = usable[record.links]
    stopped = Stopped.FINISHED if algorithm is Algorithm.PDA else Stopped.TIME_LIMIT
    return Solution(
        assignment=instance.itinerary[links],
        links=links,
        trips=instance.trips(links),
        waste_j=record.waste_j,
        lower_bound_j=min(record.bound_j, record.waste_j),
        algorithm=algorithm,
        stopped=Stopped.OPTIMAL if record.settled else stopped,
        elapsed_s=budget.elapsed_s,
    )
