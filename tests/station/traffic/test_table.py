"""The reservation table and its releases, on vehicles that drive at random paces."""

import itertools
import math
import random
from dataclasses import dataclass, replace

import pytest

from controller.station.traffic.releases import Pace, Wait, next_release
from controller.station.traffic.table import Reservation, ReservationTable
from tests.station.traffic.layouts import LAYOUTS, crossings, home_on_the_depot, route

SEPARATION_M = 2.0
STEADY = Pace(1.0, ())


def parked(*place_m):
    return Reservation(route(place_m), stays=True)


def table_of(**reservations):
    table = ReservationTable(SEPARATION_M)
    for name, each in reservations.items():
        table.put(name, each)
    return table


def release(table, name, pace=STEADY, expected=(), stalled=()):
    """Asks for the next release, records it if there is one, and returns the answer."""
    answer = next_release(table, name, pace, expected, stalled)
    if not isinstance(answer, Wait):
        assert answer > table.reservations[name].to_m
        table.put(name, replace(table.reservations[name], to_m=answer))
    return answer


@dataclass
class Mover:
    """A vehicle with trips to make. One that is `whole` needs all of a route at once."""

    name: str
    paths: list
    whole: bool
    place: tuple
    pace: Pace | None = None
    along_m: float = 0.0

    def step(self, table, rng, expected):
        """Does one thing at random, and returns whether it could have done anything."""
        own = table.reservations[self.name]
        if self.pace is None:
            return bool(self.paths) and self._leave(table, rng)
        limit_m = min(own.to_m, own.route.length_m)
        asked = own.claim and (self.along_m == limit_m or rng.random() < 0.1)
        if asked and not isinstance(release(table, self.name, self.pace, expected), Wait):
            return True
        if self.along_m == limit_m and not own.claim:
            table.put(self.name, parked(*self.place))
            self.pace = None
            return True
        before_m, self.along_m = self.along_m, min(self.along_m + rng.uniform(0, 9), limit_m)
        self.place = tuple(own.route.stretch(self.along_m, self.along_m).xy[0])
        if self.along_m == limit_m or rng.random() < 0.5:
            table.advance(self.name, self.along_m)
        return self.along_m > before_m

    def ground(self, table):
        """Where it may be, which in a turn is off its line."""
        return table.reservations[self.name].route.stretch(self.along_m, self.along_m)

    def _leave(self, table, rng):
        own = Reservation(route(*self.paths[-1]), to_m=math.inf if self.whole else 0.0)
        if table.blocker_of(self.name, own, ()):
            return False
        self.paths.pop()
        table.put(self.name, own)
        stops_m = sorted(rng.uniform(0, own.route.length_m) for _ in range(rng.randrange(4)))
        self.pace = Pace(rng.uniform(0.2, 2), [(m, rng.uniform(0, 90)) for m in stops_m])
        self.along_m = 0.0
        return True


def run_until_still(layout, seed):
    """Returns the vehicles once none can do anything, and the most that were out at once."""
    rng, movers, most_out = random.Random(seed), [], 0
    for number in range(rng.randint(2, 6)):
        paths = [layout(rng, number) for _ in range(2)]
        movers.append(Mover(f"v{number}", paths, rng.random() < 0.15, paths[0][0]))
    table = table_of(**{each.name: parked(*each.place) for each in movers})
    expected = [route(*each.paths[0][1:-1]).whole for each in movers[: seed % 3]]
    stuck = set()
    while len(stuck) < len(movers):
        mover = rng.choice([each for each in movers if each.name not in stuck])
        stuck = set() if mover.step(table, rng, expected) else stuck | {mover.name}
        most_out = max(most_out, sum(each.along_m > 0 and bool(each.pace) for each in movers))
        for first, second in itertools.combinations(movers, 2):
            assert math.dist(first.place, second.place) > SEPARATION_M - 0.02, seed
        out = [each.ground(table) for each in movers if each.pace and each.along_m]
        assert not any(a.near(b, SEPARATION_M) for a, b in itertools.combinations(out, 2)), seed
    return movers, most_out


@pytest.mark.parametrize("layout", LAYOUTS)
def test_vehicles_never_meet_and_every_admitted_trip_ends(layout):
    most_out = 0
    for seed in range(6):
        movers, out = run_until_still(layout, seed)
        most_out = max(most_out, out)
        assert not [each.name for each in movers if each.pace], f"deadlock with seed {seed}"
        if layout not in (crossings, home_on_the_depot):  # where homes lie on others' routes
            assert not any(each.paths for each in movers), seed
    assert most_out > 1


def test_a_vehicle_that_is_alone_gets_its_whole_route():
    table = table_of(a=Reservation(route((0, 0), (900, 0), (0, 0)), to_m=0), b=parked(0, 5))
    assert release(table, "a") == math.inf


def test_private_ground_is_released_at_once_up_to_the_next_shared_stretch():
    table = table_of(a=Reservation(route((0, 0), (900, 0)), to_m=0))
    crossing = route((500, -50), (500, 50)).whole
    assert release(table, "a", expected=[crossing]) == pytest.approx(495, abs=0.1)


def test_shared_ground_is_released_as_far_as_a_long_stop():
    line = route((0, 0), (900, 0))
    table = table_of(a=Reservation(line, to_m=0))
    to_m = release(table, "a", Pace(1.0, [(10, 5), (20, 300)]), expected=[line.whole])
    assert 20 < to_m < 20.1


def test_nobody_enters_a_lane_that_another_is_coming_down():
    table = table_of(
        up=Reservation(route((-20, 0), (0, 0), (0, 200), (-20, 200)), to_m=0),
        down=Reservation(route((20, 200), (0, 200), (0, 0), (20, 0)), from_m=50, to_m=60),
    )
    assert release(table, "up") == pytest.approx(15, abs=0.1)
    assert release(table, "up") == Wait("down")


def test_a_trip_is_refused_past_a_parked_vehicle_or_behind_a_stalled_one():
    trip = Reservation(route((0, 0), (100, 0)), to_m=0)
    assert table_of(b=parked(50, 1.9)).blocker_of("a", trip, ()) == "b"
    assert table_of(b=parked(50, 2.1)).blocker_of("a", trip, ()) is None
    table = table_of(b=Reservation(route((50, -9), (50, 90)), to_m=9))
    assert [table.blocker_of("a", trip, stalled) for stalled in ((), ["b"])] == [None, "b"]


def test_vehicles_parked_too_close_may_leave_if_they_come_no_closer():
    table = table_of(b=parked(1, 0))
    assert table.blocker_of("a", Reservation(route((0, 0), (0, 50)), to_m=0), ()) is None
    assert table.blocker_of("a", Reservation(route((0, 0), (9, 9)), to_m=0), ()) == "b"


def test_a_drone_keeps_others_out_of_the_air_that_it_may_cross_on_its_way_home():
    ring = Reservation(route((0, 0), (0, 100), (100, 100), (100, 0), (0, 0)), flies=True)
    inside = Reservation(route((40, 40), (60, 60), (40, 40)))
    table = table_of(a=ring)
    table.advance("a", 390)
    assert table.blocker_of("b", inside, ()) is None
    assert table.blocker_of("b", replace(inside, flies=True), ()) == "a"
    assert table.blocker_of("b", Reservation(route((-9, 50), (9, 50))), ()) == "a"
