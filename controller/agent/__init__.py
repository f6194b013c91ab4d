"""The onboard agent: it follows a trip, charges at its stops, and journals what it did.

These decide, and do no I/O:

    commands.py              which schedules and commands to obey
    trip/state_machine.py    what to do next on a trip
    safety/interlock.py      whether the transmitter may be on
    safety/motion.py         whether the vehicle may move
    battery/                 what the battery has left, and when to turn for home
    position/                where the vehicle is
    heartbeat.py, cues.py    what to tell the station and a driver

These act:

    daemon.py                runs the links, and calls for a decision after every input
    trip/runner.py           carries each decision out
    safety/transmitter.py    renews the transmitter's lease
    safety/vehicle.py        starts and halts the vehicle
    holds.py                 latches a takeover, a fault or being stuck; on `resume`, clears the
                             transmitter's fault and takes back control of the vehicle
    vehicles/                commands each kind of vehicle
    journal/                 keeps state and events on disk, and reports the events

`config.py` reads the settings, `cues.py` also writes to the driver's display, and `doctor/` checks
a vehicle's wiring while the agent is stopped.
"""
