"""Converts what a program gave for a site or a reading to the annotated types.

Release 1.0.0 checked no types, so programs pass 1 for True, 2.0 for 2, None for a default, or an
object of their own with the right attributes. A value whose meaning is not plain is left as it is,
for the checks to refuse.
"""

import dataclasses
import inspect
import math
from collections.abc import Collection
from functools import cache
from numbers import Integral
from os import PathLike
from typing import Any, TypeVar, cast, get_args, get_origin, get_type_hints

import msgspec

from controller.model.arguments import is_flag, number_of
from controller.model.power import PowerModel
from controller.model.settings import LARGEST
from controller.model.validation import alternatives

_Record = TypeVar("_Record")

# What stands for infinity, in the fields where that means no limit.
_INFINITY = {"max_trips": None, "range_m": LARGEST, "time_limit_s": LARGEST, "priority": LARGEST}
_LABELS = ("name", "device")  # fields of text for which a number, a path or None will do


def as_record(value: Any, kind: type[_Record]) -> _Record:
    """`value` as a `kind`, which is a dataclass or a `Struct`, if it has the required fields."""
    record: Any = value
    if not isinstance(value, kind):
        fields = _fields(cast(type, kind))
        required = {name for name, each in fields.items() if each.default is each.empty}
        given = {name: getattr(value, name) for name in fields if hasattr(value, name)}
        if kind is PowerModel:  # a `Fit` has a curve even if its model is the law
            given.pop("curve", None)
        record = kind(**given) if required and required <= given.keys() else value
    if isinstance(record, kind) and (changes := converted_fields(record, kind)):
        module = dataclasses if dataclasses.is_dataclass(kind) else msgspec.structs
        record = module.replace(record, **changes)
    return cast(_Record, record)


def converted_fields(record: object, kind: type) -> dict[str, Any]:
    """The new value of each field that needs one."""
    changes = {}
    for name, field in _fields(kind).items():
        value = getattr(record, name)
        if (new := _converted(value, field)) is not value:
            changes[name] = new
    return changes


@cache
def _fields(kind: type) -> dict[str, inspect.Parameter]:
    """The constructor's parameters, each annotated with its first type, without limits."""
    hints = get_type_hints(kind)
    return {
        name: each.replace(annotation=next(alternatives(hints[name])))
        for name, each in inspect.signature(kind).parameters.items()
    }


def _converted(value: Any, field: inspect.Parameter) -> Any:
    kind = field.annotation
    if type(value) is kind and kind in (bool, int, str):
        return value
    if value is None and isinstance(field.default, str | float | tuple | None):
        return field.default
    if kind is bool:
        return bool(value) if is_flag(value) else value
    if kind in (int, float):
        return _as_number(value, kind, field.name)
    if field.name in _LABELS and isinstance(value, Integral | PathLike | None):
        return str(value)
    if get_origin(kind) is tuple and isinstance(value, Collection) and not isinstance(value, str):
        member = get_args(kind)[0]
        return tuple(as_record(each, member) if _is_record(member) else each for each in value)
    return as_record(value, kind) if _is_record(kind) else value


def _as_number(value: Any, kind: type, name: str) -> Any:
    number = number_of(value)
    if number == math.inf:
        return _INFINITY.get(name, value)
    if type(value) is int or math.isnan(number):
        return value
    return int(number) if kind is int and number.is_integer() else number


def _is_record(kind: Any) -> bool:
    return dataclasses.is_dataclass(kind) or isinstance(kind, type(msgspec.Struct))
