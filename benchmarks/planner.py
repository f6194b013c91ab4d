"""`auto`, the published algorithms and plain HiGHS side by side: `python -m benchmarks.planner`.

Each figure is the waste above the best lower bound that any of them found. The exit status is 1 if
another beats `auto`, or if HiGHS beats its tenth of the time on a street of 2,000 devices or more.
"""

import argparse
import math
import sys
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

from chargefleet import Instance, compare
from tests.support.random_instances import dense, street


class Case(NamedTuple):
    """The family, size and time limit of one instance."""

    family: Callable[[int, int, int, int | None], Instance]
    itineraries: int
    devices: int
    time_limit_s: float
    max_trips: int | None = None

    def __str__(self) -> str:
        once = ", one trip each" if self.max_trips else ""
        return f"{self.family.__name__}, {self.itineraries:,} × {self.devices:,}{once}"


CASES = [
    Case(dense, 40, 100, 5),
    Case(dense, 100, 1000, 30),
    Case(street, 40, 400, 10),
    Case(street, 200, 1000, 30, max_trips=1),
    Case(street, 200, 2000, 30),
    Case(street, 1000, 10_000, 30),
    Case(street, 5000, 100_000, 60),
]
QUICK_AUTO = "auto, a tenth of the time"
# The label of each of `compare`'s results.
LABELS = {"auto": "auto", "exact": "HiGHS"} | {
    n: n.upper() for n in ("gsa", "mgsa", "mmgsa", "pda")
}
ALGORITHMS = ["auto", QUICK_AUTO, *list(LABELS.values())[1:]]
Gaps = dict[str, float]
"""For each algorithm, its waste above the bound as a share; infinite unless it serves all."""


def measure(case: Case, seed: int) -> Gaps:
    """Solves one instance with each algorithm."""
    instance = case.family(case.itineraries, case.devices, seed, case.max_trips)
    whole = compare(instance, time_limit_s=case.time_limit_s)
    quick = compare(instance, ["auto"], time_limit_s=case.time_limit_s / 10)
    if whole.interrupted or quick.interrupted:
        sys.exit("interrupted")
    results = {LABELS[each.algorithm]: each for each in whole.results} | {
        QUICK_AUTO: quick.results[0]
    }
    return {
        name: results[name].waste_j / whole.lower_bound_j - 1
        if results[name].served == instance.devices
        else math.inf
        for name in ALGORITHMS
    }


def auto_wins(case: Case, gaps: Gaps) -> bool:
    """Whether `auto` meets both conditions of the exit status."""
    large_street = case.family is street and case.devices >= 2000
    fast_enough = not large_street or gaps[QUICK_AUTO] <= gaps["HiGHS"]
    others = [gap for name, gap in gaps.items() if not name.startswith("auto")]
    return fast_enough and gaps["auto"] <= min(others) + 1e-7


def plot(results: dict[Case, Gaps], path: Path) -> None:
    figure = Figure((9, 4.2), dpi=110, layout="constrained")
    axes, rows = figure.subplots(), range(len(results))
    for name, marker in zip(ALGORITHMS, "o|Ds^vx", strict=True):
        percents = [100 * gaps[name] for gaps in results.values()]
        axes.plot(percents, rows, marker, markersize=8, markeredgewidth=1.5, label=name)
    axes.set_xscale("symlog", linthresh=1)
    axes.xaxis.set_major_formatter("{x:g}%")
    axes.set(xlabel="waste above the lower bound", xlim=(-0.1, None))
    axes.set_yticks(rows, [str(case) for case in results])
    axes.invert_yaxis()
    axes.grid(alpha=0.3)
    figure.legend(loc="outside upper center", ncols=len(ALGORITHMS), frameon=False)
    figure.savefig(path)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1, help="of the instances")
    parser.add_argument("--most-devices", type=int, default=100_000)
    parser.add_argument("--plot", type=Path, metavar="FILE")
    options = parser.parse_args()
    print("| itineraries × devices | limit |", " | ".join(ALGORITHMS), "|")
    print("|---" * (len(ALGORITHMS) + 2) + "|")
    results = {}
    for case in (case for case in CASES if case.devices <= options.most_devices):
        results[case] = gaps = measure(case, options.seed)
        cells = [f"{gap:.2%}" if math.isfinite(gap) else "no plan" for gap in gaps.values()]
        print(f"| {case} | {case.time_limit_s:g} s |", " | ".join(cells), "|", flush=True)
    if options.plot:
        plot(results, options.plot)
    sys.exit(not all(auto_wins(case, gaps) for case, gaps in results.items()))


if __name__ == "__main__":
    main()
