"""Judges the autopilot's failsafe, fence and arming parameters, and says what to set.

Each is only a warning: the agent works without them, but they are what protects the vehicle when
the agent can't.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from controller.agent.doctor.findings import Finding
from controller.examples import manual_page
from firmware_bridge.autopilot.dialects import Dialect

_SUBJECT = "autopilot.parameters"
_GROUND_STATION_IDS = ("SYSID_MYGCS", "MAV_GCS_SYSID")  # until ArduPilot 4.6, and from 4.7


class _Rule(NamedTuple):
    """A warning for when all of the parameters `names` exist, and `unsafe` holds of each."""

    names: str
    unsafe: Callable[[float], bool]
    effect: str
    remedy: str


def _among(*values: float) -> Callable[[float], bool]:
    return lambda value: value in values


def _other_than(*values: float) -> Callable[[float], bool]:
    return lambda value: value not in values


_ZERO = _among(0)
_UNCHECKED = "it arms without its checks"
_NO_FENCE = "no fence limits where it goes"
_DRIVES_BACK = "it may drive straight back, off the site's lines and through other vehicles"
_ARDUPILOT = (
    _Rule("ARMING_CHECK", _ZERO, _UNCHECKED, "set it to 1"),
    _Rule("ARMING_SKIPCHK", _other_than(0), _UNCHECKED, "set it to 0"),  # from ArduPilot 4.7
    _Rule("BATT_MONITOR", _ZERO, "it reports no battery", "set up its monitor and BATT_CAPACITY"),
    _Rule(
        "BATT_LOW_VOLT BATT_LOW_MAH BATT_CRT_VOLT BATT_CRT_MAH",
        _ZERO,
        "it never calls its battery low",
        "set BATT_LOW_VOLT and BATT_CRT_VOLT to suit the battery",
    ),
    _Rule("FENCE_ENABLE", _ZERO, _NO_FENCE, "set it to 1, with a fence around all the routes"),
)
_ROVER = (
    _Rule("ARMING_REQUIRE", _ZERO, "it is armed whenever it has power", "set it to 1"),
    _Rule("BATT_FS_LOW_ACT", _among(1, 3, 4), _DRIVES_BACK, "set it to 0; the agent turns home"),
    _Rule("BATT_FS_CRT_ACT", _other_than(2), "a critical battery doesn't halt it", "set it to 2"),
    _Rule("FENCE_ACTION", _other_than(2), "a breach of the fence doesn't halt it", "set it to 2"),
    _Rule("FS_ACTION", _among(1, 3, 4), _DRIVES_BACK, "set it to 2 (Hold)"),
    _Rule("FS_EKF_ACTION", _other_than(1), "it drives on without a position", "set it to 1"),
)
_HOVERS_FLAT = "it stays in the air on a flat battery"
_COPTER = (
    _Rule("BATT_FS_LOW_ACT", _ZERO, "a low battery doesn't bring it back", "set it to 2 (RTL)"),
    _Rule("BATT_FS_CRT_ACT", _ZERO, _HOVERS_FLAT, "set it to 1 (Land), and set BATT_CRT_VOLT"),
    _Rule("FENCE_ACTION", _ZERO, "it flies on through the fence", "set it to 1 (RTL)"),
    _Rule("FS_EKF_ACTION", _other_than(1, 3), "it drifts without a position", "set it to 1 (Land)"),
    _Rule(
        "FS_GCS_ENABLE",
        _ZERO,
        "it hovers on if the agent dies between two missions",
        "set it to 1 (RTL), and run doctor again",
    ),
    _Rule("DISARM_DELAY", _ZERO, "it stays armed on the ground", "set it to 10"),
)
_PX4 = (
    _Rule("COM_LOW_BAT_ACT", _ZERO, _HOVERS_FLAT, "set it to 3 (Return, then Land)"),
    _Rule("COM_DISARM_LAND", lambda s: s <= 0, "it stays armed after landing", "set it to 2"),
    _Rule(
        "GF_MAX_HOR_DIST", _ZERO, f"unless one is drawn, {_NO_FENCE}", "set it beyond all routes"
    ),
    _Rule("GF_ACTION", _among(0, 1, 2), "it stays up after a breach", "set it to 3 (Return)"),
    _Rule("NAV_DLL_ACT", _other_than(0), "it flies only with a ground station", "set it to 0"),
    _Rule("NAV_ACC_RAD", lambda m: m > 2, "its holds begin far from the stop", "set it to 2"),
)


def parameter_names(dialect: Dialect) -> list[str]:
    """The parameters that `judge_parameters` looks at."""
    names = [name for rule in _rules(dialect) for name in rule.names.split()]
    return names if dialect.px4 else [*names, "FS_GCS_ENABLE", *_GROUND_STATION_IDS]


def judge_parameters(dialect: Dialect, values: Mapping[str, float], system: int) -> list[Finding]:
    """A warning for each unsafe value, or else one finding. `system` is the autopilot's id."""
    if not values:
        remedy = f"check them from a ground station, against {manual_page('autopilot')}"
        return [Finding(_SUBJECT, "warning", "none could be read", remedy)]
    warnings = [*_broken_rules(dialect, values), *_ground_station_failsafe(values, system)]
    return warnings or [Finding(_SUBJECT, "ok", "the failsafes, fence and arming checks are set")]


def _rules(dialect: Dialect) -> tuple[_Rule, ...]:
    return _PX4 if dialect.px4 else _ARDUPILOT + (_COPTER if dialect.flies else _ROVER)


def _broken_rules(dialect: Dialect, values: Mapping[str, float]) -> Iterator[Finding]:
    for rule in _rules(dialect):
        names = rule.names.split()
        if all(name in values and rule.unsafe(values[name]) for name in names):
            found = ", ".join(f"{name} = {values[name]:g}" for name in names)
            yield Finding(_SUBJECT, "warning", f"{found}, so {rule.effect}", rule.remedy)


def _ground_station_failsafe(values: Mapping[str, float], system: int) -> Iterator[Finding]:
    """Warn if ArduPilot's failsafe for a lost link watches another system than the agent's."""
    for name in _GROUND_STATION_IDS:
        if values.get("FS_GCS_ENABLE") and values.get(name, system) != system:
            detail = f"{name} = {values[name]:g}, so FS_GCS_ENABLE doesn't notice a dead agent"
            remedy = f"set {name} = {system}, unless it is meant to watch a ground station"
            yield Finding(_SUBJECT, "warning", detail, remedy)
