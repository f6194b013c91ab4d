"""The public sites, judged by the independent checker that comes with them."""

import csv
import runpy
import threading
from functools import cache
from itertools import product

import msgspec
import pytest

from controller import planning
from controller.formats.site_file import load_site
from controller.planning.solver import Algorithm
from tests.planning.sites import stops_of

SITES = ["cairns", "melbourne", "porto-alegre"]
# MGSA runs an itinerary once, and Melbourne's only one needs five trips.
APPLICABLE = [each for each in product(SITES, Algorithm) if each != ("melbourne", "mgsa")]
AMPLE_S = 280


@pytest.fixture(scope="module")
def checked(shared):
    """`checked("cairns", **options)` gives a plan that the checker has accepted."""
    checker = runpy.run_path(shared / "tools" / "check.py")

    @cache
    def read(name):
        path = shared / "sites" / f"{name}.toml"
        judge = checker["Site"](path)
        judge.distances = cache(judge.distances)
        return load_site(path), judge

    def check(name, **options):
        site, judge = read(name)
        plan = planning.plan(site, time_limit_s=AMPLE_S, **options)
        checker["check_plan"](judge, msgspec.to_builtins(plan))
        return plan

    return check


@pytest.fixture(scope="module")
def optimum_j(shared):
    with (shared / "benchmark.csv").open() as file:
        known_j = {row["instance"]: float(row["best_known_j"]) for row in csv.DictReader(file)}
    return lambda name: known_j[f"sites/{name}.toml"]


def until(waste_j):
    """Options that end a search as soon as it has a plan this good, however long that takes."""
    stop = threading.Event()

    def watch(progress):
        if progress.waste_j <= waste_j:
            stop.set()

    return {"stop": stop, "on_progress": watch}


@pytest.mark.parametrize(("name", "algorithm"), APPLICABLE)
def test_every_algorithms_first_plan_is_accepted(checked, name, algorithm):
    assert checked(name, algorithm=algorithm, **until(1e12)).algorithm == algorithm


@pytest.mark.parametrize("name", ["cairns", "porto-alegre"])
def test_auto_comes_within_half_a_percent_of_the_optimum(checked, optimum_j, name):
    plan = checked(name, **until(1.005 * optimum_j(name)))
    assert plan.waste_j <= 1.005 * optimum_j(name)
    assert plan.lower_bound_j <= 1.00001 * optimum_j(name)


@pytest.mark.parametrize(("name", "algorithm"), [("cairns", "gsa"), ("porto-alegre", "pda")])
def test_shared_stops_beat_the_one_at_a_time_optimum(checked, optimum_j, name, algorithm):
    goal_j = 0.99 * optimum_j(name)
    plan = checked(name, algorithm=algorithm, share_stops=True, iterations=1, **until(goal_j))
    assert plan.waste_j <= 1.001 * goal_j


@pytest.mark.parametrize("algorithm", [each for name, each in APPLICABLE if name == "melbourne"])
def test_sharing_halves_the_transmitter_time_in_melbourne(checked, algorithm):
    solo = checked("melbourne")
    shared = checked("melbourne", algorithm=algorithm, share_stops=True)
    solo_s, shared_s = (sum(stop.duration_s for stop in stops_of(plan)) for plan in (solo, shared))
    assert shared_s <= 0.51 * solo_s
    assert shared.gap < 0.005 and len(shared.trips) < len(solo.trips)
