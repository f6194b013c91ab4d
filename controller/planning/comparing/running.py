"""`compare`: runs each algorithm in turn. One that fails gets a reason, and the rest go on."""

import math
import threading
import time
import traceback
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from controller.model.arguments import (
    as_iterations,
    as_seed,
    as_time_limit_s,
    check_flag,
    check_function,
    check_watchers,
)
from controller.model.comparison import AlgorithmResult, Comparison
from controller.model.errors import InfeasibleError, InputError
from controller.model.site import Site
from controller.planning.comparing.ranking import AlgorithmRun, ranked
from controller.planning.comparing.runners import InstanceRunner, SiteRunner
from controller.planning.single_stops import SolverOptions
from controller.planning.solver import (
    SEARCHES,
    Algorithm,
    AlgorithmFailedError,
    AlgorithmFunction,
    CustomAlgorithm,
    Instance,
    Progress,
    TimeLimit,
    as_algorithm,
    warm_up,
)

DEFAULT_TIME_LIMIT_S = 5.0

# On more links, `auto` is likely to need its compiled search. Compiling and loading that is left
# out of its time, or a first comparison would show it as far worse than it is.
_WARM_UP_LINKS = 1000
_LONGEST_MESSAGE = 200
_PACKAGE = Path(__file__).parents[2]
# `auto` goes first, since the first chooses the devices if not all can be served. `exact` is slow.
_ORDER = sorted(Algorithm, key=lambda each: each is Algorithm.EXACT)


class _PendingRun(NamedTuple):
    """An algorithm that is to be run, and the name of its result."""

    name: str
    algorithm: Algorithm | CustomAlgorithm
    share_stops: bool = False

    def result(self, *, note: str, time_s: float = 0.0) -> AlgorithmResult:
        return AlgorithmResult(
            algorithm=self.name, share_stops=self.share_stops, time_s=time_s, note=note
        )


def compare(
    problem: Site | Instance,
    algorithms: Iterable[Algorithm | str | AlgorithmFunction] = (),
    *,
    time_limit_s: float = DEFAULT_TIME_LIMIT_S,
    seed: int = 0,
    iterations: int | None = None,
    share_stops: bool | None = None,
    on_start: Callable[[str], None] | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    stop: threading.Event | None = None,
) -> Comparison:
    """Run algorithms on `problem`, a site or an instance, and set them beside one lower bound.

    `algorithms` holds names, and functions as `plan` takes them. If it names no built-in algorithm,
    all of them run. Each built-in one may take `time_limit_s`; a function is never stopped.
    `seed`, `iterations` and `on_progress` are as for `plan`, and `on_start` is called with the name
    of each algorithm as it begins.

    All charge one device at a time. With `share_stops`, by default the site's setting, `auto` runs
    again with shared stops, which have a bound of their own.

    Ctrl-C, or setting `stop`, gives what is done, marked as `interrupted`.
    """
    check_flag(share_stops, "share_stops")
    check_watchers(on_progress, stop)
    runner = _runner(problem, share_stops)
    if share_stops is None:
        share_stops = isinstance(problem, Site) and problem.share_stops
    if isinstance(algorithms, str) or not isinstance(algorithms, Iterable):
        algorithms = [algorithms]
    seed, iterations = as_seed(seed), as_iterations(iterations)
    time_limit_s = as_time_limit_s(time_limit_s)
    chosen = [as_algorithm(each) for each in algorithms]
    check_function(on_start, "on_start")
    stop = stop or threading.Event()
    options, runs = SolverOptions(Algorithm.AUTO, seed, iterations, on_progress, stop), []
    for turn in _turns(chosen, share_stops):
        run = AlgorithmRun(turn.result(note="no plan: interrupted"), None)
        try:
            if not stop.is_set():
                if on_start:
                    on_start(turn.name)
                run = _TimedRun(turn, options).run(runner, time_limit_s)
        except KeyboardInterrupt:
            stop.set()
        runs.append(run)
    results = ranked(runs)
    bounds_j = (each.lower_bound_j for each in results if each.lower_bound_j is not None)
    return Comparison(
        name=runner.name,
        devices=runner.devices,
        lower_bound_j=min(bounds_j, default=None),
        time_limit_s=time_limit_s,
        interrupted=stop.is_set(),
        results=results,
        notes=tuple(runner.notes()),
    )


