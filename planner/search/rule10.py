"""The fourteen ways in which a leg can depart from Rule 10, as a table."""

import math
from collections.abc import Callable
from enum import Enum, IntEnum, auto
from typing import NamedTuple

from planner.allowances import ALONG_DEG, SQUARE_DEG, is_square
from planner.features import Feature, Type
from tss_catalog.sailings import turn_deg

JOINING_DEG = 20.0
FOLLOWING_DEG = 5.0
OFF_FAIRWAY = 0.35
"""The penalty for a track that uses no lane at all; without it ships skirt the scheme and cut its bends."""
ON_THE_VERGE = 0.35
OFF_SQUARE_PER_DEG = 0.02


class Passage(IntEnum):
    """How a leg lies to a part of the scheme."""

    ENTERS = auto()
    INSIDE = auto()
    CROSSES = auto()
    EXITS = auto()

    @staticmethod
    def of(*, starts_inside: bool, ends_inside: bool) -> "Passage":
        if starts_inside:
            return Passage.INSIDE if ends_inside else Passage.EXITS
        return Passage.ENTERS if ends_inside else Passage.CROSSES


class Repair(Enum):
    AVOID = auto()
    EASE_ANGLE = auto()
    FOLLOW_FLOW = auto()
    INSERT_LANE_LEG = auto()
    CROSS_SQUARE = auto()
    NONE = auto()


class Rule(NamedTuple):
    number: int
    part: Type
    passage: Passage
    above_deg: float
    up_to_deg: float
    """The rule applies where the angle d between the leg and the flow lies in this range."""
    weight: Callable[[float], float]
    """The penalty for each unit of the track's share, by d."""
    repair: Repair


def _sine(angle_deg: float) -> float:
    return math.sin(math.radians(min(angle_deg, 90.0)))  # capped, or sailing against a lane would come cheap


TABLE = (
    Rule(1, Type.INSHORE, Passage.ENTERS, -1, 180, lambda d: 2.0, Repair.AVOID),
    Rule(2, Type.INSHORE, Passage.INSIDE, -1, 180, lambda d: 2.0, Repair.AVOID),
    Rule(3, Type.INSHORE, Passage.CROSSES, -1, 180, lambda d: 2.0, Repair.AVOID),
    Rule(4, Type.INSHORE, Passage.EXITS, -1, 180, lambda d: 2.0, Repair.AVOID),
    Rule(5, Type.LANE, Passage.ENTERS, 20, 180, lambda d: 2 * _sine(d - 20), Repair.EASE_ANGLE),
    Rule(6, Type.LANE, Passage.INSIDE, 5, 180, lambda d: 2 * _sine(d - 5), Repair.FOLLOW_FLOW),
    Rule(7, Type.LANE, Passage.CROSSES, 5, 45, lambda d: 2 * _sine(d - 5), Repair.INSERT_LANE_LEG),
    Rule(8, Type.LANE, Passage.CROSSES, 135, 180, lambda d: 2 * _sine((d - 5) / 2), Repair.AVOID),
    Rule(9, Type.LANE, Passage.CROSSES, 45, 135, lambda d: 2 * _sine(abs(d - 90) - 5), Repair.CROSS_SQUARE),
    Rule(10, Type.LANE, Passage.EXITS, 20, 180, lambda d: 2 * _sine(d - 20), Repair.EASE_ANGLE),
    Rule(11, Type.SEPARATION_ZONE, Passage.ENTERS, -1, 180, lambda d: 1.0, Repair.NONE),
    Rule(12, Type.SEPARATION_ZONE, Passage.INSIDE, -1, 180, lambda d: 1.0, Repair.NONE),
    Rule(13, Type.SEPARATION_ZONE, Passage.CROSSES, -1, 180, lambda d: 1.0, Repair.CROSS_SQUARE),
    Rule(14, Type.SEPARATION_ZONE, Passage.EXITS, -1, 180, lambda d: 1.0, Repair.NONE),
)
_BY_CASE = {(rule.part, rule.passage): [each for each in TABLE if each[1:3] == rule[1:3]] for rule in TABLE}


def rule_broken(feature: Feature, passage: Passage, course_deg: float) -> tuple[Rule, float] | None:
    """The row that a leg on this course falls under, and its angle to the flow. A square crossing breaks none."""
    rules = _BY_CASE.get((Type.SEPARATION_ZONE if feature.type is Type.SEPARATION_LINE else feature.type, passage))
    if not rules or is_square(feature, course_deg):
        return None
    angle_deg = min((abs(turn_deg(flow, course_deg)) for flow in feature.flows_deg), default=0.0)
    return next(((rule, angle_deg) for rule in rules if rule.above_deg < angle_deg <= rule.up_to_deg), None)


def preference(feature: Feature, course_deg: float) -> float:
    """What a mile adds to the penalty, beyond the table, for being better or worse seamanship; negative is better."""
    if feature.type is Type.VERGE:
        return ON_THE_VERGE
    if feature.type not in (Type.LANE, Type.FAIRWAY):
        return 0.0
    angle_deg = abs(turn_deg(feature.flows_deg[0], course_deg))
    if angle_deg <= ALONG_DEG:
        return -OFF_FAIRWAY
    # Rule 10(c): "as nearly as practicable" at right angles, so the tolerance is not there to be used up.
    return OFF_SQUARE_PER_DEG * min(abs(angle_deg - 90), SQUARE_DEG) * (feature.type is Type.LANE)
