"""One leg against the chart: where it lies, what it breaks, and what that costs."""

import math
from collections.abc import Container, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from planner.allowances import accounts
from planner.features import GUIDES, OBSTACLES, Feature, Type
from planner.search.kernels import clip_leg
from planner.search.rule10 import FOLLOWING_DEG, OFF_FAIRWAY, Passage, Rule, preference, rule_broken
from tss_catalog.sailings import course_deg, turn_deg


class Stretch(NamedTuple):
    """The part of a leg that lies in a feature, in miles from the leg's start."""

    feature: Feature
    from_nm: float
    to_nm: float
    rule: Rule | None = None
    angle_deg: float = 0.0


class Survey(NamedTuple):
    breaches: list[Stretch]
    """On an obstacle, or against Rule 10."""
    used_nm: list[tuple[str, float]]
    """By account of the allowance."""
    penalty_nm: float
    """Rule 10's weights times the miles that they apply to; over the track's length, this is the penalty."""


class Waters:
    """A set of features, packed for the compiled clipper."""

    def __init__(self, features: Sequence[Feature], *, rewards_lanes: bool = True) -> None:
        """Small, sailing and fishing craft get no reward for using a lane; they are better out of it."""
        self.features = features
        self.has_lanes = any(feature.type is Type.LANE for feature in features)
        self.off_fairway = OFF_FAIRWAY * (self.has_lanes and rewards_lanes)
        edges = [_edges(feature.shape) for feature in features]
        packed = np.concatenate([np.empty((0, 4)), *edges])
        starts = np.cumsum([0, *map(len, edges)], dtype=np.int64)
        boxes = np.array([feature.shape.bounds for feature in features]).reshape(-1, 4)
        self._found = np.empty((len(packed) + 1, 3))
        self._arrays = packed, starts, boxes, np.empty(len(packed) + 1), self._found

    def clip(self, ax: float, ay: float, bx: float, by: float) -> list[list[float]]:
        """(feature's index, from, to) for each stretch of a leg in a feature, as shares of the leg."""
        found: list[list[float]] = self._found[: clip_leg(ax, ay, bx, by, *self._arrays)].tolist()
        return found

    def survey(
        self, ax: float, ay: float, bx: float, by: float, foreign: Container[Feature], open_to_her: Container[Feature]
    ) -> Survey:
        length_nm, course = math.hypot(bx - ax, by - ay), course_deg(bx - ax, by - ay)
        found = [(self.features[int(index)], enter, leave) for index, enter, leave in self.clip(ax, ay, bx, by)]
        breaches, used = [], []
        penalty_nm = self.off_fairway * length_nm
        for feature, enter, leave in found:
            if feature in open_to_her:
                continue
            miles, type_ = (leave - enter) * length_nm, feature.type
            penalty_nm += miles * max(preference(feature, course), -self.off_fairway)
            follows = type_ is Type.LANE and abs(turn_deg(feature.flows_deg[0], course)) <= FOLLOWING_DEG
            if follows or type_ in GUIDES:
                continue
            for account in accounts(feature, course, foreign=feature in foreign):
                used.append((account, miles))
            if type_ in OBSTACLES:
                breaches.append(Stretch(feature, enter * length_nm, leave * length_nm))
                continue
            first, last = enter, leave
            if type_ is Type.LANE:
                # A lane is a chain of polygons; going from one to the next is not leaving it.
                chain = [each for each in found if each[0].name == feature.name]
                first, last = min(each[1] for each in chain), max(each[2] for each in chain)
            if broken := rule_broken(feature, Passage.of(starts_inside=first == 0, ends_inside=last == 1), course):
                breaches.append(Stretch(feature, enter * length_nm, leave * length_nm, *broken))
                penalty_nm += miles * broken[0].weight(broken[1])
        return Survey(breaches, used, max(penalty_nm, 0.0))


@lru_cache(maxsize=32)
def waters_of(features: tuple[Feature, ...], *, rewards_lanes: bool) -> Waters:
    return Waters(features, rewards_lanes=rewards_lanes)


def _edges(shape: shapely.Geometry) -> np.ndarray:
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(shapely.get_parts(shape))]
    return np.concatenate([np.empty((0, 4)), *(np.hstack([ring[:-1], ring[1:]]) for ring in rings)])
