"""`chargefleet init` and `routes` on the example farm, from its probes and tracks."""

import json
import shutil
from pathlib import Path

import pytest
import shapely

from controller.formats.site.loading import load_site
from controller.model.geometry import distance_m
from controller.planning.geometry.networks import looks_like_network
from tests.support.command import run
from tests.support.planning_sites import line

CONFIGS = Path(__file__).parents[2] / "configs"
DEPOT = 52.61, 11.87
QUICK = "--time-limit", 0.5, "--json", "init.json"


@pytest.fixture(autouse=True)
def farm(tmp_path, monkeypatch):
    shutil.copytree(CONFIGS / "farm", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def read(name):
    return json.loads(Path(name).read_text())


def shapes(name):
    return shapely.from_geojson(Path(name).read_text())


def planned(site_file):
    run("plan", site_file, "--iterations", 1, "--json", "plan.json")
    return read("plan.json")


def test_the_example_plans_as_shipped_and_as_drawn_afresh():
    assert planned("site.toml")["unserved"] == []
    run("routes", "site.toml", "--out", "routes.geojson", "--iterations", 1, "--time-limit", 200)
    assert planned("site.toml")["unserved"] == []
    routes = shapes("routes.geojson")
    assert not routes.intersects(shapes("pond.geojson"))
    assert shapes("tracks.geojson").buffer(4e-5).contains(routes)


def test_devices_alone_get_routes_from_a_depot_that_is_said_to_be_assumed():
    said = run("init", "probes.csv", "-o", "new", "--keep-out", "pond.geojson", *QUICK)
    assert "one is assumed just south of the devices" in said and "--depot LAT,LON" in said
    assert "before any vehicle drives them" in said
    assert planned("new/site.toml")["unserved"] == []
    assert not shapes("new/site-routes.geojson").intersects(shapes("pond.geojson"))


def test_a_network_of_tracks_is_noticed_and_the_offered_loops_drive_less():
    said = run("init", "probes.csv", "tracks.geojson", "-o", "new")
    assert "look like a network of tracks" in said
    as_trips_j = planned("new/site.toml")["move_j"]
    offered = said.partition("run init again with: ")[2].splitlines()[0]
    said = run("init", *offered.replace("LAT,LON", "52.61,11.87").split(), "-o", "new", *QUICK)
    assert "assumed" not in said and read("init.json")["depots"] == [list(DEPOT)]
    assert all(
        distance_m(each.points[0], DEPOT) < 0.1 for each in load_site("new/site.toml").itineraries
    )
    plan = planned("new/site.toml")
    assert plan["unserved"] == [] and plan["move_j"] < as_trips_j


def test_a_depot_is_assumed_on_the_paths_and_the_routes_can_be_drawn_again():
    run("init", "probes.csv", "--paths", "tracks.geojson", "-o", "new", *QUICK)
    ((lat, lon),) = read("init.json")["depots"]
    assert shapes("tracks.geojson").distance(shapely.Point(lon, lat)) < 1e-6
    run("routes", "new/site.toml", "--out", "new/site-routes.geojson", "--time-limit", 0.5)


def test_drawn_routes_never_replace_an_input():
    Path("tracks.geojson").rename("site-routes.geojson")
    said = run("init", "probes.csv", "--paths", "site-routes.geojson", "--force", status=2)
    assert "is an input" in said


@pytest.mark.parametrize(
    "lines",
    [
        [[(0, y), (100, y)] for y in (0, 10, 20)],
        [[(0, 0), end] for end in ((100, 0), (0, 100), (-100, 0))],
        [[(x, 50), (x, 0), (300, 0), (300, x + 50)] for x in (0, 40, 80)],
        [[(x, 0), (x + 60, 0), (x + 60, 60), (x, 0)] for x in (0, 40, 80)],
    ],
    ids=["rows", "spokes from a depot", "lines that share a road", "loops"],
)
def test_ordinary_routes_are_not_taken_for_a_network(lines):
    assert not looks_like_network([line(f"l{n}", *each) for n, each in enumerate(lines)])


@pytest.mark.parametrize("name", ["orchard", "lab", "farm"])
def test_no_example_is_taken_for_a_network(name):
    assert not looks_like_network(load_site(CONFIGS / name / "site.toml").itineraries)


@pytest.mark.parametrize("routes", [["routes.geojson"], QUICK], ids=["given", "drawn"])
@pytest.mark.parametrize(
    ("capacities", "flags", "demands_j"),
    [
        (["", ""], [], [250, 250]),
        (["", ""], ["--capacity-j", 500, "--drain-w", 0.002], [400, 400]),
        ([100, 200], [], [80, 160]),
        ([100, ""], [], [250, 250]),
        ([100, 200], ["--demand-j", 250], [250, 250]),
    ],
)
def test_batteries_are_filled_unless_a_demand_is_stated_or_needed(
    routes, capacities, flags, demands_j
):
    rows = [f"p{n},52.6101,11.870{n},{each}" for n, each in enumerate(capacities)]
    Path("two.csv").write_text("\n".join(["id,lat,lon,capacity_j", *rows]))
    run("init", "two.csv", "-o", "new", *routes, *flags)
    devices = load_site("new/site.toml").devices
    assert [each.demand_j for each in devices] == demands_j
    assert {each.drain_w for each in devices} == {0.002 if "--drain-w" in flags else 0}
