"""`chargefleet demo`: a broker, the station and simulated vehicles, all on one computer."""

import asyncio
import math
from dataclasses import replace
from pathlib import Path
from typing import Annotated, TypeVar

import msgspec
import typer

from controller.cli import demo_flags as flags
from controller.cli.demo_run import DemoOptions, run_demo
from controller.cli.invocation import own_command
from controller.cli.output import INTERRUPTED, JsonOption
from controller.cli.output_files import protect_inputs
from controller.formats.site.loading import files_of, load_site
from controller.model.errors import InputError
from controller.model.power import PowerModel
from controller.model.site import Site
from controller.simulation.demo import EXAMPLE_SITE, EXAMPLE_TRUTH
from controller.simulation.demo.batteries import with_batteries
from controller.simulation.demo.story.setting import Setting
from controller.simulation.world.truth import GroundTruth, ReadingErrors, in_the_field

_T = TypeVar("_T")


def demo(
    context: typer.Context,
    path: Annotated[
        Path | None,
        typer.Argument(metavar="SITE", help="A site file; by default, the packaged garden."),
    ] = None,
    rounds: flags.Rounds = 2,
    days: flags.Days = None,
    level_reports: flags.LevelReports = True,
    seed: flags.Seed = 0,
    field: flags.Field = False,
    true_a: flags.TrueA = None,
    true_b: flags.TrueB = None,
    true_law: flags.Law = "square",
    gps_error_m: flags.GpsError = 0.02,
    gps_understated: flags.GpsUnderstated = 1.0,
    survey_error_m: flags.SurveyError = 0.0,
    fading_db: flags.Fading = 0.05,
    stock_rover: flags.StockRover = None,
    reading_interval_s: flags.ReadingInterval = None,
    reading_noise_db: flags.ReadingNoise = 0.0,
    readings_missing: flags.ReadingsMissing = 0.0,
    reading_scale: flags.ReadingScale = 1.0,
    missed_departures: flags.MissedDepartures = None,
    metered: flags.Metered = False,
    share_stops: flags.ShareStops = None,
    faults: flags.Faults = False,
    vehicles: flags.Vehicles = None,
    speed: flags.Speed = None,
    keep_open: flags.KeepOpen = False,
    port: flags.Port = 0,
    ledger: flags.Ledger = None,
    json_to: JsonOption = None,
) -> None:
    """Plan, drive, charge and recalibrate, with the real daemons on simulated hardware.

    With no site it runs a garden whose model starts wrong on purpose. Your own site is rehearsed
    in ideal conditions, unless flags say otherwise. The exit status is 1 if the referee finds a
    promise broken.

    chargefleet demo
    chargefleet demo --speed 20 --keep-open
    chargefleet demo orchard/site.toml --field --faults
    """
    site = _with_flags(load_site(path or EXAMPLE_SITE), metered, share_stops)
    protect_inputs(files_of(path or EXAMPLE_SITE), json_to)
    if days and _was_given(context, "rounds"):
        raise InputError("--rounds", "can't be given with --days, where the station decides them")
    site = with_batteries(site, seed) if days else site
    usual = GroundTruth(site.model if path else EXAMPLE_TRUTH, gps_error_m, fading_db)
    usual = in_the_field(usual) if field else usual
    gps_error_m = gps_error_m if _was_given(context, "gps_error_m") else usual.gps_error_m
    fading_db = fading_db if _was_given(context, "fading_db") else usual.fading_db
    truth = GroundTruth(
        PowerModel(
            _check_range("--true-a", _given_or(true_a, usual.model.a), 1e-12, 1e6),
            _check_range("--true-b", _given_or(true_b, usual.model.b), 0, 1e6),
            usual.model.curve if (true_a, true_b, true_law) == (None, None, "square") else (),
        ),
        _check_range("--gps-error-m", gps_error_m, 0, 10),
        _check_range("--fading-db", fading_db, 0, 20),
        seed,
        true_law,
        _check_range("--survey-error-m", survey_error_m, 0, 100),
        _check_range("--gps-understated", gps_understated, 0.1, 1000),
        _given_or(stock_rover, usual.stock_rover),
        _reading_errors(
            _given_or(reading_interval_s, usual.readings.interval_s),
            reading_noise_db,
            readings_missing,
            reading_scale,
        ),
        missed_departures=_check_range(
            "--missed-departures", _given_or(missed_departures, usual.missed_departures), 0, 1
        ),
    )
    if ledger and ledger.exists():
        raise InputError(ledger, "exists; the demo writes only a new ledger")
    vehicles = vehicles or _buses_needed(site)
    top_speed = math.inf if speed is None else _check_range("--speed", speed, 0.1, 1e9)
    options = DemoOptions(
        rounds=rounds,
        days=days,
        reports=level_reports,
        vehicles=vehicles,
        keep_open=keep_open,
        speed=top_speed,
        port=port,
        ledger=ledger,
        json_to=json_to,
        path=path or EXAMPLE_SITE,
    )
    named = str(path) if path else None
    setting = Setting(site=site, truth=truth, faults=faults, path=named, command=own_command())
    try:
        outcome = run_demo(setting, options)
    except asyncio.CancelledError:
        raise typer.Exit(INTERRUPTED) from None
    if not outcome.kept_promises:
        raise typer.Exit(1)


def _with_flags(site: Site, metered: bool, share_stops: bool | None) -> Site:
    if metered:
        site = replace(site, charging=msgspec.structs.replace(site.charging, mode="metered"))
    return site if share_stops is None else replace(site, share_stops=share_stops)


def _buses_needed(site: Site) -> int | None:
    """As many as a timetable's plan needs, unless the site lists its own."""
    if site.service_day is None or site.vehicles:
        return None
    from controller.planning import plan  # other sites are planned only in the worker

    return plan(site).vehicles or None


def _was_given(context: typer.Context, name: str) -> bool:
    source = context.get_parameter_source(name)
    return source is not None and source.name != "DEFAULT"


def _given_or(given: _T | None, usual: _T) -> _T:
    return usual if given is None else given


def _reading_errors(
    interval_s: float, noise_db: float, missing: float, scale: float
) -> ReadingErrors:
    return ReadingErrors(
        interval_s=_check_range("--reading-interval-s", interval_s, 0, 3600),
        noise_db=_check_range("--reading-noise-db", noise_db, 0, 20),
        missing=_check_range("--readings-missing", missing, 0, 1),
        scale=_check_range("--reading-scale", scale, 1e-6, 1e6),
    )


def _check_range(flag: str, value: float, least: float, most: float) -> float:
    if not least <= value <= most:
        raise InputError(flag, f"must be from {least:g} to {most:g}, not {value:g}")
    return value
