"""The experiment of the paper that posed the problem, as a table and a plot: `python sweep.py`.

Zhang et al., "Optimizing Itinerary Selection and Charging Association for Mobile Chargers" (IEEE
Transactions on Mobile Computing 16(10), 2017), vary the itineraries from 20 to 80 and the devices
from 50 to 150, and divide each algorithm's waste by the fractional optimum. We don't know the
ranges of their random inputs, so expect figures of the same size as theirs, and not the same.

At their sizes a few seconds prove no optimum. It then lies between the bound and `auto`. The two
smallest sizes are our addition, and are there to show proved optima. `--prove 60` allows the time
to prove the smallest of theirs too.
"""

import argparse
import math
from statistics import fmean

import numpy as np
from matplotlib.figure import Figure
from scipy import optimize, sparse

import chargefleet as cf

# Each sweep's sizes, as (itineraries, devices).
SWEEPS = {
    "itineraries": {count: (count, 100) for count in (20, 40, 60, 80)},
    "devices": {count: (40, count) for count in (10, 15, 50, 75, 100, 125, 150)},
}
# Each problem's trip limit and published algorithms. Add a function of your own to the lists.
PROBLEMS = {"ISCA": (1, ["gsa", "mgsa"]), "ISCA-MP": (None, ["mmgsa", "pda"])}


def random_instance(itineraries, devices, max_trips, seed):
    """Every itinerary reaches every device. Chargers send 100 W, and a device needs 0.5 J."""
    random = np.random.default_rng(seed)
    itinerary, device = np.indices((itineraries, devices)).reshape(2, -1)
    time_s = random.uniform(1, 10, len(device))
    return cf.Instance(
        devices=devices,
        move_j=random.uniform(3000, 8000, itineraries),
        capacity_s=random.uniform(30, 80, itineraries),
        max_trips=[max_trips] * itineraries,
        itinerary=itinerary,
        device=device,
        time_s=time_s,
        loss_j=100 * time_s - 0.5,
    )


def fractional_optimum_j(instance):
    """The least waste if shares x of links and counts y of trips need not be whole."""
    device = sparse.eye_array(instance.devices, format="csc")[:, instance.device]
    itinerary = sparse.eye_array(instance.itineraries, format="csc")[:, instance.itinerary]
    served_once = sparse.hstack(
        [device, sparse.csc_array((instance.devices, instance.itineraries))]
    )
    time_fits = sparse.hstack(
        [itinerary * instance.time_s, sparse.diags_array(-instance.capacity_s)]
    )
    has_trip = sparse.hstack([sparse.eye_array(instance.links), -itinerary.T])
    return optimize.milp(
        np.r_[instance.loss_j, instance.move_j],
        constraints=[(served_once, 1, 1), (time_fits, -np.inf, 0), (has_trip, -np.inf, 0)],
        bounds=(0, np.r_[np.ones(instance.links), instance.max_trips]),
    ).fun


def measure(instance, algorithms, **limits):
    """Ratios to the fractional optimum. NaN stands for no plan, or for an unproved optimum.

    The limits are for `auto` alone. The other algorithms run to their end.
    """
    ours = cf.compare(instance, ["auto"], **limits)
    others = cf.compare(instance, algorithms, time_limit_s=math.inf)
    if ours.interrupted or others.interrupted:
        raise KeyboardInterrupt
    (auto,), fractional_j = ours.results, fractional_optimum_j(instance)
    wastes_j = {"bound": fractional_j, "optimum": math.nan}
    if auto.served == instance.devices:
        wastes_j["bound"] = max(auto.lower_bound_j, fractional_j)
        wastes_j["optimum"] = auto.waste_j if auto.gap < 1e-6 else math.nan
    for each in auto, *sorted(others.results, key=lambda each: each.algorithm):
        wastes_j[each.algorithm] = each.waste_j if each.served == instance.devices else math.nan
    return {name: waste_j / fractional_j for name, waste_j in wastes_j.items()}


def cell(name, runs):
    """The mean over the runs. A mean over only some of them would compare with no other."""
    ratios = [run[name] for run in runs]
    if missing := sum(map(math.isnan, ratios)):
        return f"{'unproved' if name == 'optimum' else 'no plan'} {missing}/{len(runs)}"
    return f"{fmean(ratios):.3f}"


def plot(results, path):
    figure = Figure((9, 6), dpi=110, layout="constrained")
    panels = figure.subplots(len(PROBLEMS), len(SWEEPS), sharey="row", squeeze=False)
    for problem, row in zip(PROBLEMS, panels, strict=True):
        for (varied, sizes), axes in zip(SWEEPS.items(), row, strict=True):
            points = [results[problem, size] for size in sizes.values()]
            means = {n: [fmean(run[n] for run in runs) for runs in points] for n in points[0][0]}
            bound, optimum = means.pop("bound"), means.pop("optimum")
            for name, ratios in means.items():
                axes.plot(list(sizes), ratios, "o-", markersize=4, label=name)
            axes.plot(list(sizes), bound, "k:", label="lower bound")
            axes.plot(list(sizes), optimum, "ks", fillstyle="none", label="proved optimum")
            axes.set(title=problem, xlabel=varied)
            axes.grid(alpha=0.3)
        row[0].set(ylabel="waste ÷ fractional optimum")
        row[-1].legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    figure.savefig(path)


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--runs", type=int, default=3, help="random instances of each size")
    parser.add_argument(
        "--time-limit", type=float, default=1.5, help="seconds for each run of auto"
    )
    parser.add_argument("--prove", type=float, default=0, help="seconds, for up to 50 devices")
    parser.add_argument("--iterations", type=int, help="rounds of search, so that a run repeats")
    parser.add_argument("--plot", default="sweep.png", help="the picture to write")
    options = parser.parse_args(arguments)
    if options.runs < 1 or not options.time_limit > 0:
        parser.error("--runs and --time-limit must be above 0")
    sizes = sorted({size for sweep in SWEEPS.values() for size in sweep.values()})
    results = {}
    for problem, (max_trips, algorithms) in PROBLEMS.items():
        print(f"\n{problem}: waste ÷ fractional optimum, mean of {options.runs} at each size")
        for size in sizes:
            time_limit_s = max(options.time_limit, options.prove if size[1] <= 50 else 0)
            limits = {"time_limit_s": time_limit_s, "iterations": options.iterations}
            instances = (random_instance(*size, max_trips, seed) for seed in range(options.runs))
            results[problem, size] = runs = [measure(it, algorithms, **limits) for it in instances]
            if size == sizes[0]:
                print(*(f"{each:>12}" for each in ("itineraries", "devices", *runs[0])))
            cells = (cell(name, runs) for name in runs[0])
            print(*(f"{each:>12}" for each in (*size, *cells)), flush=True)
    plot(results, options.plot)
    advice = "" if options.prove else " Try --prove 60."
    print(f"\nAn unproved optimum lies between the bound and auto.{advice}")
    print(f"Wrote {options.plot}.")


if __name__ == "__main__":
    try:
        main()
    except KeyboardInterrupt:
        raise SystemExit("interrupted") from None
