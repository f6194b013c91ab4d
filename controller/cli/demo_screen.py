"""Lays the demo's story out in the terminal, with its progress, its table and the checks."""

import asyncio
import re
import textwrap
import time
from collections.abc import AsyncIterator, Collection, Sequence
from contextlib import asynccontextmanager
from dataclasses import replace

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn
from rich.table import Table

from controller.model.text import clean_name, counted, days, printable, si
from controller.simulation.demo.batteries import DAY_S
from controller.simulation.demo.run import DayScore, DemoResult
from controller.simulation.demo.score import RoundScore
from controller.simulation.demo.story import ending, opening, rounds
from controller.simulation.demo.story.setting import Setting
from controller.simulation.system.simulation import Simulation
from controller.station.queries.views import Tally
from controller.station.traffic.parking import crowded_homes

_WIDTH = 80
_POLL_SIMULATED_S = 5.0
_REDRAW_REAL_S = 0.25
_LINE_REAL_S = 15.0  # without a terminal, progress is a line this often
_MAX_BREACHES = 5
_ROUND_ALARMS = ("meter_doubted", "model_held")  # these explain a round's result
_UNBROKEN = re.compile(r"home = \[.*?\]|\w+ = \S+|a·P / \(d \+ b\)²|\d (?:[kMGmµ]?J|c?m|dB|s)\b")
_NO_BREAK = "\N{NO-BREAK SPACE}"


def wrapped(text: str, width: int = _WIDTH) -> list[str]:
    """The lines of a paragraph. Later ones keep its indent, and no quantity or formula is split."""
    indent = " " * (len(text) - len(text.lstrip(" ")))
    joined = _UNBROKEN.sub(lambda match: match[0].replace(" ", _NO_BREAK), printable(text))
    lines = textwrap.wrap(joined, width, subsequent_indent=indent, break_on_hyphens=False)
    return [line.replace(_NO_BREAK, " ") for line in lines]


def suggestion_lines(suggestions: Sequence[ending.Suggestion], width: int = _WIDTH) -> list[str]:
    """Each command whole, with its purpose as a comment: beside it if all fit, or else above."""
    longest = max(len(each.command) for each in suggestions)
    beside = [f"  {command:<{longest}}  # {purpose}" for command, purpose in suggestions]
    if max(map(len, beside)) <= width:
        return beside
    return [f"  {line}" for command, purpose in suggestions for line in (f"# {purpose}", command)]


