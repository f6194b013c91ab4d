"""`chargefleet solve` against the public data: `python -m benchmarks.planner_targets FOLDER`.

The folder holds the targets, the facility location instances with their optima, and the
independent tools that write the instances and check each result. Times include start-up. The exit
status is 1 if a target is missed.
"""

import argparse
import csv
import json
import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory
from typing import NamedTuple

from controller.planning.solver import warm_up

BOUND_TARGET, BOUND_TARGET_DEVICES = 0.01, 1000
# Each family's time limit, and the most by which its mean may exceed the optima.
FAMILIES = {"holmberg": (10.0, 1e-9), "yang": (30.0, 0.003)}


class Run(NamedTuple):
    devices: int
    waste_j: float
    bound_j: float
    proved: bool
    elapsed_s: float
    peak_mb: float


class Bench:
    def __init__(self, folder: Path, scratch: Path, seed: int) -> None:
        self._folder, self._seed = folder, seed
        self._instance, self._solution = scratch / "instance.json", scratch / "solution.json"

    def targets(self) -> bool:
        print("| instance | limit | waste | vs target | gap | bound vs best | time | memory |")
        print("|---" * 8 + "|")
        met = [self._target(row) for row in self._rows("benchmark.csv")]
        return all(met)

    def family(self, name: str) -> bool:
        time_limit_s, allowed = FAMILIES[name]
        runs, excesses = [], []
        for row in self._rows("data/sscflp/optima.csv"):
            if row["file"].startswith(name):
                recipe = ["instances.py", "public", f"data/sscflp/{row['file']}"]
                runs.append(run := self._solve(recipe, time_limit_s))
                excesses.append(run.waste_j / float(row["optimum"]) - 1)
                print(f"{row['file']}: {excesses[-1]:+.3%}, {run.elapsed_s:.1f} s", flush=True)
        print(
            f"{name}: {sum(excess < 1e-9 for excess in excesses)} of {len(runs)} at the optimum, "
            f"{sum(run.proved for run in runs)} proved; mean {fmean(excesses):.3%} above it, "
            f"worst {max(excesses):.3%}"
        )
        return fmean(excesses) <= allowed

    def _target(self, row: dict[str, str]) -> bool:
        name, time_limit_s = row["instance"], float(row["time_limit_s"])
        tool = ["check.py", "instance"] if name.endswith(".toml") else ["instances.py"]
        run = self._solve([*tool, *name.split()], time_limit_s)
        above = run.waste_j / float(row["target_j"]) - 1
        short = run.bound_j / float(row["best_bound_j"]) - 1
        print(
            f"| `{name}` | {time_limit_s:g} s | {run.waste_j:,.0f} J | {above:+.2%} "
            f"| {run.waste_j / run.bound_j - 1:.2%} | {short:+.2%} | {run.elapsed_s:.1f} s "
            f"| {run.peak_mb:,.0f} MB |",
            flush=True,
        )
        return above <= 0 and (run.devices < BOUND_TARGET_DEVICES or short >= -BOUND_TARGET)

    def _solve(self, recipe: list[str], time_limit_s: float) -> Run:
        self._instance.write_bytes(self._tool(*recipe))
        command = [sys.executable, "-m", "controller.cli", "solve", str(self._instance)]
        command += [f"--time-limit={time_limit_s}", f"--seed={self._seed}"]
        began_s = time.monotonic()
        with subprocess.Popen(
            [*command, f"--json={self._solution}"], stdout=subprocess.DEVNULL
        ) as job:
            _, status, usage = os.wait4(job.pid, 0)
        elapsed_s = time.monotonic() - began_s
        if status:
            sys.exit(f"chargefleet solve failed on {recipe[-1]}")
        waste_j = float(
            self._tool("check.py", "solution", str(self._instance), str(self._solution))
        )
        result = json.loads(self._solution.read_bytes())
        return Run(
            devices=len(result["assignment"]),
            waste_j=waste_j,
            bound_j=result["lower_bound_j"],
            proved=result["stopped"] == "optimal",
            elapsed_s=elapsed_s,
            peak_mb=usage.ru_maxrss / 1024,
        )

    def _tool(self, name: str, *arguments: str) -> bytes:
        command = [sys.executable, f"tools/{name}", *arguments]
        return subprocess.check_output(command, cwd=self._folder)

    def _rows(self, name: str) -> list[dict[str, str]]:
        return list(csv.DictReader((self._folder / name).read_text().splitlines()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", choices=["targets", *FAMILIES])
    parser.add_argument("--seed", type=int, default=0, help="of the search")
    options = parser.parse_args()
    warm_up()
    with TemporaryDirectory() as scratch:
        bench = Bench(options.folder, Path(scratch), options.seed)
        parts = [options.only] if options.only else ["targets", *FAMILIES]
        met = [bench.targets() if part == "targets" else bench.family(part) for part in parts]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
