"""The reservation table: what each vehicle holds, and which must go before which.

As in openTCS, a vehicle *claims* its whole route, *holds* the stretch that has been released to it,
and frees that as it passes. Its *halt* is where it will stand once it has driven all that it holds.
A parked vehicle holds its place and claims nothing.

**Turns.** Where a route doubles back, the room to turn is part of every stretch, claim and halt
that overlaps the turn. So a stretch still lies within any longer one, and a halt within its
stretch, which is all that the rules below need. A trip may also end anywhere, and the way home
begins with a turn. So a rover's swing is added to the distance from every stretch and stranded
vehicle, but not from a parking place that a person chose, which would block the trip for ever.

**Fixes' errors.** A vehicle steers by its fix, so it is off its line by that fix's error. Each
distance is widened by what two vehicles' errors could take from it, except that from a home, which
no wait would move. A trip's error is raised only if the order below stays free of cycles.

**No collision.** A stretch is released only if it is clear of all that the others hold, and a
vehicle never leaves what it holds.

**No deadlock.** B must go before A if B's halt blocks A's claim, or if the end of A's route, where
A will park, blocks B's claim. Two rules keep this order free of cycles:

1. A trip is admitted only if it closes no cycle, and no vehicle that will stay where it is must go
   before it.
2. A release never ends in the way of a vehicle that must go before this one, directly or through
   others. A release shortens a claim, which only removes pairs from the order, and moves a halt,
   which only puts this vehicle before others. That closes a cycle only if one is before it too.

Suppose that all wait. Each has driven what it holds, so it holds only its halt. With no cycle, some
vehicle with a claim has none before it. No halt blocks its claim and its end blocks nobody, so the
rest of its route can be released: it need not wait. This is the banker's algorithm, with a route as
the greatest demand. It assumes that vehicles drive what they are given. One that dies or is moved
by hand can block others until a person clears it.
"""

import math
from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from controller.model.separation import SWING_M, fix_margin_m, moving_margin_m
from controller.station.traffic.shapes import FlatRoute, Obstacle, Shape

_NO_CLOSER_M = 0.05  # keeps rounding from blocking a vehicle at its own start


@dataclass(frozen=True)
class Reservation:
    """One vehicle's route, of which it holds the stretch from `from_m` to `to_m`.

    `to_m` is infinite once the whole route is released.
    """

    route: FlatRoute
    from_m: float = 0.0
    to_m: float = math.inf
    stays: bool = False
    """It has no trip, so it may be anywhere on what it holds, and frees none of it."""
    flies: bool = False
    """It may return from any point in a straight line, so other drones keep out of its hull."""
    stray: Shape | None = None
    """Where it is seen, if that is off what it holds."""
    stranded: bool = False
    """Its route starts where a trip that ended early left it."""
    displaced: bool = False
    """Its route starts away from its home, whoever left it there."""
    error_m: float = 0.0
    """The standard error of its fix, on each axis."""

    @cached_property
    def held(self) -> list[Shape]:
        if self.stays or (self.from_m, self.to_m) == (0.0, math.inf):
            return self._and_stray(self.route.whole)
        return self._and_stray(self._stretch(self.from_m, self.to_m))

    @cached_property
    def halt(self) -> list[Shape]:
        return self.held if self.stays else self._and_stray(self._stretch(self.to_m, self.to_m))

    @cached_property
    def claim(self) -> Shape | None:
        if self.to_m == math.inf:
            return None
        return self.route.stretch(self.to_m, math.inf) if self.to_m else self.route.whole

    @cached_property
    def airspace(self) -> Shape:
        return Shape(self.route.whole.xy, filled=True)

    def moved_on(self, from_m: float) -> "Reservation":
        """The same, with all before `from_m` freed. It keeps the claim, which is slow to index."""
        moved = replace(self, from_m=from_m)
        vars(moved).update(claim=self.claim, halt=self.halt)
        return moved

    def _stretch(self, from_m: float, to_m: float) -> Shape:
        if to_m == 0:
            return self.route.start
        return self.route.end if from_m == math.inf else self.route.stretch(from_m, to_m)

    def _and_stray(self, shape: Shape) -> list[Shape]:
        return [shape, self.stray] if self.stray else [shape]


