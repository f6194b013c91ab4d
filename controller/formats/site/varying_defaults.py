"""Applies changed defaults of `[charger]`, `[itineraries]` and `[devices]` to a loaded site."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from msgspec import structs

from controller.formats.extract.trip_settings import ITINERARY_KEYS
from controller.formats.site.devices import check_hardware, missing_j, with_battery
from controller.formats.site.itineraries import inherited_keys, overridden_values
from controller.formats.site.settings import SiteSettings
from controller.model.errors import InputError
from controller.model.own_values import OwnValues
from controller.model.site import Device, Itinerary

DEVICE_KEYS = ("demand_j", "drain_w", "hardware", "capacity_j", "level_j", "min_level")
_BATTERY_KEYS = frozenset(("capacity_j", "level_j", "min_level"))


def vary_itineraries(
    itineraries: Sequence[Itinerary],
    own: OwnValues,
    settings: SiteSettings,
    tables: dict[str, Any],
    everywhere: bool,
) -> tuple[tuple[Itinerary, ...], OwnValues]:
    """The itineraries with the keys that `tables` names, at their checked values in `settings`."""
    defaults = {key: getattr(settings.charger, key) for key in tables.get("charger", ())}
    keys = [key for key in tables.get("itineraries", ()) if key in ITINERARY_KEYS]
    defaults |= {key: getattr(settings.itineraries, key) for key in keys}
    check_hardware(settings, settings.charger.hardware, "charger.hardware")
    changed = _changed_overrides(settings, tables)
    dropped = defaults if everywhere else ()
    overrides = {
        name: _without(own.overrides.get(name, {}), dropped) | changed.get(name, {})
        for name in own.overrides | changed
    }
    own = structs.replace(own, itineraries=_without(own.itineraries, dropped), overrides=overrides)

    ids = [each.id for each in itineraries]
    overridden = overridden_values(overrides, ids, "itineraries.overrides", required=changed)
    newly = overridden_values(changed, ids, "itineraries.overrides", required=changed)
    values = {each: {key: overridden[each][key] for key in newly[each]} for each in ids}
    for key, value in defaults.items():
        stating = {*own.itineraries.get(key, ()), *(i for i in ids if key in overridden[i])}
        heirs = [
            each.id
            for each in itineraries
            if key not in ITINERARY_KEYS or key in inherited_keys(each.points)
        ]
        place = f"{'itineraries' if key in ITINERARY_KEYS else 'charger'}.{key}"
        for each in _takers(heirs, stating, place, "itinerary"):
            values[each][key] = value
    return tuple(_changed_itinerary(each, values[each.id]) for each in itineraries), own


def vary_devices(
    devices: Sequence[Device],
    own: OwnValues,
    settings: SiteSettings,
    tables: dict[str, Any],
    everywhere: bool,
) -> tuple[tuple[Device, ...], OwnValues]:
    """The devices with the keys that `tables` names, at their checked values in `settings`."""
    defaults = {key: getattr(settings.devices, key) for key in tables.get("devices", ())}
    if not defaults:
        return tuple(devices), own
    check_hardware(settings, settings.devices.hardware, "devices.hardware")
    own = structs.replace(
        own,
        devices=_without(own.devices, defaults if everywhere else ()),
        fills_batteries=defaults["demand_j"] is None
        if "demand_j" in defaults
        else own.fills_batteries,
        **{key: defaults[key] for key in ("level_j", "min_level") if key in defaults},
    )
    ids = [each.id for each in devices]
    takers = {
        key: set(_takers(ids, set(own.devices.get(key, ())), f"devices.{key}", "device"))
        for key in defaults
    }
    own_level, own_demand = (set(own.devices.get(key, ())) for key in ("level_j", "demand_j"))
    varied = []
    for was in devices:
        values = {key: value for key, value in defaults.items() if was.id in takers[key]}
        device = structs.replace(was, **values)
        if values.keys() & _BATTERY_KEYS:
            device = _with_changed_battery(device, was, own, was.id in own_level)
        if own.fills_batteries and was.id not in own_demand:
            device = _with_changed_demand(device, values)
        varied.append(device)
    return tuple(varied), own


def _changed_overrides(settings: SiteSettings, tables: dict[str, Any]) -> dict[str, dict[str, Any]]:
    changed: dict[str, dict[str, Any]] = {}
    for name, stated in settings.itineraries.overrides.items() if settings.itineraries else ():
        place = f"itineraries.overrides.{name}"
        check_hardware(settings, getattr(stated, "hardware", None) or "", f"{place}.hardware")
        changed[name] = {k: getattr(stated, k) for k in tables["itineraries"]["overrides"][name]}
        for key in (key for key, value in changed[name].items() if value is None):
            cause = "can't be unset; change the default, with everywhere=True"
            raise InputError(f"{place}.{key}", cause)
    return changed


def _takers(ids: list[str], stating: set[str], place: str, noun: str) -> list[str]:
    """The ids that take a default. With none, a sweep would silently repeat one plan."""
    takers = [each for each in ids if each not in stating]
    if ids and not takers:
        cause = f"would change nothing, since every {noun} has a value of its own"
        raise InputError(place, f"{cause}; to replace those, pass everywhere=True")
    return takers


def _changed_itinerary(itinerary: Itinerary, values: dict[str, Any]) -> Itinerary:
    if not values:
        return itinerary
    of_itinerary = {key: value for key, value in values.items() if key in ITINERARY_KEYS}
    if itinerary.departures is not None:  # a departure always runs one way
        of_itinerary.pop("one_way", None)
    charger = structs.replace(itinerary.charger, **_without(values, ITINERARY_KEYS))
    return replace(itinerary, charger=charger, **of_itinerary)


def _with_changed_battery(
    device: Device, was: Device, own: OwnValues, states_level: bool
) -> Device:
    """Only a device with a capacity holds the defaults for its level."""
    if not device.capacity_j:
        level_j = device.level_j if states_level else None
        return structs.replace(device, level_j=level_j, min_level=OwnValues().min_level)
    place = f"devices[{device.id!r}]"
    if was.capacity_j:
        return with_battery(device, device.capacity_j, None, device.min_level, place)
    return with_battery(device, device.capacity_j, own.level_j, own.min_level, place)


def _with_changed_demand(device: Device, changed: dict[str, Any]) -> Device:
    """A device whose demand is what its battery lacks."""
    if not changed.keys() & {"demand_j", *_BATTERY_KEYS}:
        return device
    if not device.capacity_j:
        raise InputError(f"devices[{device.id!r}]", "would have no demand; set devices.demand_j")
    return structs.replace(device, demand_j=missing_j(device))


def _without(values: dict[str, Any], keys: Collection[str]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if key not in keys}
