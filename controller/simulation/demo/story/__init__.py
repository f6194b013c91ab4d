"""The demo's story: what a run shows, in plain sentences. Nothing here does I/O.

`opening` is told before the run, `rounds` after each round, and `ending` last. `setting` holds what
they all know beforehand. Each sentence is derived from the run, and is left out unless it is true.
"""
