"""Plan the trips and stops of mobile wireless chargers, with a bound on the least possible waste.

After `chargefleet example orchard --out orchard` in a shell:

    import chargefleet as cf

    site = cf.load_site("orchard/site.toml")
    plan = cf.plan(site, time_limit_s=5)
    print(plan.waste_j, plan.gap)

Where to start:

    load_site, Site     read a site file, or build a site from `Itinerary` and `Device`
    vary                a copy of a site with other settings
    plan                the trips and stops of one round
    forecast            the rounds of the coming days, on batteries that drain
    draw_routes         routes for a site that has none, from `load_routing_site`
    calibrate           fit the power law to a list of `Reading`
    Instance, solve     the bare optimisation problem, with no geometry

Plans, fits and forecasts show themselves in a notebook, and their `rows()` fill a data frame.

Units are SI, and end each name: `_m`, `_s`, `_w`, `_j`. Positions are (latitude, longitude) in
degrees. A wrong file or argument raises `InputError`, and a request that no plan can meet raises
`InfeasibleError`. Most names need the `station` extra. The manual's page is docs/python.md, which
`chargefleet example manual` copies out.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from controller import *  # noqa: F403 (the list of public names is there)

    __version__: str
else:
    import controller

    def __getattr__(name: str) -> object:
        return controller._public(name, __name__)

    __dir__ = controller.__dir__
