"""What the demo says after each round: who is full, why not all, what it cost, what was learned."""

from collections import Counter
from collections.abc import Iterator, Sequence
from statistics import fmean

from controller.model.text import clean_name, counted, duration, si, some
from controller.simulation.demo.score import FULL, DeviceScore, RoundScore
from controller.simulation.demo.story.setting import Setting, listed

_NOTABLE = 0.03  # a smaller relative difference is not worth a sentence


def headline(number: int, score: RoundScore) -> str:
    """The round in a line. It counts every device that had a demand."""
    if not score.wanting:
        return f"round {number}: no device had a demand"
    counts = {"short": len(score.short), "unserved": len(score.unserved)}
    rest = "".join(f", {count:,} {name}" for name, count in counts.items() if count)
    full = f"{score.full:,} of {counted(score.wanting, 'device')} full"
    return f"round {number}: {full}{rest}, in {duration(score.duration_s)}"


def explanation(setting: Setting, score: RoundScore, earlier: Sequence[RoundScore]) -> list[str]:
    """The sentences that explain a round. Those that an earlier round has had are not repeated."""
    last = earlier[-1] if earlier else None
    sentences = [*_shortfall(setting, score)]
    if not last:
        sentences += _surplus_or_rescue(setting, score)
    if not any(_remedy(setting, each) for each in earlier):
        sentences.append(_remedy(setting, score))
    sentences.append(_cost(score, last, len(earlier)) if last else _follow_ups(score))
    if not last or _ids(last) != _ids(score):
        sentences.append(_unserved(score))
    if not last or _was_refitted(score):
        sentences.append(learned(score, score))
    if score.own_times > (last.own_times if last else 0):
        devices = counted(score.own_times, "device")
        sentences.append(f"The station now corrects the model for {devices} individually.")
    return [each for each in sentences if each]


def learned(first: RoundScore, last: RoundScore) -> str:
    """How the model has changed from before the first round to after the last."""
    if last.arriving is None:
        return "" if last.devices else "With no stop there is no reading, so nothing was learned."
    fit = f"At the latest stops, the true law gives {last.arriving:.0%} of what this predicts"
    if first.model_before != last.model:
        change = f"From the readings, the station refitted its model to {last.model}."
    elif _was_refitted(first) or _was_refitted(last):
        change = "From the readings, the station refitted the model of a hardware class."
    else:
        return f"The station kept its model. {fit}."
    before = first.arriving_before
    if before is not None and abs(last.arriving - 1) > abs(before - 1) + _NOTABLE:
        return f"{change} {fit}: a worse match than the {before:.0%} before."
    return f"{change} {fit}."


def _was_refitted(score: RoundScore) -> bool:
    return (score.model, score.arriving) != (score.model_before, score.arriving_before)


def _weak(score: RoundScore) -> list[DeviceScore]:
    """The short devices whose stops would have filled them, had the expected power arrived."""
    return [e for e in score.short if e.expected_j >= FULL * e.demand_j and not _is_misread(e)]


def _is_misread(device: DeviceScore) -> bool:
    return device.measured_j >= FULL * device.demand_j


def _model_error(share: float) -> str:
    amount, only = ("much", "only ") if share < 1 else ("little", "")
    fact = f"the true law gives {only}{share:.0%} of its prediction"
    return f"The model promised too {amount}: at these stops, {fact}."


def _overstates(score: RoundScore) -> bool:
    return score.arriving_before is not None and score.arriving_before < 1 - _NOTABLE


def _shortfall(setting: Setting, score: RoundScore) -> Iterator[str]:
    """A cause for each short device: too little power, false readings, or too little time."""
    if weak := _weak(score):
        yield _too_little_power(setting, score, weak)
    if misread := [each for each in score.short if _is_misread(each)]:
        yield f"Readings overstated what {counted(len(misread), 'short device')} received."
    named = {each.id for each in (*weak, *misread)}
    if rest := [each for each in score.short if each.id not in named]:
        reason = Counter(each.reason for each in rest).most_common(1)[0][0]
        example = next(each.id for each in rest if each.reason == reason)
        why = clean_name(f"({example}: {reason})")
        fact = f"{counted(len(rest), 'device')} had too little charging time"
        yield f"{fact} {why}." if reason else f"{fact}."


