"""Loads a site's devices, and fills in the defaults of `[devices]`."""

import math
from itertools import compress

from msgspec.structs import replace

from controller.formats.extract.devices import DeviceFile, is_device_heading, read_devices
from controller.formats.opening import open_source
from controller.formats.site.named_files import SiteFiles
from controller.formats.site.settings import SiteSettings
from controller.formats.site.vicinity import Vicinity
from controller.formats.source import AdvisedError, Source
from controller.formats.tables.position_checks import WIDE_SITE_DEGREES
from controller.model.errors import InputError
from controller.model.site import Device, Itinerary
from controller.model.text import si, some
from controller.model.validation import suggestion


def load_devices(
    settings: SiteSettings, files: SiteFiles, itineraries: tuple[Itinerary, ...]
) -> tuple[tuple[Device, ...], dict[str, tuple[str, ...]]]:
    """Read every device file. Also return, by key, the ids of the devices whose rows state it.

    Ids must differ across the files.
    """
    check_hardware(settings, settings.devices.hardware, f"{files.path}: devices.hardware")
    sources = files.sources(settings.devices.file, "devices.file", settings.devices)
    vicinity = Vicinity(itineraries)
    devices: list[Device] = []
    source_of_id: dict[str, Source] = {}
    stating: dict[str, tuple[str, ...]] = {}
    for source in sources:
        found = read_devices(source, open_source(source, is_device_heading, shapes=("point",)))
        if not found.devices:
            raise InputError(source.path, "has no devices: no points, and no rows below a header")
        _check_against_itineraries(source, found, vicinity)
        prefix = f"{source.path.stem}-" if found.numbered and len(sources) > 1 else ""
        loaded = _with_defaults(settings, source, found, prefix)
        for key, is_stated in _stated_keys(settings, found.devices).items():
            stating[key] = (*stating.get(key, ()), *(d.id for d in compress(loaded, is_stated)))
        for index, device in enumerate(loaded):
            if (first_source := source_of_id.setdefault(device.id, source)) is not source:
                raise InputError(
                    found.place(index), f"the id {device.id!r} is also in {first_source.path}"
                )
            devices.append(device)
    return tuple(devices), {key: ids for key, ids in stating.items() if ids}


def _stated_keys(settings: SiteSettings, rows: list[Device]) -> dict[str, list[bool]]:
    """For each key of `[devices]` that is a column too, which rows state it."""
    return {
        "demand_j": [not math.isnan(each.demand_j) for each in rows],
        "drain_w": [not math.isnan(each.drain_w) for each in rows],
        "hardware": [bool(settings.hardware and each.hardware) for each in rows],
        "capacity_j": [each.capacity_j is not None for each in rows],
        "level_j": [each.level_j is not None for each in rows],
    }


def check_hardware(settings: SiteSettings, name: str, place: str) -> None:
    """Raise an `InputError` if `name` is neither empty nor one of the site's hardware classes."""
    if name and name not in settings.hardware:
        hint = suggestion(name, settings.hardware) or f"; add [hardware.{name}] with its a and b"
        raise InputError(place, f"there is no hardware class {name!r}{hint}")


def _with_defaults(
    settings: SiteSettings, source: Source, found: DeviceFile, prefix: str
) -> list[Device]:
    """The file's devices, with the site's defaults wherever a row states nothing."""
    defaults = settings.devices
    if not settings.hardware and any(device.hardware for device in found.devices):
        source.note("its hardware column is not used, because the site has no [hardware.NAME]")
    devices = []
    for index, device in enumerate(found.devices):
        hardware = (settings.hardware and device.hardware) or defaults.hardware
        if hardware and hardware not in settings.hardware:
            check_hardware(settings, hardware, found.place(index))
        capacity_j = device.capacity_j or defaults.capacity_j
        if capacity_j:
            place = found.place(index)
            device = with_battery(device, capacity_j, defaults.level_j, defaults.min_level, place)
        demand_j = defaults.demand_j if math.isnan(device.demand_j) else device.demand_j
        if demand_j is None and capacity_j:
            demand_j = missing_j(device)
        if demand_j is None:
            raise InputError(found.place(index), "states no demand; set demand_j in [devices]")
        drain_w = defaults.drain_w if math.isnan(device.drain_w) else device.drain_w
        devices.append(
            replace(
                device, id=prefix + device.id, demand_j=demand_j, drain_w=drain_w, hardware=hardware
            )
        )
    return devices


def missing_j(device: Device) -> float:
    """What a device's battery lacks at the start, which is its demand if none is stated."""
    return (device.capacity_j or 0.0) - device.first_level_j


def with_battery(
    device: Device, capacity_j: float, level_j: float | None, min_level: float, place: str
) -> Device:
    """The device with a battery. A level of its own takes precedence over `level_j`."""
    level_j = level_j if device.level_j is None else device.level_j
    if level_j is not None and level_j > capacity_j:
        level, capacity = si(level_j, "J"), si(capacity_j, "J")
        raise InputError(place, f"its level_j of {level} is above its capacity_j of {capacity}")
    return replace(device, capacity_j=capacity_j, level_j=level_j, min_level=min_level)


def _check_against_itineraries(source: Source, found: DeviceFile, vicinity: Vicinity) -> None:
    """Refuse devices whose coordinates look swapped, and make a note if all are far away.

    Where both orders are on the globe, only the itineraries can show a swap.
    """
    places = [(device.lat, device.lon) for device in found.devices]
    far = [index for index, place in enumerate(places) if not vicinity.contains(place)]
    swapped = [index for index in far if vicinity.contains_only_if_swapped(places[index])]
    if len(far) < len(places):
        swapped = [n for n in swapped if abs(places[n][0] - places[n][1]) > WIDE_SITE_DEGREES]
    if swapped:
        lines = some(found.table.line_numbers[found.rows[index]] for index in swapped[1:])
        remedy = (
            "take swap_lat_lon out of [devices]"
            if source.options.swap_lat_lon
            else "set swap_lat_lon = true in [devices]"
        )
        raise AdvisedError(
            found.place(swapped[0]),
            "latitude and longitude look swapped: the other way round, it is near the itineraries"
            + (f" (also {found.table.numbered_by} {lines})" if lines else "")
            + f"; if the whole file is so, {remedy}, or set it in [itineraries] if that is the "
            "file at fault",
            advises=[] if source.options.swap_lat_lon else ["swap_lat_lon"],
        )
    if len(far) == len(places):
        lat, lon = places[0]
        source.note(f"its devices, around {lat:.3f}, {lon:.3f}, seem far from every itinerary")
