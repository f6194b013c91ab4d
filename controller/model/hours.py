"""A site's working hours, and when they next leave room for a trip."""

import datetime
from collections.abc import Iterator
from itertools import count, islice, takewhile
from typing import Annotated, Literal, NamedTuple, get_args
from zoneinfo import ZoneInfo

from msgspec import Meta

from controller.model.errors import InputError
from controller.model.settings import Table
from controller.model.timetable import is_timezone
from controller.model.units import DAY_S, HOUR_S

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEK: tuple[Weekday, ...] = get_args(Weekday)
_LONGEST_SHARE = 0.9  # so that a vehicle that is a little late can still start any trip


class Shift(NamedTuple):
    """One day's working hours, in Unix time."""

    start_unix_s: float
    end_unix_s: float


class Hours(Table, frozen=True, kw_only=True):
    """When trips may run, as in `Hours(start="08:00", end="17:00", timezone="Europe/Rome")`.

    An `end` that is not after `start` is on the next day.
    """

    start: str
    end: str
    timezone: str
    days: Annotated[tuple[Weekday, ...], Meta(min_length=1)] = WEEK
    """Those on which the hours start."""

    def __post_init__(self) -> None:
        _time_of_day_s("start", self.start)
        _time_of_day_s("end", self.end)
        if not (isinstance(self.timezone, str) and is_timezone(self.timezone)):
            cause = f"timezone must be a name such as 'Europe/Rome', not {self.timezone!r:.80}"
            raise InputError("hours", cause)

    def __str__(self) -> str:
        return f"{self.start} to {self.end}"

    @property
    def length_s(self) -> float:
        """Of one day's hours, unless the clocks change in them."""
        length_s = _time_of_day_s("end", self.end) - _time_of_day_s("start", self.start)
        return length_s % DAY_S or DAY_S

    @property
    def longest_trip_s(self) -> float:
        """The most of the hours that one trip may need. The station splits a longer one."""
        return _LONGEST_SHARE * self.length_s

    def working_s(self, span_s: float) -> float:
        """How much of a span of time is working time, on average."""
        return span_s * self.length_s * len(set(self.days)) / (len(WEEK) * DAY_S)

    def shifts(self, unix_s: float) -> Iterator[Shift]:
        """Every day's hours that have not ended by this time, in order and without end."""
        zone = ZoneInfo(self.timezone)
        today = datetime.datetime.fromtimestamp(unix_s, zone).date()
        from_midnight = datetime.timedelta(seconds=_time_of_day_s("start", self.start))
        for day in (today + datetime.timedelta(days) for days in count(-1)):
            start = datetime.datetime.combine(day, datetime.time(), zone) + from_midnight
            end_unix_s = (start + datetime.timedelta(seconds=self.length_s)).timestamp()
            if WEEK[day.weekday()] in self.days and end_unix_s > unix_s:
                yield Shift(start.timestamp(), end_unix_s)

    def left_s(self, unix_s: float) -> float:
        """How much longer the hours last at this time; 0 outside them, and at most a week."""
        until_s = unix_s
        for shift in islice(self.shifts(unix_s), len(WEEK)):
            if shift.start_unix_s > until_s:
                break
            until_s = shift.end_unix_s
        return until_s - unix_s

    def worked_s(self, from_unix_s: float, to_unix_s: float) -> float:
        """How much working time lies between two times."""
        shifts = takewhile(lambda shift: shift.start_unix_s < to_unix_s, self.shifts(from_unix_s))
        return sum(max(min(end, to_unix_s) - max(start, from_unix_s), 0.0) for start, end in shifts)

    def next_start_unix_s(self, unix_s: float) -> float:
        """When the hours next begin, after this time."""
        return next(s.start_unix_s for s in self.shifts(unix_s) if s.start_unix_s > unix_s)

    def local(self, unix_s: float) -> str:
        """A time as the site's clocks show it, such as `Mon 08:00`."""
        return f"{datetime.datetime.fromtimestamp(unix_s, ZoneInfo(self.timezone)):%a %H:%M}"


def _time_of_day_s(key: str, text: str) -> int:
    stated = text if isinstance(text, str) and text.isascii() else ""
    hours, _, minutes = stated.partition(":")
    if hours.isdigit() and minutes.isdigit() and len(hours) <= 2 == len(minutes):
        time_s = int(hours) * HOUR_S + int(minutes) * 60
        if int(minutes) < 60 and time_s <= DAY_S:
            return time_s
    raise InputError("hours", f"{key} must be a time from '00:00' to '24:00', not {text!r:.80}")
