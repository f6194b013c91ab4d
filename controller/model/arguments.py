"""Checks the arguments of public functions, so that a wrong one raises `InputError`."""

import math
import os
from collections.abc import Hashable
from numbers import Integral, Real
from pathlib import Path

from controller.model.errors import InputError


def check_type(value: object, kind: type, place: str, *, optional: bool = False) -> None:
    if not (isinstance(value, kind) or (optional and value is None)):
        raise InputError(place, f"must be of type {kind.__name__}, not {type(value).__name__}")


def check_function(value: object, place: str) -> None:
    """Refuse what is neither callable nor None."""
    if not (value is None or callable(value)):
        raise InputError(place, f"must be a function, not {type(value).__name__}")


def check_flag(value: object, place: str) -> None:
    """Refuse what is true only by accident, such as NaN or the text "no"."""
    if not (isinstance(value, Hashable) and value in (True, False, None)):
        raise InputError(place, f"must be True or False, not {value!r:.40}")


def check_watchers(on_progress: object, stop: object) -> None:
    """Check the two arguments by which a program follows a search, and ends it."""
    check_function(on_progress, "on_progress")
    if not (stop is None or hasattr(stop, "is_set")):
        raise InputError("stop", f"must be a threading.Event, not {type(stop).__name__}")


def check_count(value: object, place: str, *, at_least: int) -> None:
    """Refuse what is not a whole number of at least so much. A float such as 1e3 is one."""
    if not (isinstance(value, Real) and (isinstance(value, Integral) or float(value).is_integer())):
        raise InputError(place, f"must be a whole number, not {value!r:.40}")
    if value < at_least:
        raise InputError(place, f"must be {at_least} or more, not {value}")


def check_amount(value: object, place: str) -> None:
    """Refuse what is not a finite number of 0 or more."""
    if not (isinstance(value, Real) and 0 <= float(value) < math.inf):
        raise InputError(place, f"must be a finite number that is at least 0, not {value!r:.40}")


def as_path(value: str | os.PathLike[str]) -> Path:
    try:
        path = Path(value)
    except TypeError:
        raise InputError("path", f"must be text or a Path, not {type(value).__name__}") from None
    if "\0" in str(path):
        raise InputError("path", f"{str(path)!r:.80} can't be the name of a file")
    return path
