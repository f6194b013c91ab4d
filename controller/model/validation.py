"""Explains why settings were refused: which key is wrong, and what it must be.

msgspec checks a whole document at once, and describes a fault in Python's terms. This module
converts ever smaller parts of the document until it reaches the innermost one that fails, and
describes that in the terms of a settings file.
"""

from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

import msgspec
from msgspec import Struct, inspect
from msgspec.structs import fields

from controller.model.errors import InputError

KeyFault = tuple[str, str]
"""A dotted key such as `vehicles[2].id`, and what is wrong with its value."""

_TYPE_DESCRIPTIONS: dict[type[inspect.Type], str] = {
    inspect.BoolType: "true or false",
    inspect.StrType: "text in quotes",
    inspect.StructType: "a table",
    inspect.DictType: "a table",
}
_UNBOUNDED = 1e15
"""A limit this large only keeps infinity out, so messages don't mention it."""


def find_fault(values: object, struct_type: type) -> KeyFault:
    """Locate the first fault in `values`, which msgspec has refused as a `struct_type`."""
    return _first_fault(values, struct_type, "", struct_type) or ("", "is not valid")


def suggestion(word: str, known: Iterable[str]) -> str:
    """A clause such as `; did you mean 'south'?`, or an empty string if no known word is close."""
    by_lower = {each.lower(): each for each in known}
    nearest = get_close_matches(word.lower()[:100], by_lower, n=1)
    return f"; did you mean {by_lower[nearest[0]]!r}?" if nearest else ""


def _first_fault(value: object, annotation: Any, key: str, root: type) -> KeyFault | None:
    """The innermost fault in `value`, or None if it is valid.

    `root` is the type of the whole document, in which a misplaced key is looked up.
    """
    try:
        msgspec.convert(value, annotation)
    except msgspec.ValidationError as error:
        inner = (_fault_in_members(value, each, key, root) for each in alternatives(annotation))
        return next(filter(None, inner), None) or (key, _cause(value, annotation, error))
    return None


def _fault_in_members(value: object, annotation: Any, key: str, root: type) -> KeyFault | None:
    """The first fault among the members of a table, mapping or list."""
    members: Iterable[tuple[object, Any, str]] = ()
    if isinstance(value, dict) and _is_table(annotation):
        return _fault_in_table(value, annotation, key, root)
    if isinstance(value, dict) and get_origin(annotation) is dict:
        members = (
            (item, get_args(annotation)[1], _dotted(key, name)) for name, item in value.items()
        )
    elif isinstance(value, list) and (item_type := _item_type(annotation)):
        members = ((item, item_type, f"{key}[{n}]") for n, item in enumerate(value, 1))
    return next(filter(None, (_first_fault(*member, root) for member in members)), None)


def _fault_in_table(
    values: dict[str, object], annotation: Any, key: str, root: type
) -> KeyFault | None:
    """The first unknown key, else the first wrong value, else the first missing key."""
    known = {field.encode_name: field for field in fields(annotation)}
    if annotation.__struct_config__.forbid_unknown_fields:
        for name in values:
            if name not in known:
                return _dotted(
                    key, name
                ), f"unknown key{_unknown_key_hint(name, list(known), root)}"
    for name, value in values.items():
        if name in known and (
            fault := _first_fault(value, known[name].type, _dotted(key, name), root)
        ):
            return fault
    for name, field in known.items():
        if field.required and name not in values:
            return _dotted(key, name), f"is missing; it must be {_expectation(field.type)}"
    return None


def _unknown_key_hint(name: str, siblings: list[str], root: type) -> str:
    """A clause that names the table in which the key belongs, or the key that was likely meant."""
    table_of_key: dict[str, str] = {}
    for table, key in _all_keys(root):
        table_of_key.setdefault(key, table)
    if name in table_of_key:
        return f" here; it belongs {_table_phrase(table_of_key[name])}"
    with_unit = [key for key in siblings if key.startswith(f"{name.lower()}_")]
    if len(with_unit) == 1:
        return f"; did you mean {with_unit[0]!r}?"
    for cutoff, keys in (
        (0.8, siblings),
        (0.8, list(table_of_key)),
        (0.6, siblings),
        (0.6, list(table_of_key)),
    ):
        for key in get_close_matches(name.lower()[:100], keys, n=1, cutoff=cutoff):
            elsewhere = (
                "" if key in siblings else f", which belongs {_table_phrase(table_of_key[key])}"
            )
            return f"; did you mean {key!r}{elsewhere}?"
    return f"; the keys here are {', '.join(siblings)}"


