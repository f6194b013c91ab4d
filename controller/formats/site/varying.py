"""`vary`: changes a site's settings by the keys of the site file, without reading any file."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import msgspec
from msgspec.structs import asdict

from controller.formats.extract.trip_settings import ITINERARY_KEYS
from controller.formats.site.loading import listed_vehicles
from controller.formats.site.settings import (
    DevicesTable,
    HardwareTable,
    ItinerariesTable,
    SiteSettings,
)
from controller.formats.site.varying_defaults import DEVICE_KEYS, vary_devices, vary_itineraries
from controller.model.arguments import check_flag, check_type
from controller.model.errors import InputError
from controller.model.power import PowerModel
from controller.model.settings import METERED_TRIES, Rounds
from controller.model.site import Site
from controller.model.site_checks import as_plain
from controller.model.validation import find_fault, suggestion

_Tables = dict[str, Any]
"""Values by key, nested as in a site file."""

_WHOLE_TABLES = ("charging", "sharing", "rounds", "traffic", "hours")  # a `Site` holds each as is
_VARIABLE = ("name", "share_stops", "vehicles", "model", "hardware", "charger", *_WHOLE_TABLES)
_FIXED_KEYS = {
    "itineraries": set(ItinerariesTable.__struct_fields__) - {*ITINERARY_KEYS, "overrides"},
    "devices": set(DevicesTable.__struct_fields__) - set(DEVICE_KEYS),
}
_NAMED_TABLES = ("hardware.", "itineraries.overrides.")  # a name that follows may have dots
_RANGE_KEYS = ("range_m", "min_received_w")
# A valid site file, whose values the changes replace in order to be checked.
_PLACEHOLDERS = {
    "charger": {"power_w": 1.0, "battery_j": 1.0},
    "itineraries": {"file": "-"},
    "devices": {"file": "-"},
}


def vary(site: Site, changes: Mapping[str, object], *, everywhere: bool = False) -> Site:
    """A copy of `site` with other settings, as if its site file had been edited and loaded again.

        vary(site, {"model.range_m": 6, "charger.power_w": 30, "share_stops": True})

    `changes` has the site file's keys, dotted or as nested dicts. None unsets an optional key.
    Setting one of `model.range_m` and `model.min_received_w` unsets the other.

    As in the file, a key of `charger`, `itineraries` or `devices` is a default, which yields to a
    value that the files give one itinerary or device. With `everywhere`, it replaces those too. In
    a site that was built in Python, it always does.

    Raises `InputError` for an unknown key, a wrong value, a default that nothing would take, and a
    key that concerns the reading of files or the running of a station.
    """
    check_type(site, Site, "site")
    check_type(changes, Mapping, "changes")
    check_flag(everywhere, "everywhere")
    tables = _as_tables(changes)
    settings = _checked(site, tables)
    held = [key for key in ("name", "share_stops", *_WHOLE_TABLES) if key in tables]
    values = {key: getattr(settings, key) for key in held}
    if "vehicles" in tables:
        values["vehicles"] = listed_vehicles(settings, "", site.itineraries)
    if "model" in tables:
        values |= {key: getattr(settings.model, key) for key in (*_RANGE_KEYS, "floor_w")}
        values["model"] = _power_model(settings.model, tables["model"], "model")
    values["hardware"] = dict(site.hardware) | {
        name: _power_model(settings.hardware[name], changed, f"hardware.{name}")
        for name, changed in tables.get("hardware", {}).items()
    }
    own = site._own_values
    itineraries, own = vary_itineraries(site.itineraries, own, settings, tables, everywhere)
    devices, own = vary_devices(site.devices, own, settings, tables, everywhere)
    return replace(site, itineraries=itineraries, devices=devices, _own_values=own, **values)


def _as_tables(changes: Mapping[str, object]) -> _Tables:
    """The changes as nested dicts of plain values."""
    tables: _Tables = {}
    for path, value in _flattened(changes, ()):
        table = tables
        for name in path[:-1]:
            table = table.setdefault(name, {})
            if not isinstance(table, dict):
                raise InputError(".".join(path), f"conflicts with another change to {name!r}")
        if path[-1] in table:
            raise InputError(".".join(path), "conflicts with another change to it")
        table[path[-1]] = value
    return tables


def _flattened(
    changes: Mapping[Any, object], above: tuple[str, ...]
) -> Iterator[tuple[tuple[str, ...], object]]:
    """Yield each value with the names that lead to it. Only the outermost keys may be dotted."""
    for key, value in changes.items():
        if not isinstance(key, str):
            raise InputError("changes", f"a key must be text such as 'model.a', not {key!r:.40}")
        path = (*above, key) if above else _split(key, is_table=isinstance(value, Mapping))
        if isinstance(value, Mapping):
            yield from _flattened(value, path)
        elif isinstance(value, msgspec.Struct):  # such as a fit's model: it sets all of its keys
            stated = {name: None if it == () else it for name, it in asdict(value).items()}
            yield from _flattened(stated, path)
        else:
            yield path, as_plain(value)


def _split(key: str, *, is_table: bool) -> tuple[str, ...]:
    for prefix in _NAMED_TABLES:
        if key.startswith(prefix):
            rest = key.removeprefix(prefix).rsplit(".", 0 if is_table else 1)
            return *prefix.split(".")[:-1], *rest
    return tuple(key.split("."))


def _checked(site: Site, tables: _Tables) -> SiteSettings:
    """The changed tables, completed from the site and checked as those of a file are."""
    _refuse_fixed_keys(tables)
    document = _merged(_present_tables(site, tables), tables)
    try:
        return msgspec.convert(document, SiteSettings)
    except msgspec.ValidationError:
        raise InputError(*find_fault(document, SiteSettings)) from None


def _refuse_fixed_keys(tables: _Tables) -> None:
    """Refuse the keys of a site file that can't be varied. Unknown ones are refused later."""
    for name in tables:
        if name in _FIXED_KEYS and isinstance(tables[name], dict):
            places = [f"{name}.{key}" for key in tables[name] if key in _FIXED_KEYS[name]]
        else:
            is_fixed = name in SiteSettings.__struct_fields__ and name not in _VARIABLE
            places = [name] if is_fixed else []
        if places:
            cause = "can't be varied; change it in the site file, and load that again"
            raise InputError(places[0], cause)


