"""Checks the arguments of public functions, so that a wrong one raises `InputError`."""

import math
import os
from pathlib import Path
from typing import Any

from controller.model.errors import InputError


def check_type(value: object, kind: type, place: str, *, optional: bool = False) -> None:
    if not (isinstance(value, kind) or (optional and value is None)):
        raise InputError(place, f"must be of type {kind.__name__}, not {type(value).__name__}")


def check_function(value: object, place: str) -> None:
    if not (callable(value) or is_absent(value)):
        raise InputError(place, f"must be a function, not {type(value).__name__}")


def check_flag(value: object, place: str) -> None:
    if not is_flag(value):
        raise InputError(place, f"must be True or False, not {value!r:.40}")


def check_watchers(on_progress: object, stop: object) -> None:
    """Check the two arguments by which a program follows a search, and ends it."""
    check_function(on_progress, "on_progress")
    if not (hasattr(stop, "is_set") or is_absent(stop)):
        raise InputError("stop", f"must be a threading.Event, not {type(stop).__name__}")


def is_absent(value: object) -> bool:
    """Whether an optional object was left out: as None, or as `verbose and print` leaves it."""
    return value is None or (isinstance(value, int) and not value)


def is_flag(value: object) -> bool:
    """Whether a value's truth is what it says. NaN and the text "no" are true by accident."""
    if isinstance(value, str):
        return value.lower() in ("", "yes", "true")
    return value is None or number_of(value) >= 0


def number_of(value: Any) -> float:
    """A number of any type, such as NumPy's, as a float. Anything else gives NaN."""
    try:
        return math.nan if isinstance(value, str | bytes) else float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def as_amount(value: object, place: str) -> float:
    """A finite number of 0 or more."""
    if not 0 <= (number := number_of(value)) < math.inf:
        raise InputError(place, f"must be a finite number that is at least 0, not {value!r:.40}")
    return number


def as_time_limit_s(value: object) -> float:
    if not (number := number_of(value)) >= 0:
        raise InputError("time limit", f"must be 0 seconds or more, not {value!r:.40}")
    return number


def as_seed(value: Any) -> int:
    if not 0 <= number_of(value) < math.inf:
        raise InputError("seed", f"must be 0 or more, not {value!r:.40}")
    return int(value)


def as_iterations(value: object) -> int | None:
    """A limit on a search's iterations, or None for no limit."""
    if value is None or (number := number_of(value)) == math.inf:
        return None
    if not number >= 1:
        raise InputError("iterations", f"must be 1 or more, not {value!r:.40}")
    return math.ceil(number)


def as_path(value: str | os.PathLike[str]) -> Path:
    try:
        path = Path(value)
    except TypeError:
        raise InputError("path", f"must be text or a Path, not {type(value).__name__}") from None
    if "\0" in str(path):
        raise InputError("path", f"{str(path)!r:.80} can't be the name of a file")
    return path
