"""A toy scheme, in miles east and north:

x: -3        -1     0   .5     1.5
   | inshore |south |zone|north |        each from y = 0 to y = 20;
   |  zone   | lane |    | lane |        the north lane is two polygons, cut at y = 10
"""

import math

import pytest
from shapely import box

from planner.features import Feature, Type
from planner.search import repairs
from planner.search.rule10 import TABLE, preference
from planner.search.trajectory import Node, sail
from planner.search.waters import Waters
from tss_catalog.sailings import course_deg, step

WATERS = Waters(
    [
        Feature(Type.INSHORE, "inshore", box(-3, 0, -1, 20)),
        Feature(Type.LANE, "south", box(-1, 0, 0, 20), flows_deg=(180.0,)),
        Feature(Type.SEPARATION_ZONE, "zone", box(0, 0, 0.5, 20), flows_deg=(0.0, 180.0)),
        Feature(Type.LANE, "north", box(0.5, 0, 1.5, 10), flows_deg=(0.0,)),
        Feature(Type.LANE, "north", box(0.5, 10, 1.5, 20), flows_deg=(0.0,)),
        Feature(Type.SEPARATION_LINE, "line", box(9.98, 0, 10.02, 20), flows_deg=(0.0, 180.0)),
    ]
)


def sine(angle_deg):
    return math.sin(math.radians(angle_deg))


def breaches(start, course, length_nm):
    east, north = step(course, length_nm)
    return WATERS.survey(*start, start[0] + east, start[1] + north, (), ()).breaches


@pytest.mark.parametrize(
    ("number", "start", "course", "length_nm", "weight"),
    [
        (1, (-4, 5), 90, 2, 2),
        (2, (-2, 5), 0, 2, 2),
        (3, (-2, -1), 0, 22, 2),
        (4, (-2, 5), 270, 2, 2),
        (5, (2, 5), 320, 1.5, 2 * sine(20)),
        (6, (0.7, 2), 15, 2, 2 * sine(10)),
        (7, (1.6, 18.5), 330, 2, 2 * sine(25)),
        (8, (1, 21), 180, 22, 2 * sine(87.5)),
        (9, (1.6, 19.6), 300, 1.2, 2 * sine(25)),
        (10, (1, 5), 50, 2, 2 * sine(30)),
        (11, (0.25, -1), 0, 2, 1),
        (12, (0.25, 5), 0, 2, 1),
        (13, (0.25, -1), 0, 22, 1),
        (14, (0.25, 19), 0, 2, 1),
    ],
)
def test_each_violation(number, start, course, length_nm, weight):
    found = breaches(start, course, length_nm)
    assert {each.rule.number for each in found} == {number}
    assert found[0].rule.weight(found[0].angle_deg) == pytest.approx(weight)


def test_the_table_has_fourteen_rows():
    assert [rule.number for rule in TABLE] == list(range(1, 15))


@pytest.mark.parametrize(
    ("start", "course", "length_nm"),
    [
        pytest.param((1, -1), 0, 22, id="A: along a lane"),
        pytest.param((2, 5), 270, 2.9, id="C: across at a right angle"),
        pytest.param((2, 5), 341, 3, id="D: joining at a small angle"),
        pytest.param((1, 5), 19, 3, id="F: leaving at a small angle"),
    ],
)
def test_lawful_legs_break_nothing(start, course, length_nm):
    assert breaches(start, course, length_nm) == []


def test_going_from_one_polygon_of_a_lane_to_the_next_is_not_leaving_it():
    assert [each.rule.number for each in breaches((0.6, 9), 25, 2)] == [6, 6]


def test_a_separation_line_has_no_area_but_is_still_crossed():
    assert [each.rule.number for each in breaches((9, 5), 45, 3)] == [13]


def test_the_penalty_does_not_depend_on_how_a_path_is_cut():
    whole = WATERS.survey(0.6, 1, 1.4, 4, (), ()).penalty_nm
    halves = WATERS.survey(0.6, 1, 1.0, 2.5, (), ()).penalty_nm + WATERS.survey(1.0, 2.5, 1.4, 4, (), ()).penalty_nm
    assert whole > 0
    assert halves == pytest.approx(whole)


def test_using_a_lane_is_rewarded_and_a_true_right_angle_preferred():
    assert WATERS.survey(1, 1, 1, 9, (), ()).penalty_nm == 0 < WATERS.survey(2, 1, 2, 9, (), ()).penalty_nm
    assert preference(WATERS.features[1], 90) == 0 < preference(WATERS.features[1], 94)


def leg_and_breaches(a, b):
    schedule = sail((Node(*a, 12, fixed=True), Node(*b, 12), Node(b[0], b[1] + 5, 12, fixed=True)))
    return schedule, WATERS.survey(*a, *b, (), ()).breaches


def courses(trajectory):
    schedule = sail(trajectory.nodes)
    return [round(course_deg(*schedule.heading(leg))) % 360 for leg in range(len(trajectory.nodes) - 1)]


def test_a_steep_entry_is_eased_to_twenty_degrees():
    schedule, (breach,) = leg_and_breaches((2, 5), (1, 6))
    assert courses(repairs.ease_angle(schedule, 0, breach))[0] == 340


def test_a_leg_inside_a_lane_is_swung_onto_the_flow():
    schedule, (breach,) = leg_and_breaches((0.7, 2), (1.3, 4))
    assert courses(repairs.follow_flow(schedule, 0, breach))[0] == 0


def test_a_node_far_off_the_flow_is_deleted():
    schedule, (breach,) = leg_and_breaches((0.6, 2), (1.4, 2.3))
    assert len(repairs.follow_flow(schedule, 0, breach).nodes) == 2


def test_a_slant_through_a_lane_gets_a_leg_along_it():
    schedule, found = leg_and_breaches((4, 1), (0.2, 8))
    (breach,) = (each for each in found if each.rule.number == 7)
    assert courses(repairs.insert_lane_leg(schedule, 0, breach, 1.2))[1:4] == [340, 0, 340]


def test_a_skew_crossing_is_made_square_across_the_whole_scheme():
    schedule, found = leg_and_breaches((4, 2), (-1.2, 5))
    mended = repairs.cross_square(schedule, 0, [each for each in found if each.rule.number in (9, 13)])
    assert courses(mended)[1] == 270
    assert [node.x for node in mended.nodes[1:3]] == pytest.approx([1.75, -1.25])
