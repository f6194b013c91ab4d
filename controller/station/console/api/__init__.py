"""The HTTP API. `ENDPOINTS` is all of it: both the routes and their description come from here."""

from controller.station.console.api import operating, radio, rounds, watching
from controller.station.console.api.endpoint import Endpoint

ENDPOINTS = (
    Endpoint("GET", "/status", watching.status),
    Endpoint("GET", "/site", watching.site),
    Endpoint("GET", "/events", watching.events),
    Endpoint("GET", "/rounds", rounds.rounds),
    Endpoint("GET", "/rounds/{number}", rounds.one_round),
    Endpoint("GET", "/rounds/{number}/replay", rounds.replay),
    Endpoint("GET", "/rounds/{number}/report", rounds.report),
    Endpoint("GET", "/device", rounds.device),
    Endpoint("POST", "/preview", operating.preview),
    Endpoint("POST", "/dispatch", operating.dispatch),
    Endpoint("POST", "/pause", operating.pause),
    Endpoint("POST", "/resume", operating.resume),
    Endpoint("POST", "/cancel", operating.cancel),
    Endpoint("POST", "/stop", operating.stop),
    Endpoint("POST", "/release", operating.release),
    Endpoint("POST", "/reload", operating.reload),
    Endpoint("GET", "/orders", operating.orders),
    Endpoint("GET", "/orders/{number}", operating.one_order),
    Endpoint("GET", "/calibration", radio.calibration),
    Endpoint("GET", "/models", radio.models),
    Endpoint("POST", "/models/pin", radio.pin),
    Endpoint("POST", "/models/unpin", radio.unpin),
    Endpoint("POST", "/models/roll-back", radio.roll_back),
)
