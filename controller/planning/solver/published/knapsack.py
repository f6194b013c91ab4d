"""The 0/1 knapsack with real weights, by branch and bound."""

from bisect import bisect_right

import numpy as np

from controller.planning.solver.instance import Floats, Ints

# Exact for a dozen items, and nearly always for more. Items of equal worth can need millions.
_MAX_NODES = 4096


def knapsack(worth: Floats, weight: Floats, capacity: float) -> Ints:
    """The positions of the items to take. Every worth must be positive."""
    order = np.argsort(weight / worth, kind="stable")
    weight_before: list[float] = [0.0, *weight[order].cumsum().tolist()]
    worth_before: list[float] = [0.0, *worth[order].cumsum().tolist()]
    best_worth, best_runs = -1.0, ()
    # Each node takes a run of items greedily; its children leave out one item of that run.
    nodes: list[tuple[int, float, float, tuple[range, ...]]] = [(0, capacity, 0.0, ())]
    for _ in range(_MAX_NODES):
        if not nodes:
            break
        first, room, gained, runs = nodes.pop()
        end = bisect_right(weight_before, weight_before[first] + room, first + 1) - 1
        total = gained + worth_before[end] - worth_before[first]
        if total > best_worth:
            best_worth, best_runs = total, (*runs, range(first, end))
        if end == len(order):
            continue
        left = room - weight_before[end] + weight_before[first]
        if total + left * worth[order[end]] / weight[order[end]] <= best_worth:
            continue
        nodes += [
            (
                skipped + 1,
                room - weight_before[skipped] + weight_before[first],
                gained + worth_before[skipped] - worth_before[first],
                (*runs, range(first, skipped)),
            )
            for skipped in range(first, end + 1)
        ]
    return order[[at for run in best_runs for at in run]]
