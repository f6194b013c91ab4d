"""Reads the JSON files of `chargefleet solve`: an instance, or a result for a warm start."""

import json
import re
from os import PathLike
from pathlib import Path
from typing import TypeVar

import msgspec
import numpy as np

from controller.model.arguments import as_path
from controller.model.arrays import Ints
from controller.model.errors import InputError
from controller.planning.solver.instance import Instance

# About ten million links, which is as many as the planner holds in a few gigabytes.
_MAX_BYTES = 500_000_000

_Shape = TypeVar("_Shape")


class _LinkColumns(msgspec.Struct):
    """The `links` object. Indices are read as floats, so that `Instance` can name a wrong one."""

    itinerary: list[float]
    device: list[float]
    time_s: list[float]
    loss_j: list[float]


class _InstanceFile(msgspec.Struct):
    """The keys of an instance file."""

    devices: float
    move_j: list[float]
    capacity_s: list[float]
    links: _LinkColumns
    max_trips: list[float | None] | None = None


class _SolutionFile(msgspec.Struct):
    """The one key of a result file that a warm start needs."""

    assignment: list[int]


def read_instance(path: str | PathLike[str]) -> Instance:
    """Read the JSON file at `path`, as `chargefleet solve` does. A fault raises `InputError`."""
    file = _read(as_path(path), _InstanceFile)
    fields = msgspec.structs.asdict(file) | msgspec.structs.asdict(file.links)
    del fields["links"]
    try:
        return Instance(**fields)
    except InputError as error:
        raise InputError(f"{path}: {error.place}", error.cause) from error


def read_assignment(path: str | PathLike[str], instance: Instance) -> Ints:
    """Read the output of `chargefleet solve`, as a warm start for this instance."""
    assignment = _read(Path(path), _SolutionFile).assignment
    if len(assignment) != instance.devices:
        cause = f"has {len(assignment)} entries, but there are {instance.devices} devices"
        raise InputError(f"{path}: assignment", cause)
    known = range(instance.itineraries)
    return np.array([each if each in known else -1 for each in assignment], dtype=np.int64)


def _read(path: Path, shape: type[_Shape]) -> _Shape:
    """Read a JSON file as `shape`. An error names the file, and the key where there is one."""
    try:
        return msgspec.convert(_parse(path), shape)
    except msgspec.ValidationError as error:
        cause, *key = re.split(r" - at `\$\.?", str(error).removesuffix("`") + "`")
        place = f"{path}: {key[0].rstrip('`')}" if key else path
        raise InputError(place, cause[0].lower() + cause[1:]) from error


def _parse(path: Path) -> object:
    # Python's own parser lets NaN through, so that the message can name the entry.
    try:
        return json.loads(_content(path))
    except json.JSONDecodeError as error:
        place = f"{path}, line {error.lineno}, column {error.colno}"
        raise InputError(place, f"is not valid JSON: {error.msg}") from error
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(path, "is not valid JSON text") from error


def _content(path: Path) -> bytes:
    """The file's bytes. A pipe has no size to check first, so the read itself is limited."""
    try:
        with path.open("rb") as file:
            too_large = path.stat().st_size > _MAX_BYTES
            content = b"" if too_large else file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(path, f"can't be read: {error.strerror}") from error
    if too_large or len(content) > _MAX_BYTES:
        raise InputError(path, f"is larger than the limit of {_MAX_BYTES // 10**6} MB")
    return content
