"""`chargefleet calibrate`: fit a and b to a table of readings, or to the ledger."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Any

import typer
from msgspec.structs import asdict

from controller.calibration import Fit, Reading, Review, review, timed_yield
from controller.calibration.records import ErrorKind
from controller.cli.output import JsonOption, show_result
from controller.cli.output_files import check_output_file, protect_inputs
from controller.cli.read_flags import with_read_flags
from controller.formats.extract.readings import read_readings
from controller.formats.files.sqlite import is_database
from controller.formats.files.writing import write_atomically
from controller.formats.source import ReadOptions
from controller.model.curve import CurvePoints
from controller.model.errors import InputError
from controller.model.power import PowerModel
from controller.model.text import clean_name, counted, some
from controller.station.ledger.database import ledger_of
from controller.station.queries.history import History

_PLOT_TYPES = (".png", ".svg", ".pdf")
_MAX_CLASSES = 50
_POINTS_IN_LINE = 4
_MAX_FLAG_VALUE = 1e15


@dataclass(frozen=True)
class _FitInput:
    """The readings to fit, and what their table, their ledger or the flags say about them."""

    readings: Sequence[Reading]
    models: Mapping[str, PowerModel] = field(default_factory=dict)
    """The models to compare the fit with, by hardware class."""
    floor_w: float = 0.0
    lines: Sequence[int] = ()
    """The line number of each reading, if they came from a table."""
    notes: Sequence[str] = ()


@with_read_flags("encoding", "decimal", "sheet", "skip_bad_rows")
def calibrate(
    path: Annotated[
        Path, typer.Argument(metavar="FILE", help="A table of readings, a ledger, or a site file.")
    ],
    a: Annotated[
        float | None,
        typer.Option(
            "--a",
            metavar="A",
            help="The old a in m², to compare with; it needs --b. A ledger gives its own.",
        ),
    ] = None,
    b: Annotated[
        float | None,
        typer.Option(
            "--b",
            metavar="B",
            help="The old b in metres. It is held if the readings can't tell b, and may be given "
            "alone for that.",
        ),
    ] = None,
    floor_w: Annotated[
        float | None,
        typer.Option(
            metavar="WATTS",
            help="The least power that the receiver can measure. A ledger gives the site's.",
        ),
    ] = None,
    distance_error_m: Annotated[
        float,
        typer.Option(
            metavar="METRES",
            help="The error of a distance (1 σ), for rows of a table that give none.",
        ),
    ] = 0.0,
    error_kind: Annotated[
        ErrorKind,
        typer.Option(
            help="How a table's distances err. added: noise on the true distance. gps: from a "
            "vehicle that steers by GPS. lane: from one that is held to its lane."
        ),
    ] = "added",
    plot: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            callback=check_output_file,
            help="Draw the readings and curves as PNG, SVG or PDF, with a panel for each hardware "
            "class.",
        ),
    ] = None,
    json_to: JsonOption = None,
    *,
    options: ReadOptions,
) -> None:
    """Fit the power law's a and b, and a curve if the law doesn't fit.

    The law is: received power = a × sent power / (distance + b)². A site and its ledger are not
    changed.

    chargefleet calibrate readings.csv --a 0.5 --b 1 --floor-w 0.3 --plot fit.png
    chargefleet calibrate site.toml
    """
    _check_flags(a, b, floor_w, distance_error_m, plot)
    protect_inputs([path], json_to)
    ledger = ledger_of(path)
    if ledger != path or is_database(path):
        data = _from_ledger(History(ledger))
    else:
        data = _from_table(path, options, distance_error_m, error_kind)
    data = _with_flags(data, a, b, floor_w)
    found = _review(path, data)
    fits = {name: verdict.fit for name, verdict in found.verdicts.items() if verdict.fit}
    old = data.models if a is not None or b is None else {}
    if plot is not None:
        from controller.calibration.plot import draw  # matplotlib takes a second to load

        kind = plot.suffix[1:].lower()
        picture = draw(fits, data.readings, old=old, floor_w=data.floor_w, file_type=kind)
        write_atomically(plot, picture)
    show_result(_text_lines(found, data, old), _json_result(fits, found, data), json_to)


def _check_flags(
    a: float | None, b: float | None, floor_w: float | None, error_m: float, plot: Path | None
) -> None:
    numbers = {"--a": a, "--b": b, "--floor-w": floor_w, "--distance-error-m": error_m}
    for flag, value in numbers.items():
        if value is not None and not 0 <= value <= _MAX_FLAG_VALUE:
            raise InputError(flag, f"must be from 0 to {_MAX_FLAG_VALUE:g}, not {value:g}")
    if a is not None and (a == 0 or b is None):
        raise InputError("--a", "must be above 0, and needs --b")
    if plot is not None and plot.suffix.lower() not in _PLOT_TYPES:
        raise InputError(plot, f"a plot's name must end in one of {some(_PLOT_TYPES)}")


def _from_ledger(history: History) -> _FitInput:
    return _FitInput(history.readings(), history.model().constants, history.station().floor_w)


def _from_table(path: Path, options: ReadOptions, error_m: float, kind: ErrorKind) -> _FitInput:
    table = read_readings(path, options)
    readings = [
        Reading(
            row.distance_m,
            row.tx_power_w,
            row.rx_power_w,
            error_m if row.distance_error_m is None else row.distance_error_m,
            kind,
            place=row.stop,
            device=row.device,
            transmitter=row.transmitter,
            hardware=row.hardware,
        )
        for row in table.rows
    ]
    return _FitInput(readings, lines=[row.line for row in table.rows], notes=table.notes)


def _with_flags(
    data: _FitInput, a: float | None, b: float | None, floor_w: float | None
) -> _FitInput:
    """Let `--a`, `--b` and `--floor-w` replace what the ledger says."""
    if b is not None:
        classes = {reading.hardware for reading in data.readings}
        data = replace(data, models=dict.fromkeys(classes, PowerModel(a or 1.0, b)))
    return data if floor_w is None else replace(data, floor_w=floor_w)


def _review(path: Path, data: _FitInput) -> Review:
    """Fit each hardware class. Raises `InputError` if none can be fitted."""
    if len({reading.hardware for reading in data.readings}) > _MAX_CLASSES:
        raise InputError(path, f"names more than {_MAX_CLASSES} hardware classes")
    found = review(data.models, data.readings, floor_w=data.floor_w)
    if not any(verdict.fit for verdict in found.verdicts.values()):
        reasons = (verdict.reason for verdict in found.verdicts.values())
        raise InputError(path, next(reasons, "holds no readings yet"))
    return found


def _json_result(fits: Mapping[str, Fit], found: Review, data: _FitInput) -> dict[str, Any]:
    """The JSON, whose top level is the fit of the default class, or else of the largest."""
    main = max(fits, key=lambda name: (name == "", fits[name].readings))
    aside = sorted(index for fit in fits.values() for index in fit.set_aside)
    return asdict(fits[main]) | {
        "warnings": [*fits[main].warnings, *_weak_unit_warnings(found)],
        "hardware": main,
        "classes": fits,
        "weak_devices": found.weak_devices,
        "weak_transmitters": found.weak_transmitters,
        "set_aside_lines": [data.lines[index] for index in aside if data.lines],
    }


def _text_lines(found: Review, data: _FitInput, old: Mapping[str, PowerModel]) -> Iterator[str]:
    yield from (f"note: {clean_name(note)}" for note in data.notes)
    for number, (name, verdict) in enumerate(found.verdicts.items()):
        if number:
            yield ""
        if name or len(found.verdicts) > 1:
            yield f"hardware   {clean_name(name) or '(default)'}"
        if verdict.fit is None:
            yield f"warning: {verdict.reason}"
            continue
        yield from _fit_lines(verdict.fit, data.lines)
        if model := old.get(name):
            yield f"old model  {model}; {verdict.reason}"
        yield from (f"warning: {warning}" for warning in verdict.fit.warnings)
    yield from (f"warning: {weakness}" for weakness in _weak_unit_warnings(found))


def _fit_lines(fit: Fit, lines: Sequence[int]) -> Iterator[str]:
    near_m, far_m = fit.span_m
    yield f"a          {fit.a:.4g} m²  {_interval(fit.a_interval)}"
    yield f"b          {fit.b:.4g} m  {'(held)' if fit.b_held else _interval(fit.b_interval)}"
    yield f"shape      {_shape_in_words(fit)}"
    yield f"spread     {fit.spread_db:.2f} dB"
    censored = f", {fit.below_floor:,} below the floor" if fit.below_floor else ""
    places = counted(fit.places, "place")
    yield f"readings   {fit.readings:,} at {places} from {near_m:.3g} to {far_m:.3g} m{censored}"
    which = f", on lines {some(lines[i] for i in fit.set_aside)}" if lines and fit.set_aside else ""
    yield f"set aside  {len(fit.set_aside):,}{which}"
    if fit.distance_error_m and fit.error_kind != "added":
        shares = (f"{timed_yield(fit, d):.0%} at {d:.3g} m" for d in (near_m, far_m))
        yield f"timed stop delivers on average {' and '.join(shares)}"
    if fit.device_gains:
        yield f"own times  {counted(len(fit.device_gains), 'device')}, steadily off the model"
    if fit.shape == "curve":
        yield from _curve_as_toml(fit.curve)


def _shape_in_words(fit: Fit) -> str:
    used = "a measured curve" if fit.shape == "curve" else "the law"
    if fit.law_miss_db is None:
        return f"{used}; too few distances to try a curve"
    misses = f"{fit.law_miss_db:.2f} dB for the law, {fit.curve_miss_db:.2f} dB for a curve"
    return f"{used}; held-out error {misses}"


def _curve_as_toml(curve: CurvePoints) -> Iterator[str]:
    yield "curve = [  # for the site's [model]: distance_m, received ÷ sent"
    points = [f"[{distance_m:.6g}, {efficiency:.5g}]," for distance_m, efficiency in curve]
    for start in range(0, len(points), _POINTS_IN_LINE):
        yield "  " + " ".join(points[start : start + _POINTS_IN_LINE])
    yield "]"


def _interval(ends: tuple[float, float]) -> str:
    return f"(95%: {ends[0]:.4g} to {ends[1]:.4g})"


def _weak_unit_warnings(found: Review) -> Iterator[str]:
    """A warning for the transmitters, and one for the devices, that are weaker than the rest."""
    for kind, gains in (("transmitter", found.weak_transmitters), ("device", found.weak_devices)):
        if gains:
            named = (
                f"{name[:40]} ({10 * math.log10(gain):.1f} dB)" for name, gain in gains.items()
            )
            yield f"{counted(len(gains), f'weak {kind}')}, kept from bending the fit: {some(named)}"