class DemoScreen:
    """Prints the demo's opening, its progress, each round's result and the ending."""

    def __init__(
        self, console: Console, simulation: Simulation, setting: Setting, rounds: int | None
    ) -> None:
        self._console, self._simulation, self._setting = console, simulation, setting
        self._rounds, self._width = rounds, min(console.width, _WIDTH)
        parked = replace(setting.site, vehicles=simulation.parked)
        self._crowded = crowded_homes(parked, setting.truth.stated_gps_error_m)
        self._scores: list[RoundScore] = []
        self._alarms_shown: set[tuple[str, str | None, tuple[str, ...]]] = set()
        self._shown_real_s = time.monotonic()
        self._bar = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(bar_width=20),
            console=console,
            auto_refresh=False,
            transient=True,
            disable=not console.is_terminal,
        )
        self._task = self._bar.add_task("planning")

    def print_paragraph(self, *texts: str) -> None:
        """Print an empty line, and then each text on lines of its own."""
        self._print_lines([""])
        self._print(*texts)

    def print_opening(self, address: str) -> None:
        simulation, setting, site = self._simulation, self._setting, self._setting.site
        counts = (
            counted(len(site.devices), "device"),
            counted(len(site.itineraries), "itinerary"),
            counted(len(simulation.vehicles), "simulated vehicle"),
        )
        self._print(
            f"{clean_name(site.name)}: {', '.join(counts)}",
            f"Console: {address} (with {simulation.broker.name} as the broker)",
        )
        self.print_paragraph(opening.the_model(setting))
        terms = f" {opening.the_terms()}" if self._rounds else ""
        self.print_paragraph(opening.the_conditions(setting) + terms)
        if lines := opening.homes_to_move(self._crowded):
            self.print_paragraph(*lines)
        self._print_lines([""])

    def print_days_ahead(self, count: int, *, reports: bool) -> None:
        interval_s = self._setting.site.rounds.interval_s or DAY_S
        interval = "day" if interval_s == DAY_S else days(interval_s)
        levels = "Devices report their levels" if reports else "No device reports its level"
        self._print(
            f"For {counted(count, 'day')}, the station decides every {interval} whom to charge. "
            f"{levels}. Below are each day's true figures, and after ! the station's alarms."
        )

    @asynccontextmanager
    async def progress(self) -> AsyncIterator[None]:
        """Show progress during the block: a bar on a terminal, and otherwise occasional lines."""
        with self._bar:
            updates = asyncio.create_task(self._update_progress())
            try:
                yield
            finally:
                updates.cancel()

    def show_step(self, text: str) -> None:
        """Say on the progress bar what is being done after the rounds."""
        self._bar.update(self._task, description=text, completed=0, refresh=True)

    def print_round(self, number: int, score: RoundScore) -> None:
        sentences = rounds.explanation(self._setting, score, self._scores)
        self._scores.append(score)
        self._print(rounds.headline(number, score), *(f"  {each}" for each in sentences))
        self._print_new_alarms(_ROUND_ALARMS)

    def print_day(self, score: DayScore) -> None:
        work = f"{counted(score.trips, 'trip')}, {si(score.transmitted_j, 'J')} transmitted"
        idle = "the station is down" if score.station_down else "no trip"
        parts = [work if score.trips else idle]
        if score.lowest_share is not None:
            parts.append(f"lowest level {score.lowest_share:.0%}")
        parts += [f"{n:,} {name}" for name, n in (("low", score.low), ("flat", score.flat)) if n]
        self._print(f"day {score.day}: {'; '.join(parts)}")
        self._print_new_alarms()

    def print_outcome(self, outcome: DemoResult) -> None:
        if outcome.days:
            self.print_paragraph(" ".join(ending.the_days(outcome)))
        else:
            self._print_lines([""])
            self._console.print(_table(outcome))
        self.print_paragraph(ending.against_pda(outcome.baseline))
        if remarks := ending.the_fleet(self._setting, outcome, homes_too_near=bool(self._crowded)):
            self.print_paragraph(" ".join(remarks))
        if outcome.faults:
            self.print_paragraph(
                f"Faults injected (replay with --seed {self._setting.truth.seed}):",
                *(f"  {count:>3}  {name}" for name, count in sorted(outcome.faults.items())),
            )
        self.print_paragraph("Checked against the simulator's truth:")
        for promise, breaches in outcome.breaches.items():
            self._print(f"  {'BROKEN' if breaches else 'held':<7}{promise}")
            self._print(*(f"{'':11}{clean_name(each)}" for each in breaches[:_MAX_BREACHES]))
        self.print_paragraph("Try next:")
        self._print_lines(suggestion_lines(ending.what_next(self._setting, outcome), self._width))

    def _print(self, *texts: str) -> None:
        self._print_lines([line for text in texts for line in wrapped(text, self._width)])

    def _print_lines(self, lines: Sequence[str]) -> None:
        self._shown_real_s = time.monotonic()
        if lines:
            self._console.print("\n".join(map(printable, lines)), soft_wrap=True)

    def _print_new_alarms(self, codes: Collection[str] | None = None) -> None:
        """Print each standing alarm once: all of them, or those with these codes."""
        station = self._simulation.station.running
        for alarm in station.status().alarms if station else ():
            key = alarm.code, alarm.vehicle, alarm.devices
            if key not in self._alarms_shown and (codes is None or alarm.code in codes):
                self._alarms_shown.add(key)
                whose = f"{alarm.vehicle}: " if alarm.vehicle else ""
                self._print(f"  ! {clean_name(whose + alarm.text)}")

    async def _update_progress(self) -> None:
        every_s = _LINE_REAL_S if self._bar.disable else _REDRAW_REAL_S
        while True:
            await asyncio.sleep(_POLL_SIMULATED_S)
            station = self._simulation.station.running
            if time.monotonic() - self._shown_real_s < every_s or station is None:
                continue
            if (latest := station.status().latest) and latest.round.state != "ended":
                self._shown_real_s = time.monotonic()
                self._draw(latest)

    def _draw(self, tally: Tally) -> None:
        delivered = f"{si(tally.delivered_j, 'J')} of {si(tally.demand_j, 'J')} delivered"
        of_all = f" of {self._rounds}" if self._rounds else ""
        text = f"round {tally.round.number}{of_all}: {delivered}"
        if self._bar.disable:
            self._print(text)
        done_j, due_j = tally.delivered_j, tally.demand_j or None
        self._bar.update(self._task, description=text, completed=done_j, total=due_j, refresh=True)


def _table(outcome: DemoResult) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for header in ("round", "planned with a, b", "planned waste", "real waste", "devices full"):
        table.add_column(header, justify="right", overflow="fold")
    for number, score in enumerate(outcome.rounds, start=1):
        model = score.model_before
        table.add_row(
            str(number),
            "a curve" if model.curve else f"{model.a:.3g}, {model.b:.3g}",
            si(score.planned_waste_j, "J"),
            si(score.waste_j, "J"),
            f"{score.full}/{score.wanting}",
        )
    return table
