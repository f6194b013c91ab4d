"""Endpoints for current and past rounds, and for one device's history across them."""

from itertools import islice

from msgspec import Struct

from controller.station.console.api.endpoint import LimitQuery, NumberQuery, ResultBody
from controller.station.console.pages import round_page
from controller.station.console.simplify import simplified
from controller.station.daemon import Station
from controller.station.errors import NotFoundError
from controller.station.ledger.records import Demand, TrackPoint
from controller.station.queries.silences import silences
from controller.station.queries.views import Measured, RoundView, Route, Tally

_MOST_MEASUREMENTS = 200


class RoundList(ResultBody, frozen=True, kw_only=True):
    """The progress of each round, the latest first."""

    rounds: list[Tally]


class StopMade(Struct, frozen=True, kw_only=True):
    """The time at which the station stored a stop's last charge. `stop` counts from 0."""

    trip: str
    stop: int
    at_s: float


class Replay(ResultBody, frozen=True, kw_only=True):
    """What a replay of a round needs: its routes, each vehicle's track, and its stops' times.

    `silences` gives the start and the end of each time that a vehicle was out of touch.
    """

    routes: list[Route]
    tracks: dict[str, list[TrackPoint]]
    stops: list[StopMade]
    silences: dict[str, list[tuple[float, float]]]


class DeviceQuery(LimitQuery, frozen=True, kw_only=True):
    """A device's id, and how many of its rounds to return."""

    id: str


class DeviceHistory(ResultBody, frozen=True, kw_only=True):
    """A device's account for each round, the latest first.

    `measurements` holds up to 200, from the last round in which the device was measured.
    """

    id: str
    accounts: list[Demand]
    measurements: list[Measured]


def rounds(station: Station, arguments: LimitQuery) -> RoundList:
    """List the progress of each round, the latest first."""
    return RoundList(rounds=station.history.rounds(arguments.limit))


def one_round(station: Station, arguments: NumberQuery) -> RoundView:
    """Get a round's plans, trips, stops and devices, with its energy planned and measured."""
    return station.history.round(arguments.number)


def replay(station: Station, arguments: NumberQuery) -> Replay:
    """Get where each vehicle was during a round, and when each stop was made."""
    history, number = station.history, arguments.number
    made_s = {(each.trip, each.stop): each.stored_s for each in history.charges(number)}
    return Replay(
        routes=[
            Route(itinerary=each.itinerary, points=simplified(each.points))
            for each in history.routes(number)
        ],
        tracks=history.tracks(number),
        silences=silences(history.path, number),
        stops=[StopMade(trip=trip, stop=stop, at_s=at_s) for (trip, stop), at_s in made_s.items()],
    )


def report(station: Station, arguments: NumberQuery) -> str:
    """Get a round as one self-contained, printable HTML page."""
    return round_page(station.history, station.history.round(arguments.number))


def device(station: Station, arguments: DeviceQuery) -> DeviceHistory:
    """Get one device's account for each round, and up to 200 of its latest measurements."""
    accounts = station.history.device(arguments.id, arguments.limit)
    if not accounts and all(each.id != arguments.id for each in station.site.devices):
        raise NotFoundError(f"device {arguments.id!r}", "is in neither the site nor the ledger")
    heard = (each.round for each in accounts if each.measured_j or each.state == "unconfirmed")
    last_measured_round = next(heard, None)
    measured = (
        station.history.measurements(last_measured_round, arguments.id)
        if last_measured_round
        else ()
    )
    return DeviceHistory(
        id=arguments.id, accounts=accounts, measurements=list(islice(measured, _MOST_MEASUREMENTS))
    )
