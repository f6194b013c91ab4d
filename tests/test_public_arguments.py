"""Whatever a program passes, a public function or site either takes it or raises `InputError`."""

import dataclasses
import inspect
import math
from pathlib import Path

import pytest
from msgspec import structs

import chargefleet as cf
from tests.support.planning_sites import device, line, site

WRONG_EVERYWHERE = object(), [object()]
OFTEN_WRONG = "x", None, 2.5, Path("x"), "\0"

SITE = site([device("d", 5, 1, capacity_j=100)], [line()], vehicles=(cf.Vehicle("v"),))
READINGS = [cf.Reading(each, 60, 30 / (each + 1) ** 2) for each in (1, 2, 3)]
ROUTING = cf.RoutingSite(
    site=dataclasses.replace(SITE, itineraries=()),
    charger=line().charger,
    paths=cf.Paths(depots=(line().points[0],)),
)
LINKS = {"itinerary": [0], "device": [0], "time_s": [1], "loss_j": [1]}
INSTANCE = {"devices": 1, "move_j": [1], "capacity_s": [2], **LINKS}
GOOD_ARGUMENTS = {
    "calibrate": {"readings": READINGS},
    "compare": {"problem": SITE, "algorithms": ["gsa"]},
    "instance_of": {"site": SITE},
    "draw_routes": {"routing": ROUTING, "iterations": 1},
    "forecast": {"site": SITE, "days": 1},
    "load_routing_site": {"path": "missing.toml"},
    "load_site": {"path": "missing.toml"},
    "plan": {"site": SITE, "algorithm": "gsa"},
    "read_instance": {"path": "missing.json"},
    "solve": {"instance": cf.Instance(**INSTANCE), "algorithm": "exact"},
    "vary": {"site": SITE, "changes": {}},
    "Instance": INSTANCE,
}


def changed(thing, **values):
    return (dataclasses if dataclasses.is_dataclass(thing) else structs).replace(thing, **values)


PARTS = {
    "Site": (SITE, lambda it: it),
    "Device": (SITE.devices[0], lambda it: changed(SITE, devices=(it,))),
    "Itinerary": (line(), lambda it: changed(SITE, itineraries=(it,))),
    "Charger": (line().charger, lambda it: changed(ROUTING, charger=it)),
    "Vehicle": (SITE.vehicles[0], lambda it: changed(SITE, vehicles=(it,))),
    "PowerModel": (SITE.model, lambda it: changed(SITE, model=it)),
    "Charging": (SITE.charging, lambda it: changed(SITE, charging=it)),
    "Hours": (
        cf.Hours(start="08:00", end="17:00", timezone="UTC"),
        lambda it: changed(SITE, hours=it),
    ),
    "RoutingSite": (ROUTING, lambda it: it),
    "Paths": (ROUTING.paths, lambda it: changed(ROUTING, paths=it)),
}
# Any object can be an id, and only the station sets or reads the others.
UNCHECKED = {"id", "state_dir", "home_is_observed", "_own_values"}
MAY_BE_NEGATIVE = {"lat", "lon", "priority", "name", "nearest_m"}


def wrong_numbers(name):
    return (math.nan,) if name in MAY_BE_NEGATIVE else (math.nan, -1)


def accepted(values, call):
    """Those of the values for which the call raises no `InputError`."""
    found = []
    for value in values:
        try:
            call(value)
        except cf.InputError:
            continue
        found.append(value)
    return found


def test_every_function_is_tried():
    functions = {name for name in cf.__all__ if inspect.isfunction(getattr(cf, name))}
    assert functions - GOOD_ARGUMENTS.keys() == {"check_assignment"}  # which scores anything


@pytest.mark.parametrize("name", GOOD_ARGUMENTS)
def test_a_wrong_argument_raises_input_error(name):
    function, good = getattr(cf, name), GOOD_ARGUMENTS[name]
    for argument in inspect.signature(function).parameters:

        def call(value, argument=argument):
            function(**good | {argument: value})

        assert accepted((*WRONG_EVERYWHERE, *wrong_numbers(argument)), call) == [], argument
        accepted(OFTEN_WRONG[:1] if name == "draw_routes" else OFTEN_WRONG, call)


@pytest.mark.parametrize("name", PARTS)
def test_a_wrong_field_raises_input_error_once_a_site_holds_it(name):
    part, place = PARTS[name]
    for field in inspect.signature(type(part)).parameters.keys() - UNCHECKED:

        def call(value, field=field):
            place(changed(part, **{field: value}))

        assert accepted((*wrong_numbers(field), [[math.nan]]), call) == [], field
        accepted((*OFTEN_WRONG, *WRONG_EVERYWHERE), call)


@pytest.mark.parametrize("field", cf.Reading.__struct_fields__)
def test_a_reading_of_the_wrong_type_is_refused_with_its_place(field):
    readings = [*READINGS, changed(READINGS[0], **{field: [1]})]
    with pytest.raises(cf.InputError, match=rf"readings\[3\].{field}: must be"):
        cf.calibrate(readings)
