"""Endpoints for the station's status, its devices' levels, its site and its log."""

from msgspec import Struct

from controller.model.geometry import LatLon
from controller.station.console.api.endpoint import LimitQuery, Number, ResultBody
from controller.station.console.simplify import simplified
from controller.station.daemon import Station
from controller.station.ledger.records import Happening
from controller.station.queries.level_views import LevelView
from controller.station.queries.views import Status


class SiteItinerary(Struct, frozen=True, kw_only=True):
    """An itinerary, simplified for drawing.

    Each of `points` is a latitude and a longitude. An itinerary of one point is a fixed charger.
    """

    id: str
    points: tuple[LatLon, ...]
    length_m: float
    battery_j: float
    out_and_back: bool = False


class SiteDevice(Struct, frozen=True, kw_only=True, gc=False):
    """A device's position, and its demand in each round."""

    id: str
    lat: float
    lon: float
    demand_j: float


class SiteMap(ResultBody, frozen=True, kw_only=True):
    """What a map of the site needs. Each zone of `no_transmit` is a polygon."""

    name: str
    itineraries: list[SiteItinerary]
    devices: list[SiteDevice]
    no_transmit: tuple[tuple[LatLon, ...], ...]
    tile_url: str | None


class LevelTable(ResultBody, frozen=True, kw_only=True):
    """The level of each device that has a capacity, those at risk first."""

    levels: tuple[LevelView, ...]


class EventQuery(LimitQuery, frozen=True, kw_only=True):
    """A page of the log: the latest events whose numbers are below `before`."""

    before: Number | None = None


class EventList(ResultBody, frozen=True, kw_only=True):
    """Events from the station's log, the latest first."""

    events: list[Happening]


async def status(station: Station) -> Status:
    """Get the vehicles, the latest round, the model in force and the alarms."""
    return station.status()


async def levels(station: Station) -> LevelTable:
    """Get each device's level, time left and next visit, those at risk first."""
    return LevelTable(levels=station.levels())


def site(station: Station) -> SiteMap:
    """Get the itineraries (thinned to within 5 cm), devices and no-transmit zones, as loaded."""
    loaded = station.site
    return SiteMap(
        name=loaded.name,
        itineraries=[
            SiteItinerary(
                id=each.id,
                points=simplified(each.points),
                length_m=each.length_m,
                battery_j=each.charger.battery_j,
                out_and_back=each.out_and_back,
            )
            for each in loaded.itineraries
        ],
        devices=[
            SiteDevice(id=each.id, lat=each.lat, lon=each.lon, demand_j=each.demand_j)
            for each in loaded.devices
        ],
        no_transmit=loaded.no_transmit,
        tile_url=loaded.console.tile_url,
    )


def events(station: Station, arguments: EventQuery) -> EventList:
    """List the log, the latest first. For the next page, pass the last number as `before`."""
    return EventList(events=station.history.events(arguments.limit, arguments.before))
