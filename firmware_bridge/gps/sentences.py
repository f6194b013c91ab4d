"""Parses single NMEA sentences.

pynmea2 checks and splits them, but every field is validated here. Its `is_valid` passes dead
reckoning and empty coordinates and fails good NMEA 4.1 fixes, and it converts fields leniently.
Course is never read, because ArduPilot's is wrong. Nor is NMEA 4.1's navigation status, since
receivers send `V` there with good fixes.
"""

import math
import re
from collections.abc import Callable
from datetime import UTC, datetime
from typing import NamedTuple

import pynmea2

from firmware_bridge.gps.datum import WGS84, Datum
from firmware_bridge.gps.fix import Quality

Position = tuple[float, float]

MINUTE_M = 1852.0  # of latitude
LONGEST_BYTES = 200  # the standard says 82, but precise receivers run over
SENTENCE = re.compile(
    rb"\$(?:[A-OQ-Z][A-Z0-9](?:GGA|GNS|RMC|GLL|GST|GSA|VTG|ZDA|DTM)|PGRMM),"
    rb"[ -#%-)+-~]{0,190}\*[0-9A-Fa-f]{2}"
)

NO_FIX = "the receiver has no fix"
_DEAD_RECKONING = "the receiver is dead reckoning"
_MADE_UP = "the receiver's position is typed in or simulated"
_NOWHERE = "the receiver claims a fix but gives no real position"

_GGA_QUALITY: dict[str, Quality] = {
    "1": "gps", "2": "dgps", "3": "gps", "4": "rtk", "5": "rtk-float",
    "9": "dgps",  # NovAtel's code for SBAS
}  # fmt: skip
_MODE_QUALITY: dict[str, Quality] = {
    "R": "rtk", "F": "rtk-float", "D": "dgps", "P": "gps", "A": "gps",
}  # fmt: skip
_REFUSALS = {"6": _DEAD_RECKONING, "E": _DEAD_RECKONING} | dict.fromkeys("78MS", _MADE_UP)
_SIDE_CONSTELLATIONS = ("GL", "GA", "GB", "BD", "GQ", "GI")
_WGS84_NAMES = ("W84", "WGS84")
_NEAR_WGS84_NAMES = (*_WGS84_NAMES, "P90", "PE90")  # PZ-90 is within centimetres of it
_FEWEST_DECIMALS = 2  # of a minute, in the oldest receivers
_LARGEST_OFFSET_MINUTES = 5.0  # no datum is 9 km off

_TIME = re.compile(r"([01]\d|2[0-3])([0-5]\d)((?:[0-5]\d|60)(?:\.\d*)?)")
_ANGLE = re.compile(r"(\d{0,3})([0-5]\d(?:\.\d*)?)")
_NUMBER = re.compile(r" *[-+]?(?:\d{1,9}\.?\d*|\.\d+)")
_KNOT_M_S = MINUTE_M / 3600


class Sentence(NamedTuple):
    """The fields of one sentence. Those that its kind lacks are None."""

    kind: str
    time_of_day_s: float | None = None
    refusal: str | None = None
    """Why the epoch's position is unusable, if this sentence voids it."""
    position: Position | None = None
    quality: Quality | None = None
    """None beside a position if the sentence has no mode field, or has an `unknown_quality`."""
    hdop: float | None = None
    sigma_m: float | None = None
    speed_m_s: float | None = None
    altitude_m: float | None = None
    midnight_s: float | None = None
    """The Unix time at which the stated date began."""
    step_m: float = 0.0
    """What the last digit of its position is worth."""
    unknown_quality: str | None = None
    """A GGA quality code that no standard or known maker defines."""
    datum: Datum | None = None
    address: str = ""
    """The talker and the kind, such as `GPGGA`."""

    @property
    def as_decimal_degrees(self) -> Position | None:
        """The position, had its `ddmm.mm` digits been meant as degrees."""
        if self.position is None:
            return None
        lat, lon = (int(each) * 100 + (each - int(each)) * 60 for each in self.position)
        return (lat, lon) if abs(lat) <= 90 and abs(lon) <= 180 else None


