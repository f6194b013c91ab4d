"""What the solver reports, as it runs and when it ends."""

from dataclasses import dataclass
from enum import StrEnum

from controller.model.arrays import Ints
from controller.model.errors import InfeasibleError
from controller.model.gap import gap
from controller.model.text import counted, si


class Algorithm(StrEnum):
    """The methods that `solve` offers: the portfolio, HiGHS alone, and the four published ones."""

    AUTO = "auto"
    EXACT = "exact"
    GSA = "gsa"
    MGSA = "mgsa"
    MMGSA = "mmgsa"
    PDA = "pda"


SEARCHES = (Algorithm.AUTO, Algorithm.EXACT)
"""The algorithms that improve a plan and a bound until they are stopped."""


class AlgorithmFailedError(InfeasibleError):
    """The chosen algorithm found no plan, although `auto` may."""

    def __init__(self, algorithm: object, cause: str) -> None:
        self.algorithm = str(algorithm)
        self.cause = cause
        """Why, as words to follow the algorithm's name."""
        advice = " Use --algorithm auto." if self.algorithm in list(Algorithm) else ""
        super().__init__(f"{algorithm} {cause}.{advice}")

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return type(self), (self.algorithm, self.cause)


class Stopped(StrEnum):
    """Why the solver ended."""

    OPTIMAL = "optimal"
    """The bound has met the waste."""
    FINISHED = "finished"
    """A published algorithm, or a user's own, ran to its end."""
    TIME_LIMIT = "time_limit"
    ITERATION_LIMIT = "iteration_limit"
    INTERRUPTED = "interrupted"


@dataclass(frozen=True)
class Progress:
    """The best waste and lower bound so far, as passed to `on_progress`."""

    elapsed_s: float
    waste_j: float
    """Infinite until there is a valid plan."""
    lower_bound_j: float

    @property
    def gap(self) -> float:
        return gap(self.waste_j, self.lower_bound_j)


@dataclass(frozen=True, eq=False)
class Solution:
    """A valid plan for an instance, its waste, and a lower bound on the waste of any other."""

    assignment: Ints
    """The itinerary of each device."""
    links: Ints
    """The link of each device."""
    trips: Ints
    """How often each itinerary is driven."""
    waste_j: float
    lower_bound_j: float
    algorithm: Algorithm | str
    """For a user's own, the function's name."""
    stopped: Stopped
    elapsed_s: float

    def __repr__(self) -> str:
        counts = f"{counted(len(self.links), 'device')}, {counted(int(self.trips.sum()), 'trip')}"
        figures = f"waste {si(self.waste_j, 'J')}, bound {si(self.lower_bound_j, 'J')}"
        return f"<Solution by {self.algorithm}: {counts}, {figures}>"

    @property
    def gap(self) -> float:
        return gap(self.waste_j, self.lower_bound_j)
