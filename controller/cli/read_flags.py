"""The flags that say how to read a file. Each stands for one key of `ReadOptions`."""

import inspect
from collections.abc import Callable, Iterable
from functools import wraps
from typing import Annotated, Any

import typer
from msgspec.structs import fields

from controller.formats.files.settings import convert_settings
from controller.formats.source import AdvisedError, ReadOptions
from controller.model.errors import InputError
from controller.model.geometry import LatLon

# Each key's flag, the type and name of its value, and its help.
_FLAGS: dict[str, tuple[str, Any, str | None, str]] = {
    "crs": (
        "--crs",
        str,
        "CODE",
        "The system of projected coordinates, such as EPSG:32633. A file that states its "
        "own keeps it.",
    ),
    "origin": (
        "--origin",
        str,
        "LAT,LON",
        "The position from which x and y are metres east and north. Not with --crs.",
    ),
    "swap_lat_lon": (
        "--swap-lat-lon",
        bool,
        None,
        "The file has latitude and longitude the other way round.",
    ),
    "encoding": (
        "--encoding",
        str,
        "NAME",
        "The code page of text that isn't Unicode, such as cp1250.",
    ),
    "sheet": ("--sheet", str, "NAME", "The workbook's sheet."),
    "layer": (
        "--layer",
        str,
        "NAME",
        "Read only this layer of a GeoPackage, or of zipped shapefiles.",
    ),
    "decimal": ("--decimal", str, "MARK", "The mark before fractions: a dot or a comma."),
    "id_column": (
        "--id-column",
        str,
        "NAME",
        "The column or property of ids; '' numbers the rows. Any column may be given by "
        "its number.",
    ),
    "lat_column": ("--lat-column", str, "NAME", "The column of latitude, or of y."),
    "lon_column": ("--lon-column", str, "NAME", "The column of longitude, or of x."),
    "position_column": (
        "--position-column",
        str,
        "NAME",
        "The column that holds both coordinates.",
    ),
    "demand_column": ("--demand-column", str, "NAME", "The column of demand."),
    "demand_unit": (
        "--demand-unit",
        str,
        "UNIT",
        "That column's unit: J, mJ, kJ, MJ, Wh, mWh or kWh.",
    ),
    "ignore_columns": (
        "--ignore-column",
        list[str],
        "NAME",
        "Leave this column or property unread.",
    ),
    "skip_bad_rows": ("--skip-bad-rows", bool, None, "Leave out bad rows, and list them."),
    "routes": (
        "--route",
        list[str],
        "NAME",
        "Read only this route: a GTFS route by id or name, any other line by name.",
    ),
    "lines_from_stops": (
        "--lines-from-stops",
        bool,
        None,
        "Draw GTFS lines straight from stop to stop, for a feed with no shapes.",
    ),
    "join": (
        "--join/--no-join",
        bool,
        None,
        "Join the features of one line where their ends meet; by default they are joined.",
    ),
    "join_gap_m": (
        "--join-gap-m",
        float,
        "METRES",
        "Join a line's parts across gaps up to this long, with straight legs.",
    ),
    "include_home": (
        "--include-home/--no-include-home",
        bool,
        None,
        "Start a mission's line at home; by default only if it takes off from home or "
        "returns there.",
    ),
}

_Command = Callable[..., None]


def with_read_flags(*keys: str) -> Callable[[_Command], _Command]:
    """A decorator that gives a command the flags for `keys`, or all the flags if none is named.

    The command gets their values as its parameter `options: ReadOptions`. When it raises an error
    that advises setting one of these keys, the flag is added to the message.
    """
    keys = keys or tuple(_FLAGS)

    def decorate(command: _Command) -> _Command:
        @wraps(command)
        def with_flags(**arguments: Any) -> None:
            options = _to_options({key: arguments.pop(key) for key in keys})
            try:
                command(**arguments, options=options)
            except AdvisedError as error:
                advice = flag_advice(key for key in error.advised_keys if key in keys)
                raise InputError(error.place, "\n".join([error.cause, *advice])) from None

        # Typer makes a command's flags from its signature and its annotations.
        declared = inspect.signature(command).parameters.values()
        parameters = [
            *(each for each in declared if each.name != "options"),
            *map(_parameter, keys),
        ]
        with_flags.__dict__["__signature__"] = inspect.Signature(parameters)
        with_flags.__annotations__ = {each.name: each.annotation for each in parameters}
        return with_flags

    return decorate


def flag_advice(keys: Iterable[str]) -> list[str]:
    """A line that names the flag for each of the keys, or no line if there are no keys."""
    flags = [_FLAGS[key][0] for key in keys]
    return [f"As flags of this command: {', '.join(flags)}"] if flags else []


def non_default_options(options: ReadOptions) -> dict[str, Any]:
    """The options that differ from their defaults, by key."""
    values = ((each, getattr(options, each.name)) for each in fields(ReadOptions))
    return {each.name: value for each, value in values if value != each.default}


def parse_position(flag: str, text: str) -> LatLon:
    """The value of a flag that takes `LAT,LON`."""
    try:
        lat, lon = map(float, text.strip("[]").split(","))
    except ValueError:
        raise InputError(flag, "must be LAT,LON, such as 37.8716,-122.2727") from None
    return lat, lon


def _parameter(key: str) -> inspect.Parameter:
    flag, kind, value_name, summary = _FLAGS[key]
    option = typer.Option(
        flag, metavar=value_name, help=summary, rich_help_panel="Reading the files"
    )
    annotation: Any = Annotated[kind | None, option]
    return inspect.Parameter(
        key, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation
    )


def _to_options(flags: dict[str, Any]) -> ReadOptions:
    """Check the flags that were given, by the same rules as a site file's keys."""
    values = {key: value for key, value in flags.items() if value is not None}
    if "origin" in values:
        values["origin"] = parse_position("--origin", values["origin"])
    return convert_settings(values, ReadOptions, "flags")