def read_sentence(frame: bytes) -> Sentence | None:
    """Parse a match of `SENTENCE`. None if it is damaged or holds nothing of use."""
    try:
        parsed = pynmea2.parse(frame.decode("ascii"), check=True)
    except pynmea2.ParseError:
        return None
    fields = [*parsed.data, *[""] * 16]
    if frame.startswith(b"$PGRMM"):
        return _garmin_datum(fields[1])
    # Some receivers add a GGA for each constellation. One without a fix doesn't void the others.
    if parsed.talker in _SIDE_CONSTELLATIONS and parsed.sentence_type == "GGA" and fields[5] == "0":
        return None
    sentence = _READERS[parsed.sentence_type](fields)
    return sentence and sentence._replace(address=frame[1:6].decode())


def _gga(fields: list[str]) -> Sentence:
    code = fields[5].lstrip("0")
    quality = _GGA_QUALITY.get(code)
    unknown = code if code.isdigit() and len(code) > 1 else None
    return _placed("GGA", fields[0], fields[1:5], bool(quality or unknown), code)._replace(
        quality=quality,
        hdop=_positive(fields[7]),
        altitude_m=_number(fields[8]),
        unknown_quality=unknown,
    )


def _gns(fields: list[str]) -> Sentence:
    modes = fields[5]  # a letter for each constellation
    quality = next((value for mode, value in _MODE_QUALITY.items() if mode in modes), None)
    placed = _placed("GNS", fields[0], fields[1:5], quality is not None, modes.strip("N")[:1])
    return placed._replace(
        quality=quality, hdop=_positive(fields[7]), altitude_m=_number(fields[8])
    )


def _rmc(fields: list[str]) -> Sentence:
    date = fields[8]
    # Two-digit years start with GPS itself, in 1980.
    year = ("19" if date[4:] >= "80" else "20") + date[4:]
    return _with_status("RMC", fields[0], fields[2:6], fields[1], fields[11])._replace(
        speed_m_s=_speed_m_s(fields[6]), midnight_s=_midnight_s(year, date[2:4], date[:2])
    )


def _gll(fields: list[str]) -> Sentence | None:
    if not fields[5]:  # the oldest form has neither time nor status
        return None
    return _with_status("GLL", fields[4], fields[:4], fields[5], fields[6])


def _gst(fields: list[str]) -> Sentence:
    north_m, east_m = _positive(fields[5]), _positive(fields[6])
    sigma_m = math.hypot(north_m, east_m) / math.sqrt(2) if north_m and east_m else None
    return Sentence("GST", _time_s(fields[0]), sigma_m=sigma_m)


def _gsa(fields: list[str]) -> Sentence:
    return Sentence("GSA", hdop=_positive(fields[15]))


def _vtg(fields: list[str]) -> Sentence:
    usable = fields[5] == "N" and (not fields[8] or fields[8] in _MODE_QUALITY)
    return Sentence("VTG", speed_m_s=_speed_m_s(fields[4]) if usable else None)


def _zda(fields: list[str]) -> Sentence:
    midnight_s = _midnight_s(fields[3], fields[2], fields[1])
    return Sentence("ZDA", _time_s(fields[0]), midnight_s=midnight_s)


def _dtm(fields: list[str]) -> Sentence:
    """The datum of the positions. Its offset is what was added to the reference datum's."""
    name, reference = fields[0].strip().upper(), fields[7].strip().upper()
    north, east = _offset(fields[2], fields[3], "NS"), _offset(fields[4], fields[5], "EW")
    stated_zero = not any(_number(fields[n]) for n in (2, 4))
    if stated_zero and name in ("", *_NEAR_WGS84_NAMES):  # it is blank on an RTK base's datum
        return Sentence("DTM", datum=WGS84)
    # Many receivers print an offset of zero for any datum, so zero tells nothing.
    usable = not stated_zero and name not in _WGS84_NAMES and reference in _NEAR_WGS84_NAMES
    offset = (north, east) if usable and north is not None and east is not None else None
    return Sentence("DTM", datum=Datum(name, offset))


