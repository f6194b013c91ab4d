"""Small sites, and rounds on them with the real daemons."""

from concurrent.futures import ThreadPoolExecutor

from controller import Charger, Device, Itinerary, PowerModel, Site
from controller.model.geometry import moved
from controller.simulation.clock import run_skipping
from controller.simulation.demo import perform
from controller.simulation.stage import staged
from controller.simulation.world import Truth

ORIGIN = (47.0, 8.0)
MODEL = PowerModel(0.5, 1.0)


def at(east_m, north_m=0.0):
    return moved(ORIGIN, east_m, north_m)


def lane(points=None, devices=((15, 1.0), (30, -2.0), (45, 3.0)), **charger):
    """One line, with a device at each of `devices`, in metres east and north."""
    charger = Charger(**{"power_w": 60.0, "battery_j": 9000.0, "move_j_per_m": 5.0, **charger})
    return Site(
        name="lane",
        itineraries=(Itinerary("line", tuple(points or (ORIGIN, at(60))), charger),),
        devices=tuple(Device(f"d{n}", *at(*place), 20.0) for n, place in enumerate(devices)),
        model=MODEL,
        range_m=5.0,
    )


def on_stage(site, play, truth=None, **setting):
    """What the coroutine function `play` returns, given the stage."""

    async def run():
        with ThreadPoolExecutor(1) as worker:
            async with staged(site, truth or Truth(site.model), worker, **setting) as stage:
                return await play(stage)

    return run_skipping(run())


def one_round(site, truth=None, **options):
    return on_stage(site, lambda stage: perform(stage, 1, **options), truth)
