"""Quantities, counts and users' names, written for a person to read."""

import re
import unicodedata
from collections.abc import Iterable

from controller.model.units import DAY_S

_PREFIXES = ((1e9, "G"), (1e6, "M"), (1e3, "k"), (1.0, ""), (1e-3, "m"), (1e-6, "µ"))
_CONTROL_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\xa0\u2028\u2029\ud800-\udfff\ufffe\uffff]+")
_LONGEST_ITEM = 60


def si(value: float, unit: str) -> str:
    """A quantity with an SI prefix, such as `19.66 MJ`."""
    scale, prefix = _si_prefix(value)
    return f"{value / scale:.4g} {prefix}{unit}"


def si_like(value: float, unit: str, least: float) -> str:
    """A quantity in a column, with the prefix and the decimals that suit the column's `least`."""
    scale, prefix = _si_prefix(least)
    decimals = max(4 - len(f"{abs(least) / scale:.0f}"), 0)
    return f"{value / scale:,.{decimals}f} {prefix}{unit}"


def _si_prefix(value: float) -> tuple[float, str]:
    return next((pair for pair in _PREFIXES if abs(value) >= pair[0]), (1.0, ""))


def duration(duration_s: float) -> str:
    """A length of time in its two largest units, such as `2 h 05 min`."""
    if duration_s < 59.5:
        return f"{duration_s:.2g} s"
    minutes, seconds = divmod(round(duration_s), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours} h {minutes:02} min" if hours else f"{minutes} min {seconds:02} s"


def days(duration_s: float) -> str:
    """A length of time that may be long, such as `3.5 days`; under a day, as `duration` has it."""
    count = duration_s / DAY_S
    return duration(duration_s) if count < 1 else f"{count:,.{int(count < 9.95)}f} days"


def counted(count: int, noun: str) -> str:
    """A count with its noun, such as `1 trip` or `1,200 itineraries`."""
    plural = f"{noun[:-1]}ies" if noun.endswith("ry") else f"{noun}s"
    return f"{count:,} {noun if count == 1 else plural}"


def some(items: Iterable[object], most: int = 8) -> str:
    """The first few items and a count of the rest, such as `a, b and 12 more`."""
    every = list(items)
    shown = ", ".join(clean_name(str(item))[:_LONGEST_ITEM] for item in every[:most])
    return shown if len(every) <= most else f"{shown} and {len(every) - most:,} more"


def clean_name(text: str) -> str:
    """A name from a user's file as it is kept: trimmed, on one line, and in Unicode form NFC.

    Control characters become a space, because terminals and XML would act on them. Ledgers store
    the ids that this gives, so a change here would turn a known device into a new one.
    """
    if text.isascii() and text.isprintable():
        return text.strip()
    return unicodedata.normalize("NFC", _CONTROL_CHARACTERS.sub(" ", text)).strip()


def printable(text: str) -> str:
    """The text with `?` for each unprintable character, to be shown on a terminal or display.

    Names come from files, devices and vehicles, and must not be able to move the cursor or to
    forge a line of their own.
    """
    if text.isprintable():
        return text
    return "".join(character if character.isprintable() else "?" for character in text)
