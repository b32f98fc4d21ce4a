"""A ship makes 12 knots due north from the origin for 12 miles, so a window is 1.2 miles."""

from itertools import pairwise
from random import Random

import pytest

from planner.search import avoidance, crossover, mutation
from planner.search.avoidance import Avoidance
from planner.search.handling import Handling
from planner.search.trajectory import CHANCE, Node, SpeedCut, Trajectory, sail
from planner.search.voyage import Track

HANDLING = Handling(0.0, 12.0, 1.2, 1.2, 360.0, 15.0, 60.0, 4.8)
START, GOAL = Node(0, 0, 12, fixed=True, onward_deg=0.0), Node(0, 12, 12, fixed=True)


def way(*points, cut=None):
    return sail((START, *(Node(x, y, 12, CHANCE) for x, y in points), GOAL), cut)


def points(trajectory):
    return [(round(node.x, 2), round(node.y, 2)) for node in trajectory.nodes[1:-1]]


STRAIGHT, DOG_LEG, BOX = way(), way((0, 3), (1, 6)), way((0, 2), (1, 4), (1, 7))
SLOWED = way(cut=SpeedCut(2, 5, 6, CHANCE))


def avoid(operator, schedule, at_nm, starboard_nm=0.5):
    return operator(schedule, HANDLING, Avoidance(at_nm, starboard_nm, CHANCE), Random(1))


def test_insert_node_leaves_the_track_and_rounds_one_new_node():
    (leave_x, leave_y), (apex_x, apex_y), *_ = points(avoid(avoidance.insert_node, STRAIGHT, 6))
    assert (leave_x, apex_x) == (0, 0.5)
    assert 1.2 <= leave_y < apex_y < 7


def test_insert_leg_runs_beside_the_track_past_the_trouble():
    _, (first_x, first_y), (second_x, second_y), *_ = points(avoid(avoidance.insert_leg, STRAIGHT, 6, -0.5))
    assert first_x == second_x == -0.5
    assert first_y <= 6 <= second_y


def test_the_three_shifts_move_the_first_node_the_second_or_both():
    assert points(avoid(avoidance.move_first_node, BOX, 5)) == [(0, 2), (1.5, 4), (1, 7)]
    assert points(avoid(avoidance.move_second_node, BOX, 5)) == [(0, 2), (1, 4), (1.5, 7)]
    assert points(avoid(avoidance.move_leg, BOX, 5)) == [(0, 2), (1.5, 4), (1.5, 7)]


def chosen(schedule, at_nm):
    track = Track(*HANDLING.fit(schedule.trajectory), [], True, 1, 1, 1, 1, 0)
    return {avoidance.operator_for(track, HANDLING, at_nm, Random(seed)).__name__ for seed in range(40)}


def test_the_operator_is_chosen_by_the_time_available():
    assert chosen(STRAIGHT, 6) == {"insert_leg", "insert_node"}
    tight = way((0, 2), (0.6, 3.5), (0.6, 5), (0, 6.5))
    assert [chosen(tight, at_nm) for at_nm in (3.7, 4.35, 5.0)] == [
        {"move_first_node"},
        {"move_leg"},
        {"move_second_node"},
    ]


def test_slowing_down_leaves_the_track_alone_and_loses_time():
    slowed = avoidance.slow_down(STRAIGHT, HANDLING, 6, CHANCE, Random(1))
    assert slowed.nodes == STRAIGHT.nodes
    assert sail(*slowed).rows[-1][0] > 3640


def test_a_cut_to_half_speed_for_three_miles_costs_a_quarter_of_an_hour():
    assert SLOWED.rows == [(0, 0, 0), (600, 0, 2), (2400, 0, 5), (4500, 0, 12)]


def test_a_small_turn_is_opened_to_fifteen_degrees():
    _, turns = HANDLING.fit(way((0, 3), (0.2, 6)).trajectory)
    assert turns[0].turn_deg == pytest.approx(15)


def test_a_sharp_turn_is_closed_to_sixty_degrees():
    _, turns = HANDLING.fit(way((0, 3), (1.5, 3.1), (2.3, 6)).trajectory)
    assert turns[0].turn_deg == pytest.approx(60)


def test_an_early_turn_waits_for_the_window():
    schedule, _ = HANDLING.fit(way((0, 0.5), (1.5, 4)).trajectory)
    assert schedule.rows[1][0] == pytest.approx(360)


def test_a_change_of_speed_close_to_a_turn_is_made_with_it():
    schedule, _ = HANDLING.fit(Trajectory(DOG_LEG.nodes, SpeedCut(3.4, 9, 7.1, CHANCE)))
    assert schedule.cut[:3] == (3, 9, 7)


def test_random_mutations_insert_delete_merge_and_move():
    rng = Random(2)
    assert len(points(mutation.insert_node(STRAIGHT, HANDLING, rng))) == 2
    assert len(points(mutation.delete_node(BOX, HANDLING, rng))) == 2
    assert points(mutation.merge_nodes(DOG_LEG, HANDLING, rng)) == [(0.5, 4.5)]
    for move in (mutation.move_node, mutation.slide_node):
        assert sum(a != b for a, b in zip(move(BOX, HANDLING, rng).nodes, BOX.nodes, strict=True)) == 1


def test_sliding_a_manoeuvre_keeps_its_shape():
    (x0, y0), (x1, y1) = points(mutation.slide_manoeuvre(DOG_LEG, HANDLING, Random(1)))
    assert (x0, x1, y1 - y0) == pytest.approx((0, 1, 3), abs=0.011)
    assert y0 != 3


def test_mutations_of_a_cut_change_its_length_place_or_speed():
    rng = Random(3)
    resized, slid = (change(SLOWED, HANDLING, rng).cut for change in (mutation.resize_cut, mutation.slide_cut))
    assert (resized.from_nm, slid.to_nm - slid.from_nm) == pytest.approx((2, 3))
    assert resized.to_nm != 5 != slid.to_nm
    other_speed = mutation.change_cut_speed(SLOWED, HANDLING, rng)
    assert other_speed.cut.sog_kn != 6
    assert sail(*other_speed).rows[-1][0] == pytest.approx(4500, abs=90)
    assert mutation.insert_cut(STRAIGHT, HANDLING, rng).cut.sog_kn < 12


def test_crossovers_swap_join_and_blend():
    late, wide = way((0, 8), (0.5, 10)), way((0, 3), (2, 6))
    assert crossover.swap_track(DOG_LEG, late, Random(0)) == late.trajectory
    assert points(crossover.cut_and_join(DOG_LEG, late, Random(5))) == [(0, 3), (1, 6), (0, 8), (0.5, 10)]
    leave, (x, y) = points(crossover.blend_nodes(DOG_LEG, wide, Random(0)))
    assert (leave, y) == ((0, 3), 6)
    assert 1 < x < 2


@pytest.mark.parametrize("seed", range(5))
def test_whatever_is_fitted_keeps_the_limits(seed):
    rng, schedule, fitted = Random(seed), BOX._replace(cut=SpeedCut(8, 10, 6, CHANCE)), 0
    for _ in range(600):
        mutated = mutation.mutate(schedule, HANDLING, rng)
        if result := mutated and HANDLING.fit(mutated):
            (schedule, turns), fitted = result, fitted + 1
            times = [row[0] for row in schedule.rows[:-1]]
            assert all(15 - 1e-3 <= abs(turn.turn_deg) <= 60 + 1e-3 for turn in turns)
            assert all(later - sooner > 359.9 for sooner, later in pairwise(times))
    assert fitted > 100
