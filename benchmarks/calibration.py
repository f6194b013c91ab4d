"""How near the fit comes to a known truth: `python -m benchmarks.calibration [--runs N]`.

The error of a model is its worst relative error in power between 1 and 8 m. Tables give its median
over the runs. The exit status is 1 if a target is missed.
"""

import argparse
import sys
import time
from collections.abc import Callable
from itertools import product

import numpy as np
from msgspec.structs import replace
from numpy.random import Generator
from scipy.optimize import least_squares

from controller.calibration import Reading, calibrate, review
from controller.calibration.places import Floats
from controller.calibration.records import ErrorKind
from controller.model.power import PowerModel

HARDWARE = {"coil": PowerModel(0.5, 1.0), "RF": PowerModel(0.00244, 0.05)}
LAYOUTS: dict[str, Callable[[Generator, int], Floats]] = {
    "even, 0.5 to 8 m": lambda random, count: random.uniform(0.5, 8, count),
    "even, 0 to 12 m": lambda random, count: random.uniform(0, 12, count),
    "even, 1 to 8 m": lambda random, count: random.uniform(1, 8, count),
    "mostly near": lambda random, count: 0.3 + random.exponential(2.5, count),
    "three clusters": lambda random, count: random.normal(random.choice([1, 3, 7], count), 0.1),
}
POWER_W = 3.0
ERROR_TARGETS = {0.0: 0.05, 0.5: 0.10}
COVERAGE_TARGET = 0.90
DROP_TARGET = 0.10


def simulate(
    truth: PowerModel,
    random: Generator,
    planned_m: Floats,
    *,
    error_m: float = 0.0,
    kind: ErrorKind = "added",
    fading_db: float = 1.0,
    blocked: float = 0.08,
) -> list[Reading]:
    """One reading at each distance. An obstacle costs between 3 and 15 dB."""
    count = len(planned_m)
    across_m, along_m = random.normal(0, error_m, (2, count))
    stated_m, true_m = {
        "added": (planned_m + across_m, planned_m),
        "gps": (planned_m, np.hypot(planned_m + across_m, along_m)),
        "lane": (np.abs(planned_m + across_m), np.hypot(planned_m, along_m)),
    }[kind]
    loss_db = random.normal(0, fading_db, count)
    loss_db += random.uniform(3, 15, count) * (random.random(count) < blocked)
    received_w = truth.a * POWER_W / (true_m + truth.b) ** 2 * 10 ** (-loss_db / 10)
    return [
        Reading(distance_m, POWER_W, power_w, error_m, kind, device=f"d{number}")
        for number, (distance_m, power_w) in enumerate(
            zip(stated_m.tolist(), received_w.tolist(), strict=True)
        )
    ]


def worst_error(model: PowerModel, truth: PowerModel) -> float:
    # The ratio of two such curves is monotonic, so it is worst at an end.
    return max(abs(model.received_w(1, d) / truth.received_w(1, d) - 1) for d in (1, 8))


def aged(readings: list[Reading]) -> list[Reading]:
    return [replace(reading, age_rounds=reading.age_rounds + 1) for reading in readings]


def _robust_fit(readings: list[Reading]) -> PowerModel:
    """For comparison: a robust fit of log power that takes distances at their word."""
    distance_m = np.maximum([reading.distance_m for reading in readings], 0)
    level = np.log([reading.rx_power_w / reading.tx_power_w for reading in readings])
    log_a, b = least_squares(
        lambda x: x[0] - 2 * np.log(distance_m + x[1]) - level,
        [np.median(level) + 3, 0.5],
        bounds=([-np.inf, 1e-3], np.inf),
        loss="cauchy",
        f_scale=0.4,
    ).x
    return PowerModel(np.exp(log_a), b)


def _accuracy(hardware: str, layout: str, error_m: float, kind: ErrorKind, runs: int) -> bool:
    truth, rows = HARDWARE[hardware], []
    for seed in range(runs):
        random = np.random.default_rng(seed)
        readings = simulate(truth, random, LAYOUTS[layout](random, 300), error_m=error_m, kind=kind)
        started_s = time.process_time()
        fit = calibrate(readings)
        rows.append(
            (
                time.process_time() - started_s,
                worst_error(fit.model, truth),
                worst_error(_robust_fit(readings), truth),
                fit.a_interval[0] <= truth.a <= fit.a_interval[1],
                fit.b_interval[0] <= truth.b <= fit.b_interval[1],
            )
        )
    cpu_s, error, plain = np.median(rows, axis=0)[:3]
    holds_a, holds_b = np.mean(rows, axis=0)[3:]
    met = error <= ERROR_TARGETS[error_m] and min(holds_a, holds_b) >= COVERAGE_TARGET
    print(
        f"| {hardware} | {layout} | {f'{error_m} m, {kind}' if error_m else 'none'} | {error:.1%} "
        f"| {plain:.1%} | {holds_a:.0%}, {holds_b:.0%} | {cpu_s:.2f} s |{'' if met else ' MISSED'}",
        flush=True,
    )
    return bool(met)


def _follow_drop(truth: PowerModel, stops: int, error_m: float, seed: int) -> list[float]:
    """The model's error after each of the two rounds that follow a 30% drop in a."""
    random = np.random.default_rng(seed)
    planned_m = random.uniform(0.5, 8, stops)
    model, weaker = truth, PowerModel(0.7 * truth.a, truth.b)
    readings: list[Reading] = []
    errors = []
    for world in [truth] * 4 + [weaker] * 2:
        readings = aged(readings) + simulate(world, random, planned_m, error_m=error_m, kind="gps")
        if world is weaker:
            verdict = review({"": model}, readings).verdicts[""]
            model = verdict.fit.model if verdict.fit and verdict.adopt else model
            errors.append(worst_error(model, weaker))
    return errors


def _drop(hardware: str, stops: int, error_m: float, runs: int) -> bool:
    errors = np.array([_follow_drop(HARDWARE[hardware], stops, error_m, i) for i in range(runs)])
    first, second = np.median(errors, axis=0)
    met = second <= DROP_TARGET
    print(
        f"| {hardware} | {stops} | {error_m} m | {first:.1%} | {second:.1%} "
        f"| {np.mean(errors[:, 1] <= DROP_TARGET):.0%} |{'' if met else ' MISSED'}",
        flush=True,
    )
    return bool(met)


def _heading(*columns: str) -> None:
    print(f"\n| {' | '.join(columns)} |\n{'|---' * len(columns)}|")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    runs = parser.parse_args().runs
    first = next(iter(LAYOUTS))
    cases: list[tuple[str, float, ErrorKind]] = [
        (first, 0.0, "added"),
        *((layout, 0.5, "added") for layout in LAYOUTS),
        (first, 0.5, "gps"),
        (first, 0.5, "lane"),
    ]
    _heading(
        "hardware", "true distances", "distance error", "error", "plain fit", "a, b held", "CPU"
    )
    met = [_accuracy(hardware, *case, runs) for hardware, case in product(HARDWARE, cases)]
    _heading("hardware", "stops", "GPS error", "one round", "two rounds", "runs within 10%")
    sizes = [(300, 0.0), (300, 0.5), (30, 0.0)]
    met += [_drop(hardware, *size, runs // 2) for hardware, size in product(HARDWARE, sizes)]
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()