class ReservationTable:
    """Every self-driving vehicle's reservation, by its name, and the order among them."""

    def __init__(self, separation_m: float) -> None:
        self.separation_m = separation_m
        self._turning_m = separation_m + SWING_M
        self._reservations: dict[str, Reservation] = {}
        self._before: dict[str, set[str]] = {}

    @property
    def reservations(self) -> Mapping[str, Reservation]:
        return self._reservations

    def put(self, name: str, own: Reservation) -> None:
        """Record a reservation as it is. `blocker_of` and `releases` say which are safe to make."""
        self.remove(name)
        self._before[name] = set(self._directly_before(name, own))
        for other in self._directly_after(name, own):
            self._before[other].add(name)
        self._reservations[name] = own

    def remove(self, name: str) -> None:
        if self._reservations.pop(name, None):
            del self._before[name]
            for before in self._before.values():
                before.discard(name)

    def widen(self, name: str, error_m: float) -> bool:
        """Allow for a trip's fix having worsened, unless that could deadlock. Says if it did."""
        own = self._reservations[name]
        self.put(name, replace(own, error_m=error_m))
        closes_cycle = any(name in self._before[each] for each in self.predecessors(name))
        if closes_cycle:
            self.put(name, own)
        return not closes_cycle

    def advance(self, name: str, along_m: float) -> None:
        """Free what a vehicle has passed. A drone keeps its route until it has landed."""
        own = self._reservations[name]
        if own.from_m < min(along_m, own.to_m) and not own.flies:
            self._reservations[name] = own.moved_on(min(along_m, own.to_m))

    def blocker_of(self, name: str, own: Reservation, stalled: Container[str]) -> str | None:
        """The vehicle that keeps a new trip from being admitted, or None if it can be.

        `own` holds either its start or its whole route. `stalled` are the vehicles that are not
        expected to move, behind which no more should queue.
        """
        if own.claim is None:
            return self._blocker_of_whole(name, own, stalled)
        before = self._with_predecessors(self._directly_before(name, own), name)
        staying = (each for each in before if each in stalled or not self._reservations[each].claim)
        after = self._directly_after(name, own)
        return next(staying, None) or next((each for each in after if each in before), None)

    def predecessors(self, name: str) -> list[str]:
        """The vehicles that must go before this one, the nearest in the order first."""
        return list(self._with_predecessors(sorted(self._before[name]), name))

    def held_near(self, name: str, own: Reservation, part: Shape) -> Iterator[tuple[str, Obstacle]]:
        """What other vehicles hold that may block a part of this one's route, with their names."""
        for other, theirs in self._others(name):
            for shape in theirs.held:
                if shape.boxes_near(part, self.apart_m(own, theirs)):
                    yield other, self._obstacle(shape, own, theirs)

    def holders(self, name: str, own: Reservation, part: Shape) -> Iterator[str]:
        """The other vehicles that hold something in the way of a part of this one's route."""
        return (other for other, held in self.held_near(name, own, part) if held.blocks(part))

    def heading_for(self, name: str, place: Shape, doubt_m: float) -> list[str]:
        """The vehicles on trips that hold ground too near the place where this one has been seen.

        `doubt_m` is how much nearer it may seem than it is.
        """
        endangered = []
        for other, theirs in self._others(name):
            seen = self._parking_place(place, theirs)
            surely = seen._replace(clearance_m=seen.clearance_m - doubt_m)
            if not theirs.stays and surely.blocks(theirs.held[0]):
                endangered.append(other)
        return endangered

    def apart_m(self, first: Reservation, second: Reservation) -> float:
        """How far two vehicles' stretches must be from each other."""
        margin_m = moving_margin_m(both_fly=first.flies and second.flies)
        return self.separation_m + margin_m + fix_margin_m(first.error_m, second.error_m)

    def homes_too_near(self, name: str, own: Reservation) -> Iterator[tuple[str, float]]:
        """The vehicles that park nearer to this route than the fixes' errors allow, and that limit.

        No wait would mend that, so it blocks nothing.
        """
        for other, theirs in self._others(name):
            margin_m = fix_margin_m(own.error_m, theirs.error_m)
            least_m, away = self.separation_m + margin_m, theirs.stays and theirs.displaced
            if margin_m and not away and own.route.whole.near(theirs.route.end, least_m):
                yield other, least_m

    def claims(self, own: Reservation, names: Iterable[str]) -> list[Obstacle]:
        """What a vehicle that halts on its route must keep clear of, to let these others pass."""
        others = (self._reservations[name] for name in names)
        return [Obstacle(each.claim, self.apart_m(own, each)) for each in others if each.claim]

    def room_to_turn(self, own: Reservation, ahead: Iterable[Obstacle]) -> list[Obstacle]:
        """What a vehicle that waits behind these must keep clear of, in case it is called back."""
        blocking = (each for each in ahead if own.claim and each.blocks(own.claim))
        room_m = self.separation_m + moving_margin_m(both_fly=False)
        return [Obstacle(each.shape, room_m, blocks_turns=False) for each in blocking]

    def blocked_by_end_of(self, name: str, own: Reservation) -> str | None:
        """A vehicle that has yet to pass the place where this one will park."""
        others = self._others(name)
        return next((n for n, theirs in others if self._end_blocks(own, theirs)), None)

    def _blocker_of_whole(self, name: str, own: Reservation, stalled: Container[str]) -> str | None:
        blockers = [*self.holders(name, own, own.route.whole)]
        blockers += [
            other
            for other, theirs in self._others(name)
            if own.flies and theirs.flies
            if own.airspace.near(theirs.airspace, self.apart_m(own, theirs))
        ]
        staying_first = min(blockers, key=lambda other: other not in stalled, default=None)
        return staying_first or self.blocked_by_end_of(name, own)

    def _directly_before(self, name: str, own: Reservation) -> Iterator[str]:
        return (n for n, theirs in self._ordered(name, own) if self._goes_first(theirs, own))

    def _directly_after(self, name: str, own: Reservation) -> Iterator[str]:
        return (n for n, theirs in self._ordered(name, own) if self._goes_first(own, theirs))

    def _ordered(self, name: str, own: Reservation) -> Iterator[tuple[str, Reservation]]:
        """The vehicles that may have to go before or after this one. Two parked ones never do."""
        return (other for other in self._others(name) if own.claim or other[1].claim)

    def _goes_first(self, first: Reservation, second: Reservation) -> bool:
        return self._halt_blocks(first, second) or self._end_blocks(second, first)

    def _with_predecessors(self, names: Iterable[str], without: str) -> dict[str, None]:
        """These vehicles and all that must go before them, in the order in which they are found."""
        found = dict.fromkeys(names)
        queue = list(found)
        for name in queue:
            fresh = sorted(self._before[name].difference(found, [without]))
            found.update(dict.fromkeys(fresh))
            queue += fresh
        return found

    def _halt_blocks(self, owner: Reservation, other: Reservation) -> bool:
        claim = other.claim
        return claim is not None and any(
            shape.boxes_near(claim, self.apart_m(owner, other))
            and self._obstacle(shape, other, owner).blocks(claim)
            for shape in owner.halt
        )

    def _end_blocks(self, owner: Reservation, other: Reservation) -> bool:
        end, claim = owner.route.end, other.claim
        if claim is None or not end.boxes_near(claim, self.separation_m):
            return False
        return self._parking_place(end, other).blocks(claim)

    def _obstacle(self, shape: Shape, own: Reservation, owner: Reservation) -> Obstacle:
        """A shape of the `owner`'s, as another vehicle's route must treat it.

        One that starts near a standing vehicle may leave if it comes no closer. From a stranded
        one, it must also have room to turn.
        """
        if len(shape.xy) > 1:
            return Obstacle(shape, self.apart_m(own, owner))
        at_start, margin_m = shape is owner.route.start, fix_margin_m(own.error_m, owner.error_m)
        if at_start and owner.stranded:
            leaving_m = max(_parked_m(shape, own), 0.0 if own.flies else self._turning_m)
            return Obstacle(shape, min(self._turning_m + margin_m, leaving_m), blocks_turns=False)
        away = shape is owner.stray or (at_start and owner.displaced)
        return self._parking_place(shape, own, margin_m if away else 0.0)

    def _parking_place(self, place: Shape, own: Reservation, margin_m: float = 0.0) -> Obstacle:
        """A vehicle that is parked within the set distance may leave, if it comes no closer."""
        least_m = min(self.separation_m + margin_m, _parked_m(place, own))
        return Obstacle(place, least_m, blocks_turns=False)

    def _others(self, name: str) -> Iterator[tuple[str, Reservation]]:
        return (other for other in self._reservations.items() if other[0] != name)


def _parked_m(place: Shape, own: Reservation) -> float:
    return place.start_to_start_m(own.route.start) - _NO_CLOSER_M
