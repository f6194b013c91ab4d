"""How long `--help` takes, for the list of commands and for each command.

    python -m benchmarks.startup

It exits with status 1 if any takes half a second, so run it on a quiet machine.
"""

import argparse
import statistics
import subprocess
import sys
import time

from controller.cli.commands import COMMANDS

TARGET_S = 0.5


def median_s(arguments: list[str], runs: int) -> float:
    """The median time of a fresh Python process with these arguments, from start to exit."""
    times_s = []
    for _ in range(runs):
        start_s = time.perf_counter()
        subprocess.run([sys.executable, *arguments], stdout=subprocess.DEVNULL, check=True)
        times_s.append(time.perf_counter() - start_s)
    return statistics.median(times_s)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=5)
    runs = parser.parse_args().runs
    print(f"{median_s(['-c', 'pass'], runs):.3f} s  Python alone")
    slowest_s = 0.0
    for words in (["--help"], *([name, "--help"] for name in COMMANDS)):
        time_s = median_s(["-m", "chargefleet", *words], runs)
        slowest_s = max(slowest_s, time_s)
        print(f"{time_s:.3f} s  chargefleet {' '.join(words)}")
    print(f"The slowest takes {slowest_s:.3f} s; the target is {TARGET_S} s.")
    sys.exit(slowest_s >= TARGET_S)


if __name__ == "__main__":
    main()