def _garmin_datum(name: str) -> Sentence:
    is_wgs84 = re.sub(r"\W", "", name).upper() in ("", "NAD83", *_WGS84_NAMES)  # Garmin's are equal
    return Sentence("PGRMM", datum=WGS84 if is_wgs84 else Datum(name.strip(), None))


_READERS: dict[str, Callable[[list[str]], Sentence | None]] = {
    "GGA": _gga, "GNS": _gns, "RMC": _rmc, "GLL": _gll,
    "GST": _gst, "GSA": _gsa, "VTG": _vtg, "ZDA": _zda, "DTM": _dtm,
}  # fmt: skip


def _with_status(kind: str, time: str, place: list[str], status: str, mode: str) -> Sentence:
    """An RMC or a GLL, which mark a valid position with a status letter and perhaps a mode."""
    quality = _MODE_QUALITY.get(mode)
    claimed = status == "A" and (quality is not None or not mode)
    return _placed(kind, time, place, claimed, mode)._replace(quality=quality)


def _placed(kind: str, time: str, place: list[str], claimed: bool, code: str) -> Sentence:
    """A sentence with its position, or why it has none. `claimed` is whether it claims a fix."""
    if not claimed:
        return Sentence(kind, _time_s(time), _REFUSALS.get(code, NO_FIX))
    lat = _degrees(place[0], place[1], ("N", "S"), 90)
    lon = _degrees(place[2], place[3], ("E", "W"), 180)
    if lat is None or lon is None or lat == lon == 0:
        return Sentence(kind, _time_s(time), _NOWHERE)
    # Some receivers leave out trailing zeros, so the longer of the two shows the precision.
    decimals = max(len(text.partition(".")[2]) for text in place[::2])
    step_m = MINUTE_M / 10 ** max(decimals, _FEWEST_DECIMALS)
    return Sentence(kind, _time_s(time), position=(lat, lon), step_m=step_m)


def _offset(minutes: str, side: str, sides: str) -> float | None:
    """Signed degrees from a datum's offset and its direction. None if malformed or ambiguous."""
    value = _number(minutes)
    if value == 0:
        return 0.0
    if value is None or not 0 < value <= _LARGEST_OFFSET_MINUTES or side not in tuple(sides):
        return None
    return value / 60 if side == sides[0] else -value / 60


def _degrees(text: str, side: str, sides: tuple[str, str], limit: int) -> float | None:
    """Signed degrees from NMEA's `dddmm.mmm` and a hemisphere's letter. None if malformed."""
    match = _ANGLE.fullmatch(text)
    if not match or side not in sides:
        return None
    degrees = int(match[1] or 0) + float(match[2]) / 60
    if degrees > limit:
        return None
    return degrees if side == sides[0] else -degrees


def _time_s(text: str) -> float | None:
    match = _TIME.fullmatch(text)
    return int(match[1]) * 3600 + int(match[2]) * 60 + float(match[3]) if match else None


def _midnight_s(year: str, month: str, day: str) -> float | None:
    try:
        return datetime(int(year), int(month), int(day), tzinfo=UTC).timestamp()
    except (ValueError, OverflowError):
        return None


def _speed_m_s(knots: str) -> float | None:
    value = _number(knots)
    return None if value is None else abs(value) * _KNOT_M_S


def _positive(text: str) -> float | None:
    value = _number(text)
    return value if value and value > 0 else None


def _number(text: str) -> float | None:
    return float(text) if _NUMBER.fullmatch(text) else None
