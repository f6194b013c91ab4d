"""The product's code. Programs use `import chargefleet`, which gives the same public names.

Every module below this one is private. The imports under `TYPE_CHECKING` are the one list of public
names. Type checkers follow them, and at run time each is carried out when its name is first used,
so that the agent, which lives here too, loads no solver.
"""

from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from controller.calibration import Fit as Fit
    from controller.calibration import Reading as Reading
    from controller.calibration import calibrate as calibrate
    from controller.formats.site.loading import load_site as load_site
    from controller.formats.site.paths import load_routing_site as load_routing_site
    from controller.formats.site.varying import vary as vary
    from controller.model.comparison import AlgorithmResult as AlgorithmResult
    from controller.model.comparison import Comparison as Comparison
    from controller.model.errors import InfeasibleError as InfeasibleError
    from controller.model.errors import InputError as InputError
    from controller.model.forecast import Forecast as Forecast
    from controller.model.forecast import ForecastDay as ForecastDay
    from controller.model.forecast import ForecastRound as ForecastRound
    from controller.model.forecast import LowDevice as LowDevice
    from controller.model.hours import Hours as Hours
    from controller.model.paths import DrawnRoutes as DrawnRoutes
    from controller.model.paths import PathLine as PathLine
    from controller.model.paths import Paths as Paths
    from controller.model.paths import RoutingSite as RoutingSite
    from controller.model.plan import Delivery as Delivery
    from controller.model.plan import Plan as Plan
    from controller.model.plan import PlannedCall as PlannedCall
    from controller.model.plan import PlannedDeparture as PlannedDeparture
    from controller.model.plan import Stop as Stop
    from controller.model.plan import Trip as Trip
    from controller.model.plan import Unserved as Unserved
    from controller.model.plan import VehicleTime as VehicleTime
    from controller.model.power import PowerModel as PowerModel
    from controller.model.providers import ProviderTotals as ProviderTotals
    from controller.model.providers import ProviderWorth as ProviderWorth
    from controller.model.settings import Charger as Charger
    from controller.model.settings import Charging as Charging
    from controller.model.settings import Rounds as Rounds
    from controller.model.settings import Sharing as Sharing
    from controller.model.settings import Traffic as Traffic
    from controller.model.site import Device as Device
    from controller.model.site import Itinerary as Itinerary
    from controller.model.site import Site as Site
    from controller.model.site import Vehicle as Vehicle
    from controller.model.timetable import Call as Call
    from controller.model.timetable import ScheduledDeparture as ScheduledDeparture
    from controller.model.timetable import ServiceDay as ServiceDay
    from controller.model.ways import Ways as Ways
    from controller.planning.comparing import compare as compare
    from controller.planning.forecasting.simulation import forecast as forecast
    from controller.planning.planner import plan as plan
    from controller.planning.routing.drawing import draw_routes as draw_routes
    from controller.planning.site_instance import SiteInstance as SiteInstance
    from controller.planning.site_instance import instance_of as instance_of
    from controller.planning.solver import Algorithm as Algorithm
    from controller.planning.solver import BrokenRule as BrokenRule
    from controller.planning.solver import Instance as Instance
    from controller.planning.solver import Progress as Progress
    from controller.planning.solver import Score as Score
    from controller.planning.solver import Solution as Solution
    from controller.planning.solver import Stopped as Stopped
    from controller.planning.solver import check_assignment as check_assignment
    from controller.planning.solver import read_instance as read_instance
    from controller.planning.solver import solve as solve

    __version__: str


@cache
def _homes() -> dict[str, str]:
    """The module of each public name, read from the imports above."""
    import ast
    import inspect

    tree = ast.parse(inspect.getsource(import_module(__name__)))
    imports = (node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom))
    return {each.asname: str(node.module) for node in imports for each in node.names if each.asname}


def _public(name: str, package: str) -> object:
    """The value of a public name, as an attribute of `package`."""
    if name == "__all__":
        return sorted(_homes())
    if name == "__version__":
        return import_module("importlib.metadata").version("chargefleet")
    if name.startswith("_") or name not in _homes():
        raise AttributeError(f"module {package!r} has no attribute {name!r}")
    try:
        return getattr(import_module(_homes()[name]), name)
    except ModuleNotFoundError as error:
        if str(error.name).startswith((__name__, "firmware_bridge")):
            raise
        raise ModuleNotFoundError(
            f"{package}.{name} needs the station extra ({error.name} is missing). Install "
            "chargefleet[station]; in a checkout, run: pip install '.[station]'",
            name=error.name,
        ) from None


if not TYPE_CHECKING:  # a type checker that saw these would accept any misspelt name

    def __getattr__(name: str) -> object:
        return _public(name, __name__)

    def __dir__() -> list[str]:
        return [*_homes(), "__version__"]
