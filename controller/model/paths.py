"""Where vehicles may drive, a site that is yet to have its routes drawn, and those routes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from controller.model.geometry import LatLon
from controller.model.plan import Plan
from controller.model.settings import Charger
from controller.model.site import Itinerary, Site
from controller.model.site_checks import check_routing_site
from controller.model.text import counted

LoopKind = Literal["tour", "full", "short"]
"""Tours fit what the station lets a trip use, and together they pass every device. `full` loops do
that on whole batteries, as `plan` counts them. A `short` loop is a part of a tour."""

DRAWN_FOR_KEYS = ("tour_devices", "full_devices")
"""The properties of a route that hold its `drawn_for`."""


class PathLine(NamedTuple):
    """A line that may be driven."""

    points: Sequence[LatLon]
    one_way: bool = False
    name: str = ""
    level: int = 0
    """Above 0 for a bridge, and below 0 for a tunnel. Lines on different levels don't cross."""
    noded: bool = False
    """As for an `Itinerary`."""


@dataclass(frozen=True, kw_only=True)
class Paths:
    """Where routes may be drawn: from `depots`, along `lines` or else over open ground.

    It is the `[paths]` of a site file, with the files that those name read in.
    """

    depots: tuple[LatLon, ...]
    lines: tuple[PathLine, ...] | None = None
    """None for open ground."""
    join: bool = True
    """Whether lines may be joined where they share no vertex."""
    join_gap_m: float | None = None
    """How near a line's end must come to another; None leaves it to how the map was drawn."""
    keep_out: tuple[tuple[LatLon, ...], ...] = ()
    stand_off_m: float | None = None
    """On open ground, how far to keep from each device; None for the vehicle's default."""

    def __repr__(self) -> str:
        ground = "open ground" if self.lines is None else counted(len(self.lines), "line")
        return f"<Paths: {counted(len(self.depots), 'depot')}, {ground}>"


@dataclass(frozen=True, kw_only=True)
class RoutingSite:
    """What `draw_routes` needs: a site without its routes, their charger, and the paths."""

    site: Site
    """Its only itineraries are its fixed chargers."""
    charger: Charger
    paths: Paths
    max_trips: int | None = None
    """The limit that each drawn route will have."""

    def __post_init__(self) -> None:
        check_routing_site(self)


@dataclass(frozen=True, kw_only=True)
class DrawnRoutes:
    """The routes that were drawn, and a plan on them. Its bound holds among these routes only."""

    site: Site
    """The site with the routes as its itineraries."""
    kinds: dict[str, LoopKind]
    """The kind of each route, by its id."""
    plan: Plan
    notes: tuple[str, ...]
    """What was joined or left out, which the user should see."""

    def __repr__(self) -> str:
        return f"<DrawnRoutes: {counted(len(self.kinds), 'route')}, with {self.plan!r}>"

    @property
    def routes(self) -> tuple[Itinerary, ...]:
        """The site's itineraries, less its fixed chargers."""
        return tuple(each for each in self.site.itineraries if each.id in self.kinds)

    @property
    def __geo_interface__(self) -> dict[str, Any]:
        """The routes as GeoJSON, which is an ordinary route file."""
        return {"type": "FeatureCollection", "features": list(map(self._feature, self.routes))}

    def _feature(self, route: Itinerary) -> dict[str, Any]:
        properties = {
            "name": route.id,
            "kind": self.kinds[route.id],
            "length_m": round(route.length_m, 1),
        }
        flags = {key: True for key in ("one_way", "noded") if getattr(route, key)}
        devices = zip(DRAWN_FOR_KEYS, route.drawn_for, strict=False)
        return {
            "type": "Feature",
            "properties": properties | flags | {key: list(ids) for key, ids in devices if ids},
            "geometry": {
                "type": "LineString",
                "coordinates": [[lon, lat] for lat, lon in route.points],
            },
        }
