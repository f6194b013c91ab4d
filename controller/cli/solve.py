"""`chargefleet solve`: the planner on a bare instance."""

from pathlib import Path
from typing import Annotated

import typer

from controller.cli.output import JsonOption, show_result
from controller.cli.output_files import protect_inputs
from controller.cli.progress import gap_in_words, monitor_search
from controller.cli.search_flags import (
    AlgorithmOption,
    IterationsOption,
    SeedOption,
    TimeLimitOption,
)
from controller.model.text import duration, si
from controller.planning import solver
from controller.planning.solver import Algorithm, Solution, Stopped

_ENDINGS = {
    Stopped.OPTIMAL: "proved the optimum",
    Stopped.FINISHED: "finished",
    Stopped.TIME_LIMIT: "reached the time limit",
    Stopped.ITERATION_LIMIT: "reached the iteration limit",
    Stopped.INTERRUPTED: "was interrupted",
}


def solve(
    path: Annotated[Path, typer.Argument(metavar="INSTANCE", help="The instance, as JSON.")],
    algorithm: AlgorithmOption = Algorithm.AUTO,
    time_limit_s: TimeLimitOption = solver.DEFAULT_TIME_LIMIT_S,
    seed: SeedOption = 0,
    iterations: IterationsOption = None,
    warm_start: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Start auto or exact from an earlier result's JSON. Devices that no longer fit "
            "are reassigned.",
        ),
    ] = None,
    json_to: JsonOption = None,
) -> None:
    """Choose trips and an itinerary for each device, and say how far from optimal that can be.

    Ctrl-C keeps the best plan so far. It exits with status 3 if there is none.

    chargefleet solve town.json --time-limit 5 --json result.json
    chargefleet solve town.json --algorithm pda
    """
    protect_inputs([path], json_to)
    instance = solver.read_instance(path)
    start = solver.read_assignment(warm_start, instance) if warm_start else None
    with monitor_search() as monitor:
        solution = solver.solve(
            instance,
            algorithm=algorithm,
            time_limit_s=time_limit_s,
            seed=seed,
            iterations=iterations,
            warm_start=start,
            on_progress=monitor.update,
            stop=monitor.stop,
        )
    show_result(_text_lines(solution), _json_result(solution), json_to)


def _text_lines(solution: Solution) -> list[str]:
    return [
        f"{solution.algorithm} {_ENDINGS[solution.stopped]} after {duration(solution.elapsed_s)}",
        f"devices      {len(solution.assignment):,}",
        f"trips        {solution.trips.sum():,}",
        f"itineraries  {(solution.trips > 0).sum():,} of {len(solution.trips):,}",
        f"waste        {si(solution.waste_j, 'J')}",
        f"lower bound  {si(solution.lower_bound_j, 'J')}",
        f"gap          {gap_in_words(solution.gap, optimal=solution.stopped is Stopped.OPTIMAL)}",
    ]


def _json_result(solution: Solution) -> dict[str, object]:
    return {
        "format": 1,
        "algorithm": solution.algorithm,
        "stopped": solution.stopped,
        "assignment": solution.assignment.tolist(),
        "trips": solution.trips.tolist(),
        "waste_j": solution.waste_j,
        "lower_bound_j": solution.lower_bound_j,
    }
