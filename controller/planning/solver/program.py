"""The problem as an integer program, for HiGHS."""

import math
from collections.abc import Sequence

import highspy
import numpy as np

from controller.planning.solver.instance import Floats, Instance, Ints, least_in_group
from controller.planning.solver.record import TOLERANCE, Budget, Record

Options = dict[str, bool | int | float]
# With a plan at hand that is probably optimal, HiGHS's own search for plans only delays the proof.
PROOF_ONLY: Options = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
}

_Entries = tuple[Ints, Ints, Floats]
"""Rows, columns and values of part of the matrix."""


def node_limit(nodes: int | None) -> Options:
    return {} if nodes is None else {"mip_max_nodes": min(nodes, 2**31 - 1)}


def run_highs(record: Record, budget: Budget, options: Options) -> None:
    """Give the record the plans and the bound that HiGHS finds, starting from its plan."""
    instance = record.instance
    highs = load(instance)
    for name, value in options.items():
        highs.setOptionValue(name, value)
    if record.links is not None:
        start = np.zeros(instance.links + instance.itineraries)
        start[record.links], start[instance.links :] = 1, instance.trips(record.links)
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)

    def offer(values: Sequence[float]) -> None:
        chosen = -np.asarray(values)[: instance.links]
        record.offer(least_in_group(instance.device, chosen, instance.devices))

    def check(event: highspy.HighsCallbackEvent) -> None:
        if math.isfinite(event.data_out.mip_dual_bound):
            record.raise_bound(event.data_out.mip_dual_bound)
        event.interrupt(budget.spent)

    highs.cbMipImprovingSolution += lambda event: offer(event.data_out.mip_solution)
    highs.cbMipInterrupt += check
    highs.setOptionValue("time_limit", budget.left_s)
    highs.run()
    if highs.getSolution().value_valid:
        offer(highs.getSolution().col_value)
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible and record.links is None:
        record.raise_bound(math.inf)
    elif math.isfinite(highs.getInfo().mip_dual_bound):
        record.raise_bound(highs.getInfo().mip_dual_bound)


def load(instance: Instance) -> highspy.Highs:
    """The textbook program: a column for each link, then one for each itinerary's trips."""
    links, devices, itineraries = instance.links, instance.devices, instance.itineraries
    x, y, ones = np.arange(links), links + np.arange(itineraries), np.ones(links)
    capacity_row = devices + np.arange(itineraries)
    link_row = devices + itineraries + x
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 1)
    highs.setOptionValue("mip_rel_gap", TOLERANCE / 2)
    highs.setOptionValue("mip_abs_gap", 0.0)
    highs.setOptionValue("mip_feasibility_tolerance", 1e-7)
    most_trips = np.minimum(instance.max_trips, instance.trips(x))
    cost_j = np.r_[instance.loss_j, instance.move_j]
    columns = np.arange(len(cost_j), dtype=np.int32)
    highs.addVars(len(cost_j), np.zeros(len(cost_j)), np.r_[ones, most_trips])
    highs.changeColsCost(len(cost_j), columns, cost_j)
    highs.changeColsIntegrality(len(cost_j), columns, np.ones(len(cost_j), dtype=np.uint8))
    _add_rows(
        highs,
        np.r_[np.ones(devices), np.full(itineraries + links, -np.inf)],
        np.r_[np.ones(devices), np.zeros(itineraries + links)],
        (instance.device, x, ones),
        (capacity_row[instance.itinerary], x, instance.time_s),
        (capacity_row, y, -instance.capacity_s),
        (link_row, x, ones),
        (link_row, y[instance.itinerary], -ones),
    )
    return highs


def _add_rows(highs: highspy.Highs, lower: Floats, upper: Floats, *parts: _Entries) -> None:
    row, column, value = (np.concatenate(each) for each in zip(*parts, strict=True))
    order = np.argsort(row, kind="stable")
    starts = np.searchsorted(row[order], np.arange(len(lower))).astype(np.int32)
    highs.addRows(
        len(lower), lower, upper, len(row), starts, column[order].astype(np.int32), value[order]
    )