def _present_tables(site: Site, tables: _Tables) -> _Tables:
    """The site's values as a site file would state them, less those that the changes displace."""
    present: _Tables = {key: as_plain(getattr(site, key)) for key in _WHOLE_TABLES}
    present |= _PLACEHOLDERS
    present["model"] = _stated_model(site.model) | {"floor_w": float(site.floor_w)}
    if not any(key in _table(tables, "model") for key in _RANGE_KEYS):
        present["model"] |= {key: as_plain(getattr(site, key)) for key in _RANGE_KEYS}
    present["hardware"] = {name: _stated_model(each) for name, each in site.hardware.items()}
    for name in _table(tables, "hardware"):
        if name not in site.hardware:
            hint = suggestion(name, site.hardware)
            raise InputError("hardware", f"the site has no hardware class {name!r}{hint}")
    states_no_tries = site.rounds.tries == Rounds().tries
    states_no_tries &= site.rounds.metered_tries == METERED_TRIES
    if states_no_tries and "tries" in _table(tables, "rounds"):
        present["rounds"]["metered_tries"] = None
    return present


def _stated_model(model: PowerModel) -> _Tables:
    """A model's keys. A file that gives only a curve has its a and b derived from that."""
    if model.curve and model == PowerModel.stated("", None, None, model.curve):
        return {"curve": as_plain(model.curve)}
    stated: _Tables = as_plain(model)
    return stated


def _power_model(table: HardwareTable, changed: _Tables, place: str) -> PowerModel:
    for key in ("a", "b"):
        if table.curve and changed.get(key) is not None and "curve" not in changed:
            cause = f"would change nothing, since a curve is used; set {place}.curve to None too"
            raise InputError(f"{place}.{key}", cause)
    return table.power_model(place)


def _table(tables: _Tables, name: str) -> _Tables:
    found = tables.get(name)
    return found if isinstance(found, dict) else {}


def _merged(present: _Tables, changes: _Tables) -> _Tables:
    return present | {
        key: _merged(_table(present, key), value) if isinstance(value, dict) else value
        for key, value in changes.items()
    }
