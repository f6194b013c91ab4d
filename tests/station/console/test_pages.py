import re
from dataclasses import replace
from html import escape
from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from controller import planning
from controller.formats.site.loading import load_site
from controller.model.geometry import moved
from controller.station.console.pages import plan_page, round_page
from controller.station.console.pages.drawing import Dot, Line, draw
from controller.station.console.pages.trip_marks import Box, TripRoute
from tests.support.live_console import DEVICES, MARKUP, ORIGIN, write_site


@pytest.fixture
def site(tmp_path):
    return load_site(write_site(tmp_path))


def marks(page, name):
    return page.count(f'<use href="#map-{name}"')


def test_a_plan_page_shows_every_device_stop_and_itinerary(site):
    page = plan_page(site, planning.plan(site))
    assert [marks(page, name) for name in ("planned", "unserved", "shared", "stop")] == [6, 1, 1, 4]
    assert re.findall(r'class="trip" style="color: var\(--trip-(\d)', page) == ["0", "1"]
    assert page.count('class="trip-name"') == 2 and page.count('<path class="line"') == 1
    assert "15 m away; range is 4 m" in page
    assert all(escape(name) in page for name in DEVICES)
    assert MARKUP not in page


def test_a_plan_that_serves_nothing_still_has_a_page(site):
    site = replace(site, range_m=0.01)
    assert marks(plan_page(site, planning.plan(site)), "unserved") == len(DEVICES)


def test_a_round_page_shows_what_became_of_every_device(after_a_round):
    history = after_a_round.simulation.history
    page = round_page(history, history.round(1))
    assert [marks(page, name) for name in ("charged", "unserved", "shared")] == [6, 1, 1]
    assert "in force afterwards" in page
    assert MARKUP not in page


def test_a_round_that_has_no_trip_yet_has_a_page(live):
    live.call(lambda: live.simulation.station.running.pause())
    history = live.simulation.history
    assert "still under way" in round_page(
        history, history.round(live.call(live.simulation.dispatch))
    )


def test_a_device_far_away_is_counted_and_does_not_shrink_the_map():
    line = Line("lane", (ORIGIN, moved(ORIGIN, 100, 0)))
    drawing = draw([line], [Dot("typo", (0.0, 0.0), "unserved")], [])
    assert (drawing.beyond, drawing.ruler_m) == (1, 10)


@given(
    origin=st.tuples(st.floats(-80, 80), st.sampled_from([-180.0, -0.0001, 17.0, 179.9999])),
    offsets_m=st.lists(st.tuples(st.floats(-5e3, 5e3), st.floats(-5e3, 5e3)), min_size=1),
)
def test_every_served_device_is_on_the_sheet_anywhere_on_earth(origin, offsets_m):
    dots = [Dot(str(n), moved(origin, *each), "planned") for n, each in enumerate(offsets_m)]
    drawing = draw([Line("post", (origin,))], dots, [])
    assert drawing.beyond == 0
    assert drawing.ruler_m <= 2000


def out_and_back(name, north_m):
    start = moved(ORIGIN, 0, north_m)
    return TripRoute(name, (start, moved(start, 100, 0), start))


def test_trips_on_one_line_lie_side_by_side_with_arrows_on_the_right_of_their_way():
    drawing = draw([], [], [], trips=[out_and_back("a", 0), out_and_back("b", 0)])
    (one, _), (other, _) = drawing.trips
    assert one.colour != other.colour and not one.label.meets(other.label)
    assert other.points[0][1] > one.points[0][1] > drawing.height / 2
    sides = {(y > drawing.height / 2, heading % 360) for _, y, heading in one.arrows}
    assert sides >= {(True, 0), (False, 180)} and not sides & {(False, 0), (True, 180)}


def test_no_name_covers_the_start_of_another_trip():
    first = out_and_back("first", 0)
    (lat, west), (_, east) = first.points[:2]
    under_name = lat, west + 0.6 * (east - west)
    second = TripRoute("second", (under_name, (lat + 1e-4, under_name[1])))
    marks = [mark for mark, _ in draw([], [], [], trips=[first, second]).trips]
    assert not marks[0].label.meets(Box(*marks[1].points[0], 22, 22))


def test_of_200_trips_those_alike_share_a_line_and_no_names_overlap():
    trips = [out_and_back(f"row{row}-{n}", 2 * row) for row in range(50) for n in range(1, 5)]
    drawing = draw([], [], [], trips=trips)
    marks = [mark for mark, _ in drawing.trips]
    assert len(marks) == 50 and marks[1].name == "row1-1 +3" and all(m.arrows for m in marks)
    assert drawing.trip_colours[::4] == [mark.colour for mark in marks]
    labels = [mark.label for mark in marks if mark.label]
    assert len(labels) >= 20 and not any(a.meets(b) for a, b in combinations(labels, 2))