def _runner(problem: Site | Instance, share_stops: bool | None) -> SiteRunner | InstanceRunner:
    if isinstance(problem, Site):
        return SiteRunner(problem)
    if not isinstance(problem, Instance):
        cause = "must be a Site or an Instance, as from load_site or read_instance"
        raise InputError("problem", f"{cause}, not {type(problem).__name__}")
    if share_stops:
        raise InputError("share_stops", "needs a site, because an instance has no positions")
    return InstanceRunner(problem)


def _turns(chosen: list[Algorithm | CustomAlgorithm], share_stops: bool) -> list[_PendingRun]:
    """The built-in algorithms, and then the user's, which may never end. Each has its own name."""
    built_in = [each for each in _ORDER if each in chosen] or _ORDER
    turns = [_PendingRun(str(each), each) for each in built_in]
    if share_stops and Algorithm.AUTO in built_in:
        turns.append(_PendingRun("auto, shared stops", Algorithm.AUTO, share_stops=True))
    for algorithm in (each for each in chosen if isinstance(each, CustomAlgorithm)):
        name, number = str(algorithm), 1
        while any(name == turn.name for turn in turns):
            name = f"{algorithm} {(number := number + 1)}"
        turns.append(_PendingRun(name, algorithm))
    return turns


class _TimedRun:
    """One run of an algorithm, with its time.

    An algorithm that gives no bound is timed up to its assignment, and so without our bound.
    """

    def __init__(self, turn: _PendingRun, options: SolverOptions) -> None:
        self._turn, self._options = turn, options
        self._assigned_s: float | None = None

    def run(self, runner: SiteRunner | InstanceRunner, time_limit_s: float) -> AlgorithmRun:
        _, algorithm, share_stops = self._turn
        if isinstance(algorithm, CustomAlgorithm):
            algorithm = CustomAlgorithm(self._guarded(algorithm.function))
        elif algorithm is Algorithm.AUTO and runner.most_links > _WARM_UP_LINKS:
            warm_up()
        options = replace(self._options, algorithm=algorithm, on_progress=self._watch)
        time_limit, found = TimeLimit(time_limit_s, *filter(None, [options.stop])), None
        try:
            found, note = runner.run(options, time_limit, share_stops), ""
        except AlgorithmFailedError as error:
            note = f"no plan: {error.cause}"
        except InfeasibleError as error:
            note = f"no plan: {error}"
        time_s = time_limit.elapsed_s if self._assigned_s is None else self._assigned_s
        if found and algorithm in SEARCHES and time_limit.interrupted:
            note = "interrupted"
        elif found and isinstance(algorithm, CustomAlgorithm) and time_s > time_limit_s:
            note = "took longer than the time limit"
        return AlgorithmRun(self._turn.result(note=note, time_s=time_s), found)

    def _watch(self, progress: Progress) -> None:
        is_first_plan = self._assigned_s is None and math.isfinite(progress.waste_j)
        if is_first_plan and self._turn.algorithm not in SEARCHES:
            self._assigned_s = progress.elapsed_s
        if self._options.on_progress:
            self._options.on_progress(progress)

    def _guarded(self, function: AlgorithmFunction) -> AlgorithmFunction:
        """The user's function, timed, and with whatever it raises turned into a failure."""

        def guarded(instance: Instance) -> object:
            began_s = time.monotonic()
            try:
                return function(instance)
            except (Exception, SystemExit) as error:
                cause = f"raised {describe_error(error)}"
                raise AlgorithmFailedError(self._turn.name, cause) from error
            finally:
                self._assigned_s = time.monotonic() - began_s

        return guarded


def describe_error(error: BaseException) -> str:
    """An exception of a user's code, on one line.

    It names the last line that ran in the user's file, which is the first outside this package.
    """
    frames = traceback.extract_tb(error.__traceback__)
    frames[:] = [each for each in frames if not Path(each.filename).is_relative_to(_PACKAGE)]
    own = [each for each in frames if each.filename == frames[0].filename]
    place = f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""
    message = " ".join(str(error).split())[:_LONGEST_MESSAGE]
    return f"{type(error).__name__}{': ' if message else ''}{message}{place}"