def _too_little_power(setting: Setting, score: RoundScore, weak: Sequence[DeviceScore]) -> str:
    causes = []
    if _overstates(score):
        causes.append(_model_error(score.arriving_before or 0.0))
    if setting.scatter or not causes:
        scatter = listed(setting.scatter) or "small errors in the model and in position"
        also = " also" * len(causes)
        causes.append(f"Because of {scatter}, the power at some stops{also} fell below the plan.")
    if setting.is_metered:
        stops = "Even metered stops did not make that up"
    else:
        stops = "So the timed stops ended too soon"
    share = fmean(each.true_j / each.demand_j for each in weak)
    whose = "its demand" if len(weak) == 1 else "their demand on average"
    left = f"{counted(len(weak), 'device')} at {_short_share(share)} of {whose}"
    return f"{' '.join(causes)} {stops}, leaving {left}."


def _short_share(share: float) -> str:
    """A short device's share of its demand, never rounded up to that at which it is full."""
    return f"{min(share, FULL - 0.01):.0%}"


def _surplus_or_rescue(setting: Setting, score: RoundScore) -> Iterator[str]:
    """What a wrong model did, where that was not to leave devices short."""
    share = score.arriving_before
    if share is None or abs(share - 1) <= _NOTABLE or (share < 1 and _weak(score)):
        return
    fact = _model_error(share)
    got = fmean(each.true_j / each.demand_j for each in score.devices)
    if share > 1 and got > 1 + _NOTABLE:
        yield f"{fact} Devices got {got:.0%} of their demand on average, and the excess is waste."
    elif share < 1 and not score.short:
        stops = "Metered stops" if setting.is_metered else "The stops"
        yield f"{fact} {stops} lasted long enough even so."
    else:
        yield fact


def _remedy(setting: Setting, score: RoundScore) -> str:
    """What to do about devices that scatter has left short. No refit of a and b mends that."""
    if not (setting.scatter and _weak(score)):
        return ""
    if setting.is_metered:
        remedies = ["raise stop_cap or margin under [charging]"]
    else:
        remedies = ["use metered charging (--metered)", "set a margin under [charging]"]
    remedies += ["fit RTK GPS"] * setting.has_gps_error
    return f"To fill more devices, {', or '.join(remedies)}."


def _follow_ups(score: RoundScore) -> str:
    if not score.follow_ups:
        return ""
    trips, more_j = (
        counted(score.follow_ups, "follow-up trip"),
        score.waste_j - score.planned_waste_j,
    )
    if more_j <= _NOTABLE * score.planned_waste_j:
        return f"It took {trips}."
    return f"It took {trips}, and wasted {si(more_j, 'J')} more than planned."


def _cost(score: RoundScore, last: RoundScore, last_number: int) -> str:
    """Why the waste differs from that of the round before, if it does."""
    more_j = score.waste_j - last.waste_j
    if abs(more_j) <= _NOTABLE * last.waste_j:
        return ""
    sign, word = (1, "more") if more_j > 0 else (-1, "less")
    change = f"It wasted {si(abs(more_j), 'J')} {word} than round {last_number}"
    moving_j = score.move_j - last.move_j
    if sign * moving_j > abs(more_j) / 2:
        trips = f": {counted(score.trips, 'trip')} against {last.trips:,}"
        cause = f"mostly in moving{trips * (sign * (score.trips - last.trips) > 0)}"
    elif _refit_explains(score, last, sign):
        cause = f"as the refitted model asks for {'longer' if sign > 0 else 'shorter'} stops"
    else:
        cause = "mostly in transmitting"
    sentence = f"{change}, {cause}."
    if sign > 0 and len(score.short) < len(last.short):
        return f"{sentence} Round {last_number} cost less, but left more devices short."
    if sign < 0 and len(score.short) > len(last.short):
        return f"{sentence} But it left more devices short."
    return sentence


def _refit_explains(score: RoundScore, last: RoundScore, sign: int) -> bool:
    """Whether the last refit moved the planned waste, and so the true one, the way that it went."""
    if not (last.arriving and last.arriving_before):
        return False
    weaker = sign * (last.arriving / last.arriving_before - 1) > _NOTABLE
    planned_j, more_j = score.planned_waste_j - last.planned_waste_j, score.waste_j - last.waste_j
    return (
        weaker
        and planned_j / more_j > 0.5
        and sign * (score.transmitted_j - last.transmitted_j) > 0
    )


def _ids(score: RoundScore) -> list[str]:
    return [each.id for each in score.unserved]


def _unserved(score: RoundScore) -> str:
    if not score.unserved:
        return ""
    first = score.unserved[0]
    whose = f"{first.id}: " * (len(score.unserved) > 1)
    reason = clean_name(f"({whose}{first.reason})")
    return f"No trip serves {some(_ids(score), 3)}{f' {reason}' * bool(first.reason)}."
