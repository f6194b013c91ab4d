"""A simulator for the whole system, which the demo, the tests and the benchmarks share.

clock      an event loop that skips idle time
world/     the physical truth: positions, GPS error and delivered energy
hardware/  GPS receivers, transmitters, autopilots and buses, on simulated cables
network/   a real MQTT broker, and proxies that can impair each link
system/    the real station and agents, assembled with all of the above
faults/    seeded fault injection
referee/   checks of the product's promises against the world's record
demo/      scored rounds and days, and the story that the demo tells of them

The product learns of the simulator only through bytes on ports and sockets.

The date starts with the working hours, or just before the first departure, and skips ahead while
all trips wait. Each round of a timetable takes a day. Power reaches devices up to 1.5 times the
site's range away. A battery pays for the time on, each metre and halt, and each second in the air,
and is swapped after 30 s at home. A drone has the failsafe for a dead agent, and none for its
battery. GPS error moves a rover or a drone, but only the fix of a bus. A driver never runs ahead of
a timetable, and halts only on a cue. A bus is carried to a trip that starts over 200 m away.
"""
