"""The solver: chooses which itinerary serves each device, and how often each one is driven.

It works on an `Instance`, which is bare numbers with no geometry. Start with `integer_program`,
which states the problem, and `solving`, which is the entry point. Then:

    portfolio      the default algorithm, `auto`, which combines all of these
    lagrangian     the lower bound
    search/        the local search
    exact, prover  branch and bound by HiGHS, alone and beside the search
    published/     the four algorithms of the paper that posed the problem
    custom         a user's own algorithm, which `scoring` checks
    shortage       whom to serve when not every device can be

These share `instance`, `solution`, `time_limit`, the `incumbent` plan, `greedy_fill`, the quick
proofs of `feasibility`, and `highs`. `instance_file` reads the JSON of `chargefleet solve`.

Throughout, a plan is an array `links` with the index of the link that each device uses, or -1 for
none. Its trips and its waste follow from that.
"""

from controller.planning.solver.custom import AlgorithmFunction, CustomAlgorithm
from controller.planning.solver.incumbent import OPTIMALITY_TOLERANCE
from controller.planning.solver.instance import Instance
from controller.planning.solver.instance_file import read_assignment, read_instance
from controller.planning.solver.scoring import BrokenRule, Score, check_assignment
from controller.planning.solver.search.background_compiler import warm_up
from controller.planning.solver.shortage import serve_most
from controller.planning.solver.solution import (
    SEARCHES,
    Algorithm,
    AlgorithmFailedError,
    Progress,
    Solution,
    Stopped,
)
from controller.planning.solver.solving import DEFAULT_TIME_LIMIT_S, as_algorithm, solve
from controller.planning.solver.time_limit import TimeLimit

__all__ = [
    "DEFAULT_TIME_LIMIT_S",
    "OPTIMALITY_TOLERANCE",
    "SEARCHES",
    "Algorithm",
    "AlgorithmFailedError",
    "AlgorithmFunction",
    "BrokenRule",
    "CustomAlgorithm",
    "Instance",
    "Progress",
    "Score",
    "Solution",
    "Stopped",
    "TimeLimit",
    "as_algorithm",
    "check_assignment",
    "read_assignment",
    "read_instance",
    "serve_most",
    "solve",
    "warm_up",
]
