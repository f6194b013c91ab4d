"""Checks the types in readings that a program has built.

A number that is impossible, such as NaN, is no error: the fit sets that reading aside.
"""

from collections.abc import Hashable, Iterable, Sequence
from contextlib import suppress
from numbers import Real
from operator import attrgetter
from typing import get_args

from controller.calibration.records import ErrorKind, Reading
from controller.model.arguments import as_amount, check_flag, check_type
from controller.model.conversion import as_record
from controller.model.errors import InputError

_NUMBERS = ("distance_m", "tx_power_w", "rx_power_w", "distance_error_m", "height_m", "age_rounds")
_OTHERS = tuple(name for name in Reading.__struct_fields__ if name not in _NUMBERS)


def as_readings(values: Iterable[Reading]) -> list[Reading]:
    """The readings, converted if they need it, and checked."""
    check_type(values, Iterable, "readings")
    readings = list(values)
    with suppress(InputError):  # converting is slow, and few readings need it
        _check_readings(readings)
        return readings
    readings = [as_record(each, Reading) for each in readings]
    _check_readings(readings)
    return readings


def _check_readings(readings: Sequence[Reading]) -> None:
    """Raise `InputError` for a fault, with a place such as `readings[3].distance_m`."""
    for index, reading in enumerate(readings):
        if not isinstance(reading, Reading):  # saves making each place's text
            check_type(reading, Reading, f"readings[{index}]")
    for name in (*_NUMBERS, *_OTHERS):
        column = list(map(attrgetter(name), readings))
        for kind in set(map(type, column)):
            if not issubclass(kind, Real if name in _NUMBERS else Hashable):
                wanted = "a number" if name in _NUMBERS else "a single value"
                place = f"readings[{list(map(type, column)).index(kind)}].{name}"
                raise InputError(place, f"must be {wanted}, not {kind.__name__}")
        _check_values(name, column)


def _check_values(name: str, column: list[object]) -> None:
    if name == "device" and len({isinstance(each, str) for each in column}) > 1:
        index = next(n for n, each in enumerate(column) if not isinstance(each, str))
        check_type(column[index], str, f"readings[{index}].device")
    if name not in ("error_kind", "age_rounds", "below_floor", "overheard"):
        return
    for value, index in dict(zip(column, range(len(column)), strict=True)).items():
        place = f"readings[{index}].{name}"
        if name == "age_rounds":
            as_amount(value, place)
        elif name != "error_kind":
            check_flag(value, place)
        elif value not in (kinds := get_args(ErrorKind)):
            raise InputError(place, f"{value!r:.40} is not one of {', '.join(kinds)}")