def _all_keys(annotation: Any, table: str = "") -> Iterator[tuple[str, str]]:
    """Yield (table name, key) for every key, a table's own before those nested in it."""
    for each in alternatives(annotation):
        if _is_table(each):
            yield from ((table, field.encode_name) for field in fields(each))
            for field in fields(each):
                yield from _all_keys(field.type, _dotted(table, field.encode_name))
        elif get_origin(each) is dict:
            yield from _all_keys(get_args(each)[1], f"{table}.NAME")
        elif item_type := _item_type(each):
            yield from _all_keys(item_type, f"[{table}]")


def _table_phrase(table: str) -> str:
    return f"in [{table}]" if table else "at the top, before any [table]"


def _cause(value: object, annotation: Any, error: msgspec.ValidationError) -> str:
    """Say what is wrong with a value in whose members nothing is wrong."""
    if error.__cause__ is not None:  # a table's own `__post_init__` raised it, in its own words
        refusal = error.__cause__
        return refusal.cause if isinstance(refusal, InputError) else str(refusal)
    if isinstance(value, dict) and any(map(_item_type, alternatives(annotation))):
        return "must be a list; for a list of tables, write [[double brackets]]"
    return f"must be {_expectation(annotation)}, not {_as_written(value)}"


def _expectation(annotation: Any) -> str:
    return _describe(inspect.type_info(annotation))


def _describe(info: inspect.Type) -> str:
    match info:
        case inspect.Metadata():
            return str((info.extra_json_schema or {}).get("description") or _describe(info.type))
        case inspect.UnionType():
            not_none = (each for each in info.types if not isinstance(each, inspect.NoneType))
            return " or ".join(map(_describe, not_none))
        case inspect.LiteralType():
            return " or ".join(map(_as_written, info.values))
        case inspect.IntType() | inspect.FloatType():
            return _describe_number(info)
        case inspect.StrType(pattern=str()):
            return f"text that matches {info.pattern}"
        case inspect.StrType(min_length=int()):
            return "text that isn't empty"
        case inspect.TupleType():
            return f"a list of {len(info.item_types)} values"
        case inspect.CollectionType():
            return f"a list of at least {info.min_length}" if info.min_length else "a list"
    return _TYPE_DESCRIPTIONS.get(type(info), "another kind of value")


def _describe_number(info: inspect.IntType | inspect.FloatType) -> str:
    bounds = {"above": info.gt, "at least": info.ge, "below": info.lt, "at most": info.le}
    stated = " and ".join(
        f"{word} {bound:g}"
        for word, bound in bounds.items()
        if bound is not None and abs(bound) < _UNBOUNDED
    )
    noun = "a whole number" if isinstance(info, inspect.IntType) else "a finite number"
    return f"{noun} that is {stated}" if stated else noun


def _as_written(value: object) -> str:
    """A value roughly as TOML writes it, cut short for a message."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, dict):
        return "a table"
    return repr(value)[:80] if isinstance(value, str | list) else str(value)[:80]


def alternatives(annotation: Any) -> Iterator[Any]:
    """Yield the types that an annotation allows, without None and without their limits."""
    if get_origin(annotation) is Annotated:
        yield from alternatives(get_args(annotation)[0])
    elif get_origin(annotation) in (Union, UnionType):
        for each in get_args(annotation):
            yield from alternatives(each)
    elif annotation is not NoneType:
        yield annotation


def _item_type(annotation: Any) -> Any:
    """The type of a list's items, or None if the annotation is not a list of one type."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    homogeneous = origin in (list, set, frozenset) or (origin is tuple and arguments[-1] is ...)
    return arguments[0] if homogeneous else None


def _is_table(annotation: Any) -> bool:
    return isinstance(annotation, type) and issubclass(annotation, Struct)


def _dotted(table: str, name: str) -> str:
    shown = name if name.isprintable() else repr(name)
    return f"{table}.{shown}" if table else shown
