"""The planner on a bare instance: which itinerary serves each device, and how often it runs."""

from controller.planning.solver.instance import Instance
from controller.planning.solver.reading import read_assignment, read_instance
from controller.planning.solver.solution import Algorithm, Progress, Solution, Stopped
from controller.planning.solver.solving import DEFAULT_TIME_LIMIT_S, solve

__all__ = [
    "DEFAULT_TIME_LIMIT_S",
    "Algorithm",
    "Instance",
    "Progress",
    "Solution",
    "Stopped",
    "read_assignment",
    "read_instance",
    "solve",
]
