"""Makes do with fewer stops, where what a stop-and-go costs or the shortest stop calls for it."""

from collections import Counter, defaultdict
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.sparse import block_array, csr_array, diags_array, eye_array

from controller.planning.arrays import Floats, Ints
from controller.planning.fleet import Fleet
from controller.planning.sharing.durations import SHORT, SPARE
from controller.planning.sharing.linear import Blocks, Linear, one_each
from controller.planning.sharing.spots import Spots
from controller.planning.solver.record import Budget

_TOKEN_COST = 0.01  # of a typical stop's energy: even a free stop isn't worth making for less
_LEAST_GAIN = 1e-5
_PARTNERS = 3
_GROUP_STOPS = 6
_GROUP_SPOTS = 60
_GROUP_NODES = 100

Stops = dict[int, float]
"""The duration at each spot that is used."""


class Thinning:
    """Replaces a few stops at a time by cheaper ones. No device loses, and no trip is added."""

    def __init__(self, spots: Spots, fleet: Fleet, duration_s: Floats) -> None:
        self._spots, self._fleet = spots, fleet
        used = np.flatnonzero(duration_s)
        itinerary = spots.itinerary[used]
        lasting_s = np.maximum(duration_s[used], fleet.min_stop_s[itinerary])
        token_j = _TOKEN_COST * np.median(lasting_s * fleet.standing_w[itinerary])
        self._stop_j = np.maximum(fleet.stop_j, token_j)
        self._stops: Stops = {}
        self._rates: defaultdict[int, dict[int, float]] = defaultdict(dict)
        """For each device, how fast each stop that reaches it fills it."""
        self._filled = np.zeros(len(spots.devices))
        self._room_s = np.zeros(len(fleet))
        self._make(dict(zip(used.tolist(), lasting_s.tolist(), strict=True)))
        capacity_s = fleet.capacity_s.clip(min=1e-12)
        self._room_s += np.ceil(-self._room_s / capacity_s - 1e-9) * capacity_s * (1 - SPARE)

    @property
    def duration_s(self) -> Floats:
        """For every spot, lengthened by the hair that rounding may have left a device short."""
        duration_s = np.zeros(len(self._spots))
        duration_s[list(self._stops)] = list(self._stops.values())
        filled = self._spots.filled(duration_s)
        return duration_s / float(filled[filled > 1 - SPARE].min(initial=1.0))

    def merge(self, budget: Budget) -> None:
        """Drops or moves single stops, and makes one of two, until that gains no more."""
        waiting = set(self._stops)
        while waiting:
            shortest_first = sorted(waiting & self._stops.keys(), key=self._stops.__getitem__)
            waiting = set()
            for spot in shortest_first:
                if spot in self._stops and not budget.spent and self._improve(spot):
                    waiting.update([spot, *self._neighbours(spot)])

    def regroup(self, budget: Budget) -> None:
        """Solves each handful of neighbouring stops anew, as an integer program."""
        done: set[int] = set()
        for spot in sorted(self._stops, key=self._stops.__getitem__):
            if spot in done or spot not in self._stops or budget.spent:
                continue
            group = [spot]
            for member in group:
                others = [other for other in self._neighbours(member) if other not in group]
                group += others[: _GROUP_STOPS - len(group)]
            done.update(group)
            if len(group) > 1:
                self._replace(group, partial(self._best_few, group, budget))

    def _improve(self, spot: int) -> bool:
        groups = [[spot], *([spot, other] for other in self._neighbours(spot)[:_PARTNERS])]
        return self._replace([spot], self._longer_others) or any(
            self._replace(group, self._best_one) for group in groups
        )

    def _neighbours(self, spot: int) -> list[int]:
        """The other stops that reach its devices, those that reach most first."""
        devices, _ = self._spots.reached(spot)
        met = Counter(other for each in devices.tolist() for other in sorted(self._rates[each]))
        return [other for other, _ in met.most_common() if other != spot]

    def _replace(self, group: list[int], propose: Callable[[Ints], Stops | None]) -> bool:
        """By what is proposed for the devices that the group would leave short, if cheaper."""
        old = self._unmake(group)
        devices = np.unique(np.concatenate([self._spots.reached(spot)[0] for spot in group]))
        needy = devices[self._filled[devices] < 1 - SHORT / 2]
        new = propose(needy) if len(needy) else {}
        if new is None or self._cost_j(new) >= self._cost_j(old) * (1 - _LEAST_GAIN):
            new = old
        self._make(new)
        return new is not old

    def _longer_others(self, needy: Ints) -> Stops | None:
        """The time to add to stops that are made anyway."""
        more: Stops = {}
        for device in needy.tolist():
            rates = self._rates[device]
            if not rates:
                return None
            gained = sum(more.get(spot, 0.0) * rate for spot, rate in rates.items())
            best, lacking = max(rates, key=rates.__getitem__), 1 - self._filled[device] - gained
            more[best] = more.get(best, 0.0) + max(lacking, 0.0) / rates[best]
        itinerary = self._spots.itinerary[list(more)]
        load_s = np.bincount(itinerary, list(more.values()))
        return more if (load_s <= self._room_s[: len(load_s)])[itinerary].all() else None

    def _best_one(self, needy: Ints) -> Stops | None:
        spot, duration_s = self._spots.filling(needy, 1 - self._filled[needy])
        fleet, itinerary = self._fleet, self._spots.itinerary[spot]
        duration_s = np.maximum(duration_s, fleet.min_stop_s[itinerary])
        cost_j = duration_s * fleet.standing_w[itinerary] + self._stop_j[itinerary]
        fitting = np.flatnonzero(duration_s + fleet.stop_s[itinerary] <= self._room_s[itinerary])
        if not len(fitting):
            return None
        best = fitting[cost_j[fitting].argmin()]
        return {int(spot[best]): float(duration_s[best])}

    def _best_few(self, group: list[int], budget: Budget, needy: Ints) -> Stops | None:
        spots = self._spots
        fill = csr_array(diags_array(1 / (1 - self._filled[needy])) @ spots.by_device[needy])
        near = np.unique(fill.indices).astype(np.int64)
        near = near[self._room_s[spots.itinerary[near]] > 0]
        near = np.union1d(group, near[:: len(near) // _GROUP_SPOTS + 1])
        fill = csr_array(fill[:, near])
        longest_s = np.ones(len(near)) * self._fleet.min_stop_s[spots.itinerary[near]]
        np.maximum.at(longest_s, fill.indices, 1 / fill.data)
        program = self._program(near, fill, longest_s.clip(min=1e-9))
        start = np.isin(near, group).astype(np.float64)
        values, _ = program.branch(len(near), budget, start=start, nodes=_GROUP_NODES)
        if values is None:
            return None
        is_used, share = values.reshape(2, -1)
        duration_s = np.maximum(share * longest_s, self._fleet.min_stop_s[spots.itinerary[near]])
        duration_s[is_used < 0.5] = 0.0
        if (fill @ duration_s).min() < 1 - SHORT:
            return None
        return {int(near[k]): float(duration_s[k]) for k in np.flatnonzero(duration_s)}

    def _program(self, near: Ints, fill: csr_array, longest_s: Floats) -> Linear:
        """Its columns: whether each spot is used, and then for what share of its longest time."""
        itinerary = self._spots.itinerary[near]
        lines, line = np.unique(itinerary, return_inverse=True)
        fleet, count = self._fleet[itinerary], len(near)
        battery = one_each(line, len(lines), -1 / fleet.capacity_s).T
        rows: Blocks = [
            [None, fill @ diags_array(longest_s)],
            [fill.sign(), None],
            [eye_array(count), -eye_array(count)],
            [diags_array(-fleet.min_stop_s / longest_s), eye_array(count)],
            [battery @ diags_array(fleet.stop_s), battery @ diags_array(longest_s)],
        ]
        room = self._room_s[lines] / self._fleet.capacity_s[lines]
        cost_j = np.r_[self._stop_j[itinerary], fleet.standing_w * longest_s]
        return Linear(
            cost=cost_j / self._spots.typical_j,
            matrix=block_array(rows, format="csr"),
            floor=np.r_[np.ones(2 * fill.shape[0]), np.zeros(2 * count), -room],
            most=np.ones(2 * count),
        )

    def _cost_j(self, stops: Stops) -> float:
        """What making these would add."""
        cost_j = 0.0
        for spot, duration_s in stops.items():
            itinerary = self._spots.itinerary[spot]
            cost_j += self._fleet.standing_w[itinerary] * duration_s
            cost_j += 0.0 if spot in self._stops else self._stop_j[itinerary]
        return cost_j

    def _make(self, stops: Stops) -> None:
        for spot, duration_s in stops.items():
            duration_s += self._unmake([spot])[spot] if spot in self._stops else 0.0
            self._stops[spot] = duration_s
            for device, rate in self._account(spot, duration_s, 1).items():
                self._rates[device][spot] = rate

    def _unmake(self, group: list[int]) -> Stops:
        stops = {spot: self._stops.pop(spot) for spot in group}
        for spot, duration_s in stops.items():
            for device in self._account(spot, duration_s, -1):
                del self._rates[device][spot]
        return stops

    def _account(self, spot: int, duration_s: float, sign: int) -> dict[int, float]:
        devices, fill_per_s = self._spots.reached(spot)
        itinerary = self._spots.itinerary[spot]
        self._filled[devices] += sign * duration_s * fill_per_s
        self._room_s[itinerary] -= sign * (duration_s + self._fleet.stop_s[itinerary])
        return dict(zip(devices.tolist(), fill_per_s.tolist(), strict=True))
