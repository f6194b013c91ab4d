"""The table of promises that the referee checks.

A check takes the `Evidence`, and yields a sentence for each breach that it finds. To add one, write
it in a module beside this one and list it here.

A promise is broken when:

- **Transmitting.** A transmitter was on with no stop to serve, away from its stop, in a no-transmit
  zone or above 0.5 m/s, or over 2 s after the fix or the agent was lost.
- **Batteries.** One gave more than it held, or a drone is still up an hour after the last round.
- **Setting off.** A vehicle set off with no unexpired trip or over 2 s into a hold, or confirmed a
  halt above 0.5 m/s.
- **Separation.** Two self-driving vehicles came within three quarters of `separation_m`, less any
  GPS error that the receivers understate.
- **Deadlock.** Vehicles waited for five minutes in which none moved or charged, although all were
  sound and in touch.
- **Ways.** A rover left the lines beyond its approach, or a finished trip ended away from home or
  drove 10% and 15 m more or less than the ledger says.
- **Stands.** A trip charged at one place for longer than `max_stop_s`, or stood there 15 s longer
  than that with no fault or order to explain it.
- **Times.** A trip started with no room in the working hours, or didn't keep to the stops and the
  time of an unused departure.
- **The ledger.** It lacks a journal's entry, or its time on or energy differs from what happened.
- **Repeats.** A stop ran longer than scheduled, or a timed follow-up went to a device whose stops
  had finished.
- **Devices.** One is called charged with under 90% of its demand (and under 95% of any capacity),
  or full with under 95%. Or it is credited with more than it received, allowing one reading more if
  it filled, or it has no true reason.

And over days:

- A working device is flat at two checks six hours apart, and no alarm names it.
- A level is out by over three standard errors and 3%, beyond what a change in the true drain within
  two intervals explains.
- A fit calls a device weak that was full at each of its stops.
- The trips to a dead device don't thin out, or no alarm names it.
"""

from controller.simulation.referee.battery import drones_left_up, overdrawn_batteries
from controller.simulation.referee.devices import unexplained_devices
from controller.simulation.referee.evidence import Evidence
from controller.simulation.referee.ledger import ledger_errors
from controller.simulation.referee.levels import (
    dead_devices_pursued,
    false_levels,
    full_called_weak,
    unannounced_flats,
)
from controller.simulation.referee.repeats import repeated_stops
from controller.simulation.referee.separation import close_approaches, deadlocks
from controller.simulation.referee.setting_off import unpermitted_motion
from controller.simulation.referee.stands import long_stands
from controller.simulation.referee.times import untimely_trips
from controller.simulation.referee.transmission import late_switch_offs, stray_emissions
from controller.simulation.referee.ways import lost_ways


def check_promises(evidence: Evidence) -> dict[str, list[str]]:
    """For each promise, the sentences that describe its breaches: none if it was kept."""
    rules = {
        "transmitted only while standing at a scheduled stop": stray_emissions,
        "off within 2 s of losing the fix or the agent": late_switch_offs,
        "no battery overdrawn": overdrawn_batteries,
        "no drone left in the air": drones_left_up,
        "set off only on a live trip that nobody had halted": unpermitted_motion,
        "kept clear of each other": close_approaches,
        "no deadlock": deadlocks,
        "kept to the lines and came home, with the whole way on record": lost_ways,
        "no recorded measurement lost or counted twice": ledger_errors,
        "no finished stop repeated": repeated_stops,
        "every device charged or explained": unexplained_devices,
    }
    if evidence.looks:
        rules |= {
            "no device flat without an alarm": unannounced_flats,
            "every level true within its error": false_levels,
            "no full device called weak": full_called_weak,
            "a dead device tried ever more seldom, and reported": dead_devices_pursued,
        }
    site = evidence.world.site
    if any(each.charger.max_stop_s for each in site.itineraries):
        rules["stood no longer than max_stop_s"] = long_stands
    if site.hours or site.service_day:
        rules["kept to the working hours and the timetable"] = untimely_trips
    return {promise: list(rule(evidence)) for promise, rule in rules.items()}
