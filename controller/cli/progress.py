"""Shows a search's progress on the terminal, and lets Ctrl-C end the search early."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live

from controller.model.gap import gap_percent
from controller.model.text import duration, printable, si
from controller.planning.solver import Progress


class SearchMonitor:
    """Holds a search's latest progress, and the event that stops it.

    Pass `update` to the planner as `on_progress`, and `stop` as `stop`.
    """

    def __init__(self) -> None:
        self.stop = threading.Event()
        self._began_s = time.monotonic()
        self._latest: Progress | None = None
        self._label = ""

    def begin(self, name: str) -> None:
        """Name the search that begins now, where several follow each other."""
        self._label, self._latest = f"{printable(name)}: ", None

    def update(self, progress: Progress) -> None:
        self._latest = progress

    def line(self) -> str:
        elapsed = duration(time.monotonic() - self._began_s)
        hint = "stopping" if self.stop.is_set() else "Ctrl-C takes the best so far"
        return f"{elapsed:>6}  {self._label}{_describe_progress(self._latest)}  ({hint})"


@contextmanager
def monitor_search(log_every_s: float | None = None) -> Iterator[SearchMonitor]:
    """Show the search on a terminal. Ctrl-C ends the search, and a second one the command.

    With `log_every_s`, a file or a pipe gets a line of progress at that interval.
    """
    monitor, console = SearchMonitor(), Console(stderr=True, markup=False, highlight=False)
    with _stop_on_interrupt(monitor.stop):
        if console.is_terminal:
            with Live(
                console=console, get_renderable=monitor.line, transient=True, redirect_stdout=False
            ):
                yield monitor
        else:
            with _logging(monitor, console, log_every_s):
                yield monitor


@contextmanager
def _logging(monitor: SearchMonitor, console: Console, every_s: float | None) -> Iterator[None]:
    over = threading.Event()

    def log() -> None:
        while not over.wait(every_s):
            console.out(monitor.line())

    thread = threading.Thread(target=log, daemon=True)
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()


@contextmanager
def _stop_on_interrupt(stop: threading.Event) -> Iterator[None]:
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
    """The optimality gap as a phrase. It is rounded up, so that the claim stays true."""
    if optimal:
        return "none: this plan is optimal"
    if math.isinf(gap):
        return "unknown"
    return f"at most {gap_percent(gap)} above the optimum"


def _describe_progress(progress: Progress | None) -> str:
    if progress is None or math.isinf(progress.waste_j):
        return "looking for a first plan"
    waste = f"waste {si(progress.waste_j, 'J')}"
    if math.isinf(progress.gap):
        return waste
    return f"{waste}  bound {si(progress.lower_bound_j, 'J')}  gap {progress.gap:.2%}"
