"""The made-up site that the frozen ledger and the seeded plans start from."""

import json
import math
import random

ORIGIN = (47.0, 8.0)
LEVELLED = ("probe-06", "probe-08")
"""The devices that have a capacity, and so are charged by their levels."""
_METRES_PER_DEGREE = 111_195.0
_ROUTES_M = {
    "south": [(0, 0), (240, 0)],
    "north": [(0, 40), (120, 40), (240, 44)],
    "middle": [(0, 7), (120, 7), (120, 33)],
}
_SITE = """\
name = "meadow"

[broker]
port = 0

[model]
a = 0.5
b = 1.0
range_m = 9.0
floor_w = 0.001

[charger]
power_w = 200.0
battery_j = 60000.0
move_j_per_m = 2.0
speed_m_s = 4.0
steering = "lane"

[itineraries]
file = "routes.geojson"

[itineraries.overrides.north]
battery_j = 150000.0
move_from_battery = true
height_m = 1.5
hover_w = 120.0
steering = "gps"

[devices]
file = "devices.csv"

[sharing]
stop_cost_j = 15.0

[[no_transmit]]
name = "barn"
polygon = [[47.001, 8.0], [47.001, 8.0002], [47.0012, 8.0002]]

[[vehicles]]
id = "rover-1"

[[vehicles]]
id = "rover-2"
itineraries = ["south"]
turnaround_s = 30.0
home = [46.9999, 8.0005]
"""


def write_site(folder):
    """Writes `site.toml` and the files that it names: three routes, one flown, and 24 devices."""
    folder.mkdir(parents=True)
    (folder / "site.toml").write_text(_SITE)
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {"type": "LineString", "coordinates": [_position(*p)[::-1] for p in line]},
        }
        for name, line in _ROUTES_M.items()
    ]
    routes = {"type": "FeatureCollection", "features": features}
    (folder / "routes.geojson").write_text(json.dumps(routes) + "\n")
    draw, rows = random.Random(1), ["id,lat,lon,demand_j,capacity_j,level_j,drain_w"]
    for index in range(24):
        east_m = 10 + 28 * (index // 3) + (4 if index % 3 == 1 else 0)
        north_m = (40 if index % 3 == 2 else 0) + draw.uniform(0.5, 6)
        lat, lon = _position(east_m, north_m)
        name, demand_j = f"probe-{index:02}", draw.randrange(100, 200)
        needs = ",300,50,0.0001" if name in LEVELLED else f"{demand_j},,,"
        rows.append(f"{name},{lat},{lon},{needs}")
    (folder / "devices.csv").write_text("\n".join(rows) + "\n")


def _position(east_m, north_m):
    lat, lon = ORIGIN
    east_degrees = east_m / _METRES_PER_DEGREE / math.cos(math.radians(lat))
    return round(lat + north_m / _METRES_PER_DEGREE, 8), round(lon + east_degrees, 8)
