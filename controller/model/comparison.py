"""Algorithms side by side. The JSON form is the output of `chargefleet compare`."""

import math

from msgspec import Struct
from msgspec.structs import asdict

from controller.model import notebook
from controller.model.gap import gap_percent
from controller.model.rows import Row
from controller.model.text import counted, duration, printable, si_like

_HEADER = ("algorithm", "served", "trips", "waste", "gap", "time", "")
_OPTIMAL_GAP = 1e-6  # a plan with a smaller gap is shown as optimal


class AlgorithmResult(Struct, frozen=True, kw_only=True):
    """How one algorithm did. None is a figure that it doesn't have.

    Serving fewer devices wastes less. A plan that serves fewer than another, or as many of lower
    priority, therefore has only a `partial_waste_j`: no `waste_j`, no bound and no gap. So does
    one that serves none.
    """

    algorithm: str
    served: int = 0
    trips: int | None = None
    waste_j: float | None = None
    lower_bound_j: float | None = None
    """The same for all plans, except that one with shared stops has its own."""
    gap: float | None = None
    """How far above the optimum the waste can be, as a fraction of the bound."""
    time_s: float = 0.0
    """For `auto` and `exact` the whole run. For the others, making the assignment alone."""
    best: bool = False
    share_stops: bool = False
    partial_waste_j: float | None = None
    note: str = ""
    """Why it has no plan, or what to know about its figures."""


class Comparison(Struct, frozen=True, kw_only=True):
    """The result of `compare`. As text it is a table."""

    format: int = 1
    name: str
    devices: int
    """How many have a demand."""
    lower_bound_j: float | None
    """The least of the results' bounds; None if no algorithm serves any device."""
    time_limit_s: float
    interrupted: bool
    results: tuple[AlgorithmResult, ...]
    """By the devices served, then by their priorities, then by waste. Failures come last."""
    notes: tuple[str, ...]

    def rows(self) -> list[Row]:
        """A row for each result, as for `pandas.DataFrame`."""
        return [asdict(each) for each in self.results]

    def __repr__(self) -> str:
        table = [_HEADER, *map(self._cells, self.results)]
        first, *widths, _ = (max(map(len, column)) for column in zip(*table, strict=True))
        lines = (
            "  ".join([name.ljust(first), *map(str.rjust, figures, widths), note]).rstrip()
            for name, *figures, note in table
        )
        return "\n".join(map(printable, [self._title(), "", *lines, "", *self._footnotes()]))

    def _repr_html_(self) -> str:
        table = notebook.table(_HEADER, [self._cells(each) for each in self.results])
        return notebook.card(self._title(), table, *map(notebook.paragraph, self._footnotes()))

    def _title(self) -> str:
        title = f"{self.name}: {counted(self.devices, 'device')}"
        if math.isinf(self.time_limit_s):
            return title
        return f"{title}, at most {duration(self.time_limit_s)} for each built-in algorithm"

    def _footnotes(self) -> list[str]:
        """The bounds, each with the plans that it holds for, and then the notes."""
        bounds = {
            each.share_stops: f"{self._energy(each.lower_bound_j)} for the {each.served:,} served"
            for each in self.results
            if each.lower_bound_j is not None
        }
        kinds = {False: ", one at a time" if True in bounds else "", True: ", with shared stops"}
        lines = [f"Lower bound: {text}{kinds[shares]}." for shares, text in bounds.items()]
        meaning = ["A gap is the most by which a waste can exceed the optimum."] if bounds else []
        return [*lines, *meaning, *self.notes]

    def _cells(self, result: AlgorithmResult) -> tuple[str, ...]:
        time = f"{result.time_s:,.2f} s" if result.time_s >= 0.01 else "<0.01 s"
        if result.trips is None:
            return (result.algorithm, *["-"] * 4, time if result.time_s else "-", result.note)
        return (
            result.algorithm,
            f"{result.served:,}",
            f"{result.trips:,}",
            "-" if result.waste_j is None else self._energy(result.waste_j),
            "-" if result.gap is None else gap_percent(result.gap * (result.gap >= _OPTIMAL_GAP)),
            time,
            "; ".join(filter(None, ["best" * result.best, result.note])),
        )

    def _energy(self, energy_j: float) -> str:
        """In one unit throughout, since 962 J would look like more than 1.1 kJ."""
        least_j = min((abs(each.waste_j) for each in self.results if each.waste_j), default=0.0)
        return si_like(energy_j, "J", least_j)
