"""What the demo says before it runs: the model, the conditions, and homes that need moving."""

import math
from collections.abc import Iterator, Sequence

from controller.model.text import clean_name, counted
from controller.simulation.demo.score import FULL
from controller.simulation.demo.story.setting import Setting, listed
from controller.station.traffic.parking import CrowdedHome, HomeMove

_LAWS = {
    "square": "has {}",
    "coil": "follows a coil's curve, which meets {} at half the range",
    "rectifier": "has {}, less a rectifier's threshold",
}
_COMPASS = "north", "north-east", "east", "south-east", "south", "south-west", "west", "north-west"
_MOST_HOMES = 12


def the_model(setting: Setting) -> str:
    """What a and b are, and whether the station's are those of the simulated world."""
    site, truth = setting.site, setting.truth
    law = (
        "Of P watts sent, a·P / (d + b)² reach a device d metres away: a sets how much arrives, "
        "and b how gently that falls off nearby."
    )
    if site.model.curve:
        start = f"{law} In place of that law, the station starts with {site.model}."
    else:
        start = f"{law} The station starts with {site.model}."
    if site.hardware:
        start += " Each hardware class has a model of its own."
    if setting.model_is_right:
        return (
            f"{start} The simulated world follows the same model, so this run can't tell whether "
            "it fits real hardware."
        )
    return (
        f"{start} That is wrong on purpose: the simulated world "
        f"{_LAWS[truth.law].format(truth.model)}, and the station has only the devices' readings "
        "to learn it from."
    )


def the_conditions(setting: Setting) -> str:
    """The errors of the simulated world, and how a stop's length is decided."""
    errors = listed(list(_errors(setting)))
    if setting.is_ideal:
        conditions = f"Conditions are ideal: {errors}. Add --field for realistic ones."
    else:
        conditions = f"Conditions: {errors}."
    if setting.is_metered:
        return f"{conditions} Stops are metered: readings decide when each ends."
    return f"{conditions} Stops are timed: the plan decides how long each lasts."


def the_terms() -> str:
    return (
        f"A device is full at {FULL:.0%} of its demand. Waste is the energy spent on moving and "
        "transmitting that meets no demand."
    )


def _errors(setting: Setting) -> Iterator[str]:
    truth, readings = setting.truth, setting.truth.readings
    stated = f" (stated as {_length(truth.stated_gps_error_m)})" * (truth.gps_understated != 1)
    yield f"{_length(truth.gps_error_m)} of GPS error{stated}"
    yield f"{truth.fading_db:g} dB of fading"
    missed = truth.missed_departures if setting.site.service_day else 0
    further = {
        f"{_length(truth.survey_error_m)} of survey error": truth.survey_error_m,
        "untuned rovers": truth.stock_rover and setting.has_rovers,
        f"a reading every {readings.interval_s:g} s": readings.interval_s,
        f"{readings.noise_db:g} dB of noise in readings": readings.noise_db,
        f"{100 * readings.missing:g}% of readings lost": readings.missing,
        f"readings {readings.scale:g} times the truth": readings.scale != 1,
        f"{100 * missed:g}% of departures missed": missed,
        "injected faults": setting.faults,
    }
    yield from (error for error, applies in further.items() if applies)


def _length(length_m: float) -> str:
    return f"{100 * length_m:.3g} cm" if length_m < 1 else f"{length_m:.3g} m"


def homes_to_move(crowded: Sequence[CrowdedHome]) -> list[str]:
    """A warning and then a line for each home, or nothing if every home has room."""
    if not crowded:
        return []
    warning = (
        f"Warning: with this GPS, a home must be {crowded[0].least_m:.1f} m from wherever another "
        "vehicle drives or parks. Otherwise the two may come too close, or block each other. "
        "Change these under [[vehicles]] in the site file:"
    )
    lines = [f"  {_home_to_move(each)}" for each in crowded[:_MOST_HOMES]]
    if more := len(crowded[_MOST_HOMES:]):
        lines.append(f"  and {counted(more, 'more home')}")
    return [warning, *lines]


def _home_to_move(home: CrowdedHome) -> str:
    shown_m = math.floor(10 * home.distance_m) / 10
    fact = f"{home.vehicle} parks {shown_m:.1f} m from the path of {home.passer}."
    if home.move is None:
        more_m = math.ceil(home.least_m - home.distance_m)
        return clean_name(f"{fact} Move its home at least {more_m} m further from there.")
    lat, lon = home.move.to
    return clean_name(f"{fact} Move it {_in_words(home.move)}, to home = [{lat:.7f}, {lon:.7f}].")


def _in_words(move: HomeMove) -> str:
    point = round(math.atan2(move.east_m, move.north_m) / math.tau * len(_COMPASS))
    return f"{math.hypot(move.east_m, move.north_m):.0f} m {_COMPASS[point]}"
