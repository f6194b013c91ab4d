"""`chargefleet compare`: algorithms side by side, on a site or a bare instance."""

import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import msgspec
import typer

from controller.cli.output import JsonOption, print_to_stderr, show_result
from controller.cli.output_files import protect_inputs
from controller.cli.own_algorithm import load_algorithm
from controller.cli.progress import monitor_search
from controller.cli.search_flags import IterationsOption, SeedOption
from controller.formats.site.loading import files_of, load_site
from controller.model.errors import InfeasibleError, InputError
from controller.model.site import Site
from controller.planning import comparing
from controller.planning.solver import Algorithm, AlgorithmFunction, Instance, read_instance

_LOG_EVERY_S = 10.0


def compare(
    path: Annotated[
        Path, typer.Argument(metavar="SITE", help="The site file, or a bare instance as JSON.")
    ],
    algorithms: Annotated[
        list[str] | None,
        typer.Option(
            "--algorithm",
            metavar="NAME",
            help="Run auto, exact, gsa, mgsa, mmgsa or pda, or your own as FILE.py:FUNCTION. "
            "If no built-in algorithm is named, all of them run.",
        ),
    ] = None,
    time_limit_s: Annotated[
        float,
        typer.Option(
            "--time-limit",
            metavar="SECONDS",
            help="The longest that each built-in algorithm may take. Your own is not stopped.",
        ),
    ] = comparing.DEFAULT_TIME_LIMIT_S,
    seed: SeedOption = 0,
    iterations: IterationsOption = None,
    share_stops: Annotated[
        bool | None,
        typer.Option(help="Also run auto with shared stops. By default the site decides."),
    ] = None,
    json_to: JsonOption = None,
) -> None:
    """Set the published algorithms, ours and your own side by side, beside one lower bound.

    A plan that serves fewer devices comes after the others, with no waste or gap. Your own
    function takes an Instance and returns each device's itinerary. Ctrl-C gives what is done.
    It exits with status 3 if no algorithm has a plan.

    chargefleet compare orchard/site.toml
    chargefleet compare instance.json --algorithm mine.py:nearest
    """
    problem, inputs = _read(path)
    names = [name for each in algorithms or () for name in _split(each)]
    files = [Path(name.rpartition(":")[0]) for name in names if ":" in name]
    protect_inputs([*inputs, *files], json_to)
    # What a user's code prints must not end up in the JSON on standard output.
    with redirect_stdout(sys.stderr):
        chosen = [_algorithm(name) for name in names]
        with monitor_search(_LOG_EVERY_S) as monitor:
            result = comparing.compare(
                problem,
                chosen,
                time_limit_s=time_limit_s,
                seed=seed,
                iterations=iterations,
                share_stops=share_stops,
                on_start=monitor.begin,
                on_progress=monitor.update,
                stop=monitor.stop,
            )
    if isinstance(problem, Instance):
        result = msgspec.structs.replace(result, name=path.name)
    show_result(str(result).split("\n"), result, json_to)
    if all(each.trips is None for each in result.results) and not result.interrupted:
        raise InfeasibleError("no algorithm found a plan")


def _read(path: Path) -> tuple[Site | Instance, list[Path]]:
    """The site or the instance, and the files that it was read from."""
    if _is_json(path):
        return read_instance(path), [path]
    site = load_site(path)
    for note in site.notes:
        print_to_stderr(f"note: {note}")
    return site, list(files_of(path))


def _is_json(path: Path) -> bool:
    """No TOML begins with a brace. A pipe can't be read twice, so it is taken for an instance."""
    if path.suffix.lower() == ".json" or path.is_fifo():
        return True
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(4096).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{")


def _split(names: str) -> list[str]:
    """Built-in names may also be given together, with commas. A file's name may hold one."""
    return [names] if ":" in names else [name.strip() for name in names.split(",")]


def _algorithm(name: str) -> str | AlgorithmFunction:
    if ":" in name:
        file, _, function = name.rpartition(":")
        return load_algorithm(Path(file), function)
    if name.lower() not in list(Algorithm):
        known = f"one of {', '.join(Algorithm)}, or your own as FILE.py:FUNCTION"
        raise InputError("--algorithm", f"{name!r} is not {known}")
    return name.lower()
