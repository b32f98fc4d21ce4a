"""The search's compiled geometry against sampling and shapely."""

import numpy as np
import pytest
import shapely
from hypothesis import assume, example, given
from hypothesis import strategies as st

from planner.approach import factor_at, time_of_least_factor
from planner.domains import domain_of
from planner.features import Feature, Type
from planner.scenario import Domain
from planner.search.kernels import FACTOR, FAR, sail_pair
from planner.search.waters import Waters
from tss_catalog.sailings import NM_M, step

numbers = st.floats(-5, 5).map(lambda x: round(x, 3))
centres = st.floats(-0.55, 0.55)
COLDWELL = domain_of(Domain(model="coldwell"), NM_M / 10, restricted_water=True, stopped=False)


@given(numbers, numbers, numbers, numbers, centres, centres)
@example(1.0, 1.0, 0.0, 0.0, 0.2, 0.3)  # equal velocities
@example(2.0, 0.0, -1.0, 0.0, 0.2, 0.3)  # straight through the ship
def test_the_closed_form_is_the_least_that_sampling_finds(px, py, vx, vy, cx, cy):
    times = np.linspace(0, 3, 30001)
    sampled = factor_at(px + vx * times, py + vy * times, cx, cy).min()
    when = time_of_least_factor(px, py, vx, vy, cx, cy, 3.0)
    assert sampled - 3e-3 <= factor_at(px + vx * when, py + vy * when, cx, cy) <= sampled + 1e-9


@given(st.floats(0, 6.3), centres, centres, st.floats(0.1, 3))
def test_the_factor_is_the_scale_at_which_the_edge_reaches_a_point(angle, cx, cy, scale):
    assert factor_at(scale * (cx + np.cos(angle)), scale * (cy + np.sin(angle)), cx, cy) == pytest.approx(scale)


def test_coldwells_domain_is_larger_ahead_and_to_starboard():
    assert COLDWELL.meeting == pytest.approx((0.5, 0.25, 0.11, 0.075))
    assert COLDWELL.overtaking == pytest.approx((0.6, 0.175, 0, 0))


def test_the_domain_is_chosen_by_the_water_and_has_a_floor():
    at_sea = domain_of(Domain(), 150, restricted_water=False, stopped=False)
    assert at_sea.meeting == pytest.approx((0.674, 0.674, 0.167, 0.087))
    small, unknown = (domain_of(Domain(), size, restricted_water=True, stopped=False) for size in (8, None))
    assert (small.meeting.along_nm * NM_M, unknown.meeting.along_nm * NM_M) == pytest.approx((250, 500))


@given(numbers, numbers, st.integers(0, 359), st.integers(0, 20))
def test_the_compiled_pair_check_agrees_with_sampling(x, y, course, speed_kn):
    assume(abs(min(course, 360 - course) - 67.5) > 1)
    x, y, (east, north) = x / 3, y / 3 + 1, step(course, speed_kn / 2)
    own, other = np.array([[0, 0, 0], [1800, 0, 5.0]]), np.array([[0, x, y], [1800, x + east, y + north]])
    packed, rows = np.array([*COLDWELL.meeting, *COLDWELL.overtaking, COLDWELL.reach_nm]), np.full((2, 3), FAR)
    sail_pair(own, other, packed, packed, np.inf, rows[0], rows[1])
    share = np.linspace(0, 1, 40001)
    abeam, ahead = x + east * share, y + (north - 5) * share
    meeting, overtaking = (factor_at(ahead / a, abeam / b, da / a, db / b) for a, b, da, db in COLDWELL)
    similar = min(course, 360 - course) < 67.5 or not speed_kn
    assert rows[0, FACTOR] == pytest.approx(
        min((np.maximum(meeting, overtaking) if similar else meeting).min(), FAR), abs=3e-3
    )


@given(numbers, numbers, numbers, numbers)
def test_clipping_agrees_with_shapely_on_a_concave_shape_with_a_hole(ax, ay, bx, by):
    assume((ax, ay) != (bx, by))
    outline = [(-3.1, -3.3), (3.2, -2.9), (3.4, 3.3), (0.13, 0.51), (-2.7, 3.6)]
    shape = shapely.Polygon(outline) - shapely.Point(0.3, -1.4).buffer(0.8371)
    line = shapely.LineString([(ax, ay), (bx, by)])
    inside = sum(leave - enter for _, enter, leave in Waters([Feature(Type.LAND, "land", shape)]).clip(ax, ay, bx, by))
    assert inside * line.length == pytest.approx(line.intersection(shape).length, abs=1e-6)
