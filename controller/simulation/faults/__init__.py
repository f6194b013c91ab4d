"""Fault injection: crashes, outages and unreliable links, drawn from a seed.

injector   draws the faults, and injects them into a running simulation
batteries  faults that drain a battery, hide it, or keep a drone from standing still
mishaps    faults that halt a self-driving vehicle until a person sees to it
lasting    faults that last for days

The injector's faults may overlap, and are likelier to hit a vehicle that is transmitting.
They last:

    a lost link, of a vehicle or of the station          10 to 400 s
    messages that are lost, repeated or up to 90 s late  30 to 200 s
    an agent's crash; a vehicle's power cut              1 to 60 s; 20 to 90 s
    a kill of the station; of the broker                 2 to 120 s; 2 to 90 s
    a void, dead-reckoning, silent or frozen GPS         2 to 100 s
    a cut cable to the autopilot                         2 to 60 s
    a pause, stop, takeover, fence or loss of traction   until the operator releases it
    a low-battery warning, or a part-empty battery       until the swap
    mud or headwind that adds 10 to 30%; gusts           60 to 600 s; 20 to 200 s
    a lost battery monitor                               for good

One vehicle also loses its link, works on, and dies for good. A drone's autopilot then flies on. If
the vehicle is in the way, a crew removes and clears it.
"""
