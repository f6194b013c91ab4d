"""Saying which setting is wrong and why, once msgspec has refused the whole."""

from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

import msgspec
from msgspec import Struct, inspect
from msgspec.structs import fields

Fault = tuple[str, str]
"""A dotted key, and the cause."""

_PLAIN: dict[type[inspect.Type], str] = {
    inspect.BoolType: "true or false",
    inspect.StrType: "text in quotes",
    inspect.StructType: "a table",
    inspect.DictType: "a table",
}
_UNBOUNDED = 1e15


def find_fault(values: object, struct_type: type) -> Fault:
    return _fault(values, struct_type, "", struct_type) or ("", "is not valid")


def suggestion(word: str, known: Iterable[str]) -> str:
    """A clause that offers the nearest known word, or nothing."""
    by_lower = {each.lower(): each for each in known}
    nearest = get_close_matches(word.lower()[:100], by_lower, n=1)
    return f"; did you mean {by_lower[nearest[0]]!r}?" if nearest else ""


def _fault(value: object, kind: Any, key: str, root: type) -> Fault | None:
    try:
        msgspec.convert(value, kind)
    except msgspec.ValidationError as error:
        inner = (_inner_fault(value, each, key, root) for each in _alternatives(kind))
        return next(filter(None, inner), None) or (key, _cause(value, kind, str(error)))
    return None


def _inner_fault(value: object, kind: Any, key: str, root: type) -> Fault | None:
    members: Iterable[tuple[object, Any, str]] = ()
    if isinstance(value, dict) and _is_table(kind):
        return _table_fault(value, kind, key, root)
    if isinstance(value, dict) and get_origin(kind) is dict:
        members = ((item, get_args(kind)[1], _dotted(key, name)) for name, item in value.items())
    elif isinstance(value, list) and (item_kind := _item_kind(kind)):
        members = ((item, item_kind, f"{key}[{n}]") for n, item in enumerate(value, 1))
    return next(filter(None, (_fault(*member, root) for member in members)), None)


def _table_fault(values: dict[str, object], kind: Any, key: str, root: type) -> Fault | None:
    known = {field.encode_name: field for field in fields(kind)}
    if kind.__struct_config__.forbid_unknown_fields:
        for name in values:
            if name not in known:
                return _dotted(key, name), f"unknown key{_hint(name, list(known), root)}"
    for name, value in values.items():
        if name in known and (fault := _fault(value, known[name].type, _dotted(key, name), root)):
            return fault
    for name, field in known.items():
        if field.required and name not in values:
            return _dotted(key, name), f"is missing; it must be {_wanted(field.type)}"
    return None


def _hint(name: str, siblings: list[str], root: type) -> str:
    homes: dict[str, str] = {}
    for table, key in _all_keys(root):
        homes.setdefault(key, table)
    if name in homes:
        return f" here; it belongs {_where(homes[name])}"
    with_unit = [key for key in siblings if key.startswith(f"{name.lower()}_")]
    if len(with_unit) == 1:
        return f"; did you mean {with_unit[0]!r}?"
    for cutoff, keys in ((0.8, siblings), (0.8, list(homes)), (0.6, siblings), (0.6, list(homes))):
        for key in get_close_matches(name.lower()[:100], keys, n=1, cutoff=cutoff):
            elsewhere = "" if key in siblings else f", which belongs {_where(homes[key])}"
            return f"; did you mean {key!r}{elsewhere}?"
    return f"; the keys here are {', '.join(siblings)}"


def _all_keys(kind: Any, table: str = "") -> Iterator[tuple[str, str]]:
    """Every table's name with each of its keys, a table's own before those nested in it."""
    for each in _alternatives(kind):
        if _is_table(each):
            yield from ((table, field.encode_name) for field in fields(each))
            for field in fields(each):
                yield from _all_keys(field.type, _dotted(table, field.encode_name))
        elif get_origin(each) is dict:
            yield from _all_keys(get_args(each)[1], f"{table}.NAME")
        elif item_kind := _item_kind(each):
            yield from _all_keys(item_kind, f"[{table}]")


def _where(table: str) -> str:
    return f"in [{table}]" if table else "at the top, before any [table]"


def _cause(value: object, kind: Any, message: str) -> str:
    if not message.startswith(("Expected `", "Invalid enum", "Number out", "Integer value")):
        return message.partition(" - at `")[0]  # a table's own check, in its own words
    if isinstance(value, dict) and any(map(_item_kind, _alternatives(kind))):
        return "must be a list; for a list of tables, write [[double brackets]]"
    return f"must be {_wanted(kind)}, not {_shown(value)}"


def _wanted(kind: Any) -> str:
    return _describe(inspect.type_info(kind))


def _describe(kind: inspect.Type) -> str:
    match kind:
        case inspect.Metadata():
            return str((kind.extra_json_schema or {}).get("description") or _describe(kind.type))
        case inspect.UnionType():
            real = (each for each in kind.types if not isinstance(each, inspect.NoneType))
            return " or ".join(map(_describe, real))
        case inspect.LiteralType():
            return " or ".join(map(_shown, kind.values))
        case inspect.IntType() | inspect.FloatType():
            return _describe_number(kind)
        case inspect.StrType(pattern=str()):
            return f"text that matches {kind.pattern}"
        case inspect.StrType(min_length=int()):
            return "text that isn't empty"
        case inspect.TupleType():
            return f"a list of {len(kind.item_types)} values"
        case inspect.CollectionType():
            return f"a list of at least {kind.min_length}" if kind.min_length else "a list"
    return _PLAIN.get(type(kind), "another kind of value")


def _describe_number(kind: inspect.IntType | inspect.FloatType) -> str:
    bounds = {"above": kind.gt, "at least": kind.ge, "below": kind.lt, "at most": kind.le}
    stated = " and ".join(
        f"{word} {bound:g}"
        for word, bound in bounds.items()
        if bound is not None and abs(bound) < _UNBOUNDED
    )
    noun = "a whole number" if isinstance(kind, inspect.IntType) else "a finite number"
    return f"{noun} that is {stated}" if stated else noun


def _shown(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, dict):
        return "a table"
    return repr(value)[:80] if isinstance(value, str | list) else str(value)[:80]


def _alternatives(kind: Any) -> Iterator[Any]:
    if get_origin(kind) is Annotated:
        yield from _alternatives(get_args(kind)[0])
    elif get_origin(kind) in (Union, UnionType):
        for each in get_args(kind):
            yield from _alternatives(each)
    elif kind is not NoneType:
        yield kind


def _item_kind(kind: Any) -> Any:
    """What a list holds, or None if `kind` is not a list of like things."""
    origin, arguments = get_origin(kind), get_args(kind)
    alike = origin in (list, set, frozenset) or (origin is tuple and arguments[-1] is ...)
    return arguments[0] if alike else None


def _is_table(kind: Any) -> bool:
    return isinstance(kind, type) and issubclass(kind, Struct)


def _dotted(table: str, name: str) -> str:
    shown = name if name.isprintable() else repr(name)
    return f"{table}.{shown}" if table else shown
