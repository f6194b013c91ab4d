"""Sets the published algorithms, ours and a user's own side by side.

running.py  `compare`, the entry point: runs each algorithm in turn, and survives its failure
runners.py  one run on a site or on a bare instance, and the devices that it is given
ranking.py  the order, the shared bound and the best mark; it decides, and runs nothing
"""

from controller.planning.comparing.running import DEFAULT_TIME_LIMIT_S, compare

__all__ = ["DEFAULT_TIME_LIMIT_S", "compare"]
