"""Checks a `Site` as it is constructed, so that one built in Python obeys a site file's limits.

The limits are the annotations of the site's classes. msgspec applies them only when it decodes, so
each value is turned into plain lists and dicts and decoded again. NumPy's numbers and arrays pass.

Two things that a file may not do are allowed, since trimming a site leads to both: it may have no
devices or no itineraries, and a vehicle may name an itinerary that the site lacks.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cache
from types import NoneType, UnionType
from typing import TYPE_CHECKING, Annotated, Any, get_args, get_type_hints

import msgspec
from msgspec import Meta

from controller.model.arguments import check_flag, check_type
from controller.model.curve import CurvePoints, curve_fault
from controller.model.errors import InputError
from controller.model.geometry import Position
from controller.model.ids import VehicleId
from controller.model.power import PowerModel
from controller.model.settings import NonNegative, Positive, TripCount
from controller.model.timetable import is_timezone
from controller.model.validation import find_fault, suggestion

if TYPE_CHECKING:
    from controller.model.paths import Paths, RoutingSite
    from controller.model.site import Device, Itinerary, Site, Vehicle

_Id = Annotated[str, Meta(min_length=1)] | int
_DEVICES_AT_ONCE = 10_000  # bounds the memory that checking a million devices takes


def check_site(site: "Site") -> None:
    """Raise `InputError` for the first fault, with a place such as `devices['probe'].lat`."""
    tables = "charging", "sharing", "rounds", "traffic", "broker", "console", "alarms", "hours"
    _check_fields(site, "", "name", "range_m", "min_received_w", "floor_w", "gateways", *tables)
    if (site.range_m is None) == (site.min_received_w is None):
        raise InputError("range_m", "a site needs either range_m or min_received_w, and not both")
    check_flag(site.share_stops, "share_stops")
    _check_fields(site, "", "service_day", "notes")
    if site.service_day and not is_timezone(str(site.service_day.timezone)):
        raise InputError("service_day.timezone", "must be a name such as 'Europe/Rome'")
    check_model(site.model, "model")
    check_type(site.hardware, Mapping, "hardware")
    for name, model in site.hardware.items():
        check_model(model, f"hardware[{name!r}]")
    for name in ("itineraries", "devices", "vehicles"):
        _check_members(site, name)
    _check_itineraries(site.itineraries)
    _check_devices(site.devices, _member_type(site, "devices"))
    _check_vehicles(site.vehicles)
    _check_hardware_is_known(site)
    _check_polygons(site.no_transmit, "no_transmit")


def check_routing_site(routing: "RoutingSite") -> None:
    """Raise `InputError` for the first fault. Its site has checked itself."""
    kind: type = type(routing)
    for name in ("site", "paths"):
        check_type(getattr(routing, name), _annotations(kind)[name], name)
    _check_fields(routing, "", "charger")
    _check(routing.max_trips, TripCount | None, "max_trips")
    _check_paths(routing.paths)


def _check_paths(paths: "Paths") -> None:
    _check_points(paths.depots, "paths.depots", at_least=1)
    _check_polygons(paths.keep_out, "paths.keep_out")
    check_flag(paths.join, "paths.join")
    _check(paths.join_gap_m, NonNegative | None, "paths.join_gap_m")
    _check(paths.stand_off_m, NonNegative | None, "paths.stand_off_m")
    if paths.lines is not None:
        _check_members(paths, "lines", "paths.")
        for index, line in enumerate(paths.lines):
            _check_points(line.points, f"paths.lines[{index}].points", at_least=0)


def _check_members(holder: Any, name: str, prefix: str = "") -> None:
    """Check that a field holds a collection of the one class that its annotation names."""
    items, member = getattr(holder, name), _member_type(holder, name)
    if not isinstance(items, tuple | list):
        raise InputError(prefix + name, f"must be a tuple or a list of {name}")
    for index, item in enumerate(items):
        if not isinstance(item, member):
            cause = f"must be a tuple or a list of {name}, but has a {type(item).__name__}"
            raise InputError(prefix + name, f"{cause} at {index}")


def _member_type(holder: object, name: str) -> Any:
    kind: type = type(holder)
    member = _annotations(kind)[name]
    while get_args(member):
        member = get_args(member)[0]
    return member


def _check_polygons(polygons: Any, place: str) -> None:
    if not isinstance(polygons, Collection):
        raise InputError(place, "must be a tuple or a list of polygons")
    for index, polygon in enumerate(polygons):
        _check_points(polygon, f"{place}[{index}]", at_least=3)


def check_model(model: PowerModel, place: str) -> None:
    check_type(model, PowerModel, place)
    _check(model.a, Positive, f"{place}.a")
    _check(model.b, NonNegative, f"{place}.b")
    if model.curve != ():
        _check(model.curve, CurvePoints, f"{place}.curve")
        if fault := curve_fault(model.curve):
            raise InputError(f"{place}.curve", fault)


def _check_itineraries(itineraries: Sequence["Itinerary"]) -> None:
    _check_ids(itineraries, _Id, "itineraries")
    for itinerary in itineraries:
        place = f"itineraries[{itinerary.id!r}]"
        _check_points(itinerary.points, f"{place}.points", at_least=1)
        _check_fields(itinerary, f"{place}.", "charger", "max_trips", "cost_j", "gain", "drawn_for")
        check_flag(itinerary.one_way, f"{place}.one_way")
        check_flag(itinerary.noded, f"{place}.noded")
        if itinerary.departures is not None:
            _check_members(itinerary, "departures", f"{place}.")
            _check_ids(itinerary.departures, _Id, f"{place}.departures")


def _check_devices(devices: Sequence["Device"], kind: type) -> None:
    _check_ids(devices, _Id, "devices")
    for start in range(0, len(devices), _DEVICES_AT_ONCE):
        batch = devices[start : start + _DEVICES_AT_ONCE]
        if not _conforms(batch, list[kind]):  # type: ignore[valid-type]
            for device in batch:
                numbered = msgspec.structs.replace(device, id=str(device.id))
                _check(numbered, kind, f"devices[{device.id!r}]")


def _check_vehicles(vehicles: Sequence["Vehicle"]) -> None:
    _check_ids(vehicles, VehicleId, "vehicles")
    for vehicle in vehicles:
        place = f"vehicles[{vehicle.id!r}]."
        _check_fields(vehicle, place, "itineraries", "turnaround_s", "home", "max_approach_m")


def _check_hardware_is_known(site: "Site") -> None:
    users = {each.hardware: f"devices[{each.id!r}]" for each in site.devices if each.hardware}
    users |= {
        each.charger.hardware: f"itineraries[{each.id!r}].charger"
        for each in site.itineraries
        if each.charger.hardware
    }
    for name, place in users.items():
        if name not in site.hardware:
            hint = suggestion(str(name), site.hardware)
            raise InputError(f"{place}.hardware", f"the site has no hardware class {name!r}{hint}")


def _check_ids(items: Sequence[Any], annotation: Any, place: str) -> None:
    ids = [item.id for item in items]
    if not _conforms(ids, list[annotation]):
        for index, each in enumerate(ids):
            if not (annotation is _Id and isinstance(each, tuple)):  # such as a row and a column
                _check(each, annotation, f"{place}[{index}].id")
    if len(set(ids)) < len(ids):
        ((repeated, _),) = Counter(ids).most_common(1)
        raise InputError(place, f"the id {repeated!r} is repeated")


def _check_points(points: Any, place: str, *, at_least: int) -> None:
    plain = as_plain(points)
    if not isinstance(plain, list | tuple) or len(plain) < at_least:
        raise InputError(place, f"must be a sequence of at least {at_least} (latitude, longitude)")
    if not _conforms(plain, list[Position]):
        for index, point in enumerate(plain):
            if not _conforms(point, Position):
                limits = "(latitude, longitude), within ±90 and ±180"
                raise InputError(f"{place}[{index}]", f"must be {limits}, not {point!r:.80}")


def _check_fields(holder: Any, prefix: str, *names: str) -> None:
    """Check attributes of a dataclass against their annotations."""
    kind: type = type(holder)
    annotations = _annotations(kind)
    for name in names:
        value, annotation = getattr(holder, name), annotations[name]
        kinds = get_args(annotation) if isinstance(annotation, UnionType) else (annotation,)
        if isinstance(kinds[0], type) and not (value is None and NoneType in kinds):
            check_type(value, kinds[0], prefix + name)
            if isinstance(value, msgspec.Struct):
                annotation = type(value)  # a subclass may have more fields
        _check(value, annotation, prefix + name)


@cache
def _annotations(kind: type) -> dict[str, Any]:
    return get_type_hints(kind, include_extras=True)


def _check(value: object, annotation: Any, place: str) -> None:
    if not _conforms(value, annotation):
        key, cause = find_fault(as_plain(value), annotation)
        raise InputError(f"{place}.{key}" if key else place, cause)


def _conforms(value: object, annotation: Any) -> bool:
    try:
        msgspec.convert(as_plain(value), annotation)
    except msgspec.ValidationError:
        return False
    return True


def as_plain(value: object) -> Any:
    """The value as Python's own numbers, strings, sequences and dicts."""
    return msgspec.to_builtins(value, enc_hook=_from_foreign_type)


def _from_foreign_type(value: Any) -> object:
    """NumPy's and pandas's values by their `tolist`. What no limit can accept becomes its repr."""
    if hasattr(value, "tolist"):
        return value.tolist()
    return list(value) if isinstance(value, Iterable) else repr(value)
