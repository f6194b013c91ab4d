import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod

from controller.model.geometry import distance_m, distances_along_m, encloses, moved, offset_m

places = st.tuples(st.floats(-80, 80), st.floats(-180, 180) | st.sampled_from([-180, 179.9999]))
steps_m = st.floats(-700, 700)


@given(places, steps_m, steps_m)
def test_a_kilometre_agrees_with_the_geodesic_to_a_millimetre(origin, east_m, north_m):
    point = moved(origin, east_m, north_m)
    geodesic_m = Geod(ellps="WGS84").inv(origin[1], origin[0], point[1], point[0])[2]
    assert distance_m(origin, point) == pytest.approx(geodesic_m, abs=1e-3)
    assert offset_m(origin, point) == pytest.approx((east_m, north_m), abs=1e-3)
    assert abs(point[1]) <= 180


def test_distances_along_a_line_add_up():
    corner = moved((60, 10), 30, 0)
    line = [(60, 10), corner, corner, moved(corner, 0, 40)]
    assert distances_along_m(line) == pytest.approx([0, 30, 30, 70], abs=1e-6)


@given(places, st.floats(-20, 20), st.floats(-20, 20))
def test_a_diamond_encloses_just_the_points_within_it(centre, east_m, north_m):
    ring = [moved(centre, *step) for step in ((10, 0), (0, 10), (-10, 0), (0, -10))]
    reach_m = abs(east_m) + abs(north_m)
    if not math.isclose(reach_m, 10, abs_tol=0.01):
        assert encloses(ring, moved(centre, east_m, north_m)) == (reach_m < 10)
