"""The text of a new site file, and of an agent's config to go with it."""

import json
from collections.abc import Mapping

_SITE = """\
# Paths are relative to this file. Check it with `chargefleet inspect`, then `chargefleet plan`.
name = {name}
state_dir = "state"  # where the station keeps its ledger
share_stops = false  # true lets one stop charge every device in range

# Received power = a·P / (d + b)². Until they are fitted to your own readings with
# `chargefleet calibrate`, a and b are only a start; the station refits them after each round.
[model]
a = {a}  # m²
b = {b}  # m
range_m = {range_m}  # or min_received_w, the least power that is of use to a device

# The vehicle and its transmitter. Put in your own figures.
[charger]
power_w = {power_w}  # transmitted
battery_j = {battery_j}  # for one trip; 1 Wh is 3600 J
move_j_per_m = {move_j_per_m}
speed_m_s = {speed_m_s}
{charger}move_from_battery = false  # true if the same battery drives the vehicle
# height_m = 3.0  # of the transmitter above the devices; a drone flies this high
# flies = false  # without it, a vehicle steered by GPS flies if height_m is 1 or more

{paths}[itineraries]
{itineraries}one_way = {one_way}  # false: a line that is not a loop is driven out and back
# max_trips = 1  # for each itinerary; without it there is no limit

# One itinerary's own settings:
# [itineraries.overrides.{first_itinerary}]
# battery_j = 500000.0

[devices]
{devices}
# A metered stop ends once the device has measured its demand. Power scatters from place to place,
# so many "timed" stops fall well short. Choose "timed" only if the devices report no readings.
[charging]
mode = "metered"

# [rounds]
# interval_s = 86400.0  # without it, a round starts on `chargefleet dispatch`

# No transmitter is ever on inside these corners, each [latitude, longitude]:
# [[no_transmit]]
# polygon = [[48.1000, 11.5000], [48.1000, 11.5010], [48.1010, 11.5010]]

[broker]
host = {broker_host}
fleet = {fleet}  # the same in each agent's config
{vehicles}"""

_COMMENTS = {
    "depot": "  # where the routes begin and end, as [latitude, longitude]",
    "demand_j": "  # each round, for a device whose row states none",
    "capacity_j": "  # of a device's battery; it is then charged only as it needs it",
    "drain_w": "  # what a device uses, on average",
    "turn_back": "  # a trip on an out-and-back line turns at its last stop",
    "steering": "  # a driver or rails hold it to its line",
    "max_stop_s": "  # at one place on one trip; a device that needs more gets several trips",
    "service_date": "  # only this day's departures; without it, any line at any time",
}

_BATTERY_EXAMPLES = {"capacity_j": 800.0, "drain_w": 0.001}  # written as comments until stated

_PATHS = """\
# Where vehicles may drive. After a change here or above, run `chargefleet routes` again.
[paths]
{keys}
"""

_VEHICLE = """
[[vehicles]]
id = {id}
# itineraries = [{first_itinerary}]  # without it, any
# Its home is where it is first seen parked, unless `home` gives a latitude and a longitude.
"""

_AGENT = """\
# Copy this to the vehicle, put in its ports, and check them with `chargefleet doctor`.
# Names under /dev/serial/by-id/ stay the same after a reboot; those below may not.
id = {id}  # as in the site file

[broker]
host = {broker_host}  # the broker, as the vehicle reaches it
fleet = {fleet}
# Beyond a bench test, use TLS and a login:
# ca_file = "ca.crt"
# username = {id}
# password_file = "password"

[gps]
port = "/dev/ttyUSB0"
baud = 9600

[transmitter]
port = "/dev/ttyUSB1"

[vehicle]
kind = {kind}  # "autopilot", "driver" or "fixed"
"""

_AUTOPILOT = """
[autopilot]
address = "/dev/ttyACM0"  # a serial port, or an address such as tcp:127.0.0.1:5760
may_arm = false  # so a trip waits until a person arms the vehicle
"""


def site_text(
    values: Mapping[str, object], tables: Mapping[str, Mapping[str, object]], vehicles: list[str]
) -> str:
    """Write a commented site file.

    `values` fills the template's fields, and `tables` holds the keys that say how the itineraries
    and the devices are read, any further ones of the charger, and those of `[paths]` if it has any.
    """
    written = {key: _toml(value) for key, value in values.items()}
    keys = {
        table: "".join(_key_line(key, value) for key, value in settings.items())
        for table, settings in {"charger": {}, **tables}.items()
    }
    keys["devices"] += "".join(
        f"# {_key_line(key, value)}"
        for key, value in _BATTERY_EXAMPLES.items()
        if key not in tables["devices"]
    )
    keys["paths"] = _PATHS.format(keys=keys["paths"]) if "paths" in keys else ""
    listed = "".join(_VEHICLE.format(id=_toml(each), **written) for each in vehicles)
    return _align_comments(_SITE.format(**written, **keys, vehicles=listed))


def agent_text(values: Mapping[str, object], vehicle: str, kind: str) -> str:
    """Write a commented config for one vehicle's agent."""
    written = {key: _toml(value) for key, value in {**values, "id": vehicle, "kind": kind}.items()}
    return _align_comments(_AGENT.format(**written) + _AUTOPILOT * (kind == "autopilot"))


def _key_line(key: str, value: object) -> str:
    return f"{key} = {_toml(value)}{_COMMENTS.get(key, '')}\n"


def _toml(value: object) -> str:
    """Write a value as TOML, whose notation for all but tables is JSON's.

    A `#` after two spaces is escaped, so that `_align_comments` doesn't take it for a comment.
    """
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {_toml(each)}" for key, each in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    text = json.dumps(value, ensure_ascii=False)
    return text.replace("\x7f", "\\u007f").replace("  #", "  \\u0023")


def _align_comments(text: str) -> str:
    lines = (line.partition("  # ") for line in text.split("\n"))
    return "\n".join(
        f"{start:<27}{mark}{comment}" if mark else start for start, mark, comment in lines
    )
