"""A user's own algorithm: a function from an `Instance` to an assignment, which is checked."""

import copy
from collections.abc import Callable
from functools import partial

from controller.model.arrays import Ints
from controller.planning.solver.instance import Instance
from controller.planning.solver.scoring import check_assignment
from controller.planning.solver.solution import Algorithm, AlgorithmFailedError

AlgorithmFunction = Callable[[Instance], object]
"""Returns the itinerary of each device, or None or -1 for one that it leaves unserved."""


class CustomAlgorithm:
    """Runs a user's function. As a string it is the function's name."""

    def __init__(self, function: AlgorithmFunction) -> None:
        self.function = function

    def __str__(self) -> str:
        function = self.function
        while isinstance(function, partial) and not hasattr(function, "__name__"):
            function = function.func
        name = str(getattr(function, "__name__", type(function).__name__))
        return f"your {name}" if name in list(Algorithm) else name

    def links(self, instance: Instance) -> Ints:
        """The link of each device, or -1. Raises `AlgorithmFailedError` if a rule is broken.

        The function gets a copy, so that nothing it does can change what it is scored on. Its own
        exceptions pass through.
        """
        score = check_assignment(instance, self.function(copy.deepcopy(instance)))
        if score.broken:
            more = f" (and {len(score.broken) - 1:,} more)" if len(score.broken) > 1 else ""
            raise AlgorithmFailedError(self, f"breaks a rule: {score.broken[0]}{more}")
        return score.links
