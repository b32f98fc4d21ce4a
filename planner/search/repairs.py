"""Operators that mend one breach of Rule 10, or take a leg off an obstacle, working from its record."""

import math
from random import Random

from planner.scenario import Cause
from planner.search.avoidance import Avoidance, operator_for
from planner.search.rule10 import JOINING_DEG, Repair
from planner.search.trajectory import SCHEME, Node, Schedule, Trajectory
from planner.search.voyage import Track, Voyage
from planner.search.waters import Stretch
from tss_catalog.sailings import course_deg, step, turn_deg

_CLEAR_NM = 0.25


def repair(voyage: Voyage, track: Track, rng: Random) -> Trajectory | None:
    """Mend one of the track's breaches, chosen at random."""
    schedule = track.schedule
    breaches = voyage.breaches(schedule)
    if not breaches:
        return None
    leg, stretch = rng.choice(breaches)
    match stretch.rule.repair if stretch.rule else Repair.AVOID:
        case Repair.AVOID:
            at_nm = schedule.node_nm[leg] + (stretch.from_nm + stretch.to_nm) / 2
            offset_nm = rng.choice((-1, 1)) * math.exp(rng.uniform(-3.0, 1.2))
            avoid = Avoidance(at_nm, offset_nm, Cause(reason="obstacle", obstacle=stretch.feature.name))
            return operator_for(track, voyage.handling, at_nm, rng)(schedule, voyage.handling, avoid, rng)
        case Repair.EASE_ANGLE:
            return ease_angle(schedule, leg, stretch)
        case Repair.FOLLOW_FLOW:
            return follow_flow(schedule, leg, stretch)
        case Repair.INSERT_LANE_LEG:
            return insert_lane_leg(schedule, leg, stretch, voyage.handling.window_nm)
        case Repair.CROSS_SQUARE:
            crossed = [
                each for at, each in breaches if at == leg and each.rule and each.rule.repair is Repair.CROSS_SQUARE
            ]
            return cross_square(schedule, leg, crossed)
    return None


def recommended_deg(stretch: Stretch, course: float) -> float | None:
    """The course that would mend a breach, if one would."""
    if not stretch.rule or not stretch.feature.flows_deg or stretch.rule.repair in (Repair.AVOID, Repair.NONE):
        return None
    flow = min(stretch.feature.flows_deg, key=lambda flow: abs(turn_deg(flow, course)))
    angle_deg = {Repair.EASE_ANGLE: JOINING_DEG - 0.1, Repair.CROSS_SQUARE: 90.0}.get(stretch.rule.repair, 0.0)
    return (flow + math.copysign(angle_deg, turn_deg(flow, course))) % 360


def ease_angle(schedule: Schedule, leg: int, stretch: Stretch) -> Trajectory | None:
    """Swing the leg's second node until the leg meets the lane at a small angle."""
    first, second = schedule.nodes[leg : leg + 2]
    course = recommended_deg(stretch, course_deg(*schedule.heading(leg)))
    if second.fixed or course is None:
        return None
    east, north = step(course, schedule.node_nm[leg + 1] - schedule.node_nm[leg])
    return _replaced(schedule, leg + 1, leg + 2, [second.at(first.x + east, first.y + north)])


def follow_flow(schedule: Schedule, leg: int, stretch: Stretch) -> Trajectory | None:
    """Swing the leg's second node onto the flow, or delete it where the leg is too far off."""
    if stretch.angle_deg > 45 and not schedule.nodes[leg + 1].fixed:
        return _replaced(schedule, leg + 1, leg + 2, [])
    return ease_angle(schedule, leg, stretch)


def insert_lane_leg(schedule: Schedule, leg: int, stretch: Stretch, window_nm: float) -> Trajectory:
    """In place of a slant through the lane: join at a small angle, follow the flow, and leave at a small angle."""
    flow = stretch.feature.flows_deg[0]
    middle = schedule.node_at(schedule.node_nm[leg] + (stretch.from_nm + stretch.to_nm) / 2, SCHEME)
    slant = flow + math.copysign(JOINING_DEG - 0.1, turn_deg(flow, course_deg(*schedule.heading(leg))))
    half_width_nm = (stretch.to_nm - stretch.from_nm) / 2 * math.sin(math.radians(stretch.angle_deg))
    run_nm = max(half_width_nm / math.sin(math.radians(JOINING_DEG)) + _CLEAR_NM, window_nm)
    join, leave = _moved(middle, flow, -window_nm / 2), _moved(middle, flow, window_nm / 2)
    nodes = [_moved(join, slant, -run_nm), join, leave, _moved(leave, slant, run_nm)]
    return _replaced(schedule, leg + 1, leg + 1, nodes if stretch.angle_deg > JOINING_DEG else nodes[1:3])


def cross_square(schedule: Schedule, leg: int, crossed: list[Stretch]) -> Trajectory | None:
    """Cross at a right angle all that the leg crosses askew, turning outside it."""
    course = course_deg(*schedule.heading(leg))
    square = recommended_deg(crossed[0], course)
    if square is None:
        return None
    from_nm, to_nm = min(each.from_nm for each in crossed), max(each.to_nm for each in crossed)
    middle = schedule.node_at(schedule.node_nm[leg] + (from_nm + to_nm) / 2, SCHEME)
    half_nm = (to_nm - from_nm) / 2 * math.cos(math.radians(turn_deg(course, square))) + _CLEAR_NM
    return _replaced(schedule, leg + 1, leg + 1, [_moved(middle, square, -half_nm), _moved(middle, square, half_nm)])


def _moved(node: Node, course: float, distance_nm: float) -> Node:
    east, north = step(course, distance_nm)
    return node.at(node.x + east, node.y + north)


def _replaced(schedule: Schedule, start: int, stop: int, nodes: list[Node]) -> Trajectory:
    return Trajectory((*schedule.nodes[:start], *nodes, *schedule.nodes[stop:]), schedule.cut)
