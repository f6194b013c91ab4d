"""What `plan` and `solve` share: their options, the live display, and Ctrl-C."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer
from rich.console import Console
from rich.live import Live

from controller.model.units import duration, si
from controller.planning.solver import Algorithm, Progress

AlgorithmOption = Annotated[
    Algorithm, typer.Option(help="auto is the best at every size; exact is HiGHS alone.")
]
TimeLimitOption = Annotated[
    float, typer.Option("--time-limit", metavar="SECONDS", help="The longest time to search.")
]
SeedOption = Annotated[int, typer.Option(metavar="N", help="Seeds the search.")]
IterationsOption = Annotated[
    int | None,
    typer.Option(metavar="N", help="Stop after N rounds of search, so that a run repeats exactly."),
]


class Watch:
    """Pass `show` to the planner as `on_progress`, and `stop` as `stop`."""

    def __init__(self) -> None:
        self.stop = threading.Event()
        self._began_s = time.monotonic()
        self._latest: Progress | None = None

    def show(self, progress: Progress) -> None:
        self._latest = progress

    def line(self) -> str:
        elapsed = duration(time.monotonic() - self._began_s)
        hint = "stopping" if self.stop.is_set() else "Ctrl-C takes the best so far"
        return f"{elapsed:>6}  {_standing(self._latest)}  ({hint})"


@contextmanager
def watching() -> Iterator[Watch]:
    """Show the search on a terminal. Ctrl-C ends the search, and a second one the command."""
    watch, console = Watch(), Console(stderr=True, markup=False, highlight=False)
    with _interrupt_sets(watch.stop):
        if console.is_terminal:
            with Live(
                console=console, get_renderable=watch.line, transient=True, redirect_stdout=False
            ):
                yield watch
        else:
            yield watch


@contextmanager
def _interrupt_sets(stop: threading.Event) -> Iterator[None]:
    def interrupt(*_: object) -> None:
        if stop.is_set():
            raise KeyboardInterrupt
        stop.set()

    before = signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def gap_in_words(gap: float, *, optimal: bool) -> str:
    if optimal:
        return "none: this plan is optimal"
    if math.isinf(gap):
        return "unknown"
    return f"at most {math.ceil(gap * 1e4) / 1e4:.2%} above the optimum"


def _standing(progress: Progress | None) -> str:
    if progress is None or math.isinf(progress.waste_j):
        return "looking for a first plan"
    waste = f"waste {si(progress.waste_j, 'J')}"
    if math.isinf(progress.gap):
        return waste
    return f"{waste}  bound {si(progress.lower_bound_j, 'J')}  gap {progress.gap:.2%}"
