"""Plans a round: from a site to the trips and stops that meet its demands with the least waste.

In the order of the work:

    planner.py       `plan`, the entry point
    ways.py          the ways from and to the vehicles' homes, on `geometry/paths.py`
    problem.py       the site as arrays, built from `geometry/`, `link_budget.py` and `costs.py`
    turning.py       what it costs to go further along a line whose trips turn back
    single_stops.py  one stop for each device, chosen by `solver/`
    sharing/         stops that charge several devices at once
    limited/         stops under `max_stop_s` or a timetable, where several trips fill a device
    trips.py         the chosen stops packed into trips, by `bin_packing.py`
    timeline/        when each trip runs, and on which vehicle
    providers.py     the totals of each provider, and the plan without one
    unserved.py      the reason for each device that is left out
    extrapolation.py the warning of stops beyond the measured distances

`routing/` draws the itineraries themselves, for a site that has only paths. `policies/` chooses the
demands of devices that have batteries, and `forecasting/` runs that choice over many days.
`site_instance.py` gives a site's bare instance, and `comparing/` sets algorithms side by side.
`arrays.py` has the tables of NumPy columns that all of these use.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from controller.planning.planner import plan
else:

    def __getattr__(name: str) -> object:
        # On demand, so that solving a bare instance loads no geometry.
        if name != "plan":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from controller.planning.planner import plan

        return plan


__all__ = ["plan"]
