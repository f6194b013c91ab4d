"""The waste of PDA, of the best plan that charges one device at a time, and of shared stops."""

import argparse
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from benchmarks.links import write_town
from controller import planning
from controller.formats.site.loading import load_site
from controller.model.errors import InfeasibleError
from controller.model.plan import Plan
from controller.model.site import Site
from controller.model.text import si

ROOT = Path(__file__).parent.parent
EXAMPLES = [
    ROOT / "configs/garden/site.toml",
    ROOT / "configs/orchard/site.toml",
    ROOT / "configs/lab/site.toml",
]
CLUSTER = 8
COLUMNS = [
    *("site", "devices", "PDA", "one at a time (gap)", "shared (gap)"),
    *("waste", "time on", "trips", "stops", "planned in"),
]


def compare(site: Site, time_limit_s: float) -> list[str]:
    """One site's cells, in the order of `COLUMNS`."""
    solo = planning.plan(site, time_limit_s=time_limit_s, share_stops=False)
    began_s = time.monotonic()
    shared = planning.plan(site, time_limit_s=time_limit_s, share_stops=True)
    taken_s = time.monotonic() - began_s
    solo_s, shared_s = _durations_s(solo), _durations_s(shared)
    return [
        site.name,
        f"{len(site.devices) - len(shared.unserved):,}",
        _pda(site, time_limit_s),
        *(f"{si(plan.waste_j, 'J')} ({plan.gap:.1%})" for plan in (solo, shared)),
        f"{shared.waste_j / solo.waste_j:.1%}",
        f"{sum(shared_s) / sum(solo_s):.1%}",
        f"{len(solo.trips):,} → {len(shared.trips):,}",
        f"{len(solo_s):,} → {len(shared_s):,}",
        f"{taken_s:.1f} s",
    ]


def _pda(site: Site, time_limit_s: float) -> str:
    try:
        plan = planning.plan(site, algorithm="pda", time_limit_s=time_limit_s, share_stops=False)
    except InfeasibleError:
        return "no plan"
    return si(plan.waste_j, "J")


def _durations_s(plan: Plan) -> list[float]:
    return [stop.duration_s for trip in plan.trips for stop in trip.stops]


def _town(devices: int) -> Site:
    with tempfile.TemporaryDirectory() as folder:
        return load_site(write_town(Path(folder), max(devices // 50, 1), devices, CLUSTER))


def _print_row(cells: list[str]) -> None:
    print("|", " | ".join(cells), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sites", type=Path, nargs="*", help="site files, besides the examples")
    parser.add_argument("--town", type=int, default=10_000, help="clustered devices; 0 for none")
    parser.add_argument("--time-limit", type=float, default=50.0, help="for each plan, in seconds")
    options = parser.parse_args()
    sites = [load_site(path) for path in options.sites]
    sites += [replace(load_site(path), vehicles=()) for path in EXAMPLES]  # without their homes
    if options.town:
        sites.append(_town(options.town))
    _print_row(COLUMNS)
    _print_row(["---", *["--:"] * (len(COLUMNS) - 1)])
    for site in sites:
        _print_row(compare(site, options.time_limit))


if __name__ == "__main__":
    main()
