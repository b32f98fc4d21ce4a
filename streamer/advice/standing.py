"""Manoeuvres that a ship has been advised: where they take her, and whether she is making them."""

import math
from dataclasses import dataclass, field
from functools import cached_property

from planner.result import Manoeuvre, ShipPlan
from planner.scenario import Side
from streamer.encounters.detection import PairKey
from streamer.encounters.outlook import PREDICTED_S
from streamer.tracks.intent import Intents
from streamer.tracks.prediction import Corner, Fix, Prediction, SpeedChange, course_at, locate, timed
from streamer.tracks.track import Track
from tss_catalog.sailings import turn_deg

GRACE_S = 90.0
"""A manoeuvre that has not shown in her reports this long after its time is not being made."""
OFF_TRACK_NM = 0.25
_COURSE_TOLERANCE_DEG = 7.0
_SPEED_TOLERANCE_KN = 0.4
_LEAST_SLOWING_KN_PER_S = 0.008
_USUAL_SLOWING_KN_PER_S = 0.03
_SETTLING_S = 300.0
_STEEP_REJOIN_S = 600.0


@dataclass(eq=False)
class Standing:
    start_s: float
    plan: ShipPlan
    cruise_kn: float
    """Her speed when the plan was made."""
    side: Side | None
    """The side to which she was first sent."""
    pairs: set[PairKey] = field(default_factory=set)
    """The pairs that the manoeuvres are for."""
    seen_to_act: bool = False
    done: bool = False

    @cached_property
    def manoeuvres(self) -> list[Manoeuvre]:
        """With times on the station's clock."""
        return [each.model_copy(update={"t_s": self.start_s + each.t_s}) for each in self.plan.manoeuvres]

    @cached_property
    def path(self) -> list[Fix]:
        causes = {each.t_s: each.cause for each in self.plan.manoeuvres if each.turn_deg}
        return [
            Fix(self.start_s + each.t_s, each.lat, each.lon, 0.0, causes.get(each.t_s)) for each in self.plan.waypoints
        ]

    @cached_property
    def _detour(self) -> list[Fix]:
        """The path up to where she is back on her route; empty if her course is left alone."""
        last = max((index for index, fix in enumerate(self.path) if fix.cause), default=None)
        speed_changes = {each.t_s for each in self.manoeuvres if not each.turn_deg}
        corners = [(index, fix) for index, fix in enumerate(self.path) if fix.time_s not in speed_changes]
        return [] if last is None else [fix for _, fix in corners[: 1 + sum(index <= last for index, _ in corners)]]

    @property
    def first_s(self) -> float:
        return self.manoeuvres[0].t_s

    @property
    def rejoins_s(self) -> float:
        return self._detour[-1].time_s if self._detour else 0.0

    def has_begun(self, time_s: float) -> bool:
        return self.seen_to_act or time_s >= self.first_s

    def first_new_s(self, earliest_s: float) -> float:
        """The time of the first manoeuvre that was not carried over from earlier advice."""
        return min((each.t_s for each in self.manoeuvres if each.t_s > earliest_s - 1), default=math.inf)

    def is_much_like(self, other: "Standing", now_s: float) -> bool:
        """Whether a navigator would do the same under both, so that the change is not worth a revision."""
        mine, hers = ([each for each in standing.manoeuvres if each.t_s > now_s + 15] for standing in (self, other))
        return len(mine) == len(hers) and all(
            abs(a.t_s - b.t_s) < 25
            and abs(turn_deg(a.course_deg, b.course_deg)) < 1.5
            and abs(a.sog_kn - b.sog_kn) < 0.3
            for a, b in zip(mine, hers, strict=True)
        )

    @cached_property
    def ends_s(self) -> float:
        """When she has nothing left to do, and can be predicted like any other ship."""
        last = self.manoeuvres[-1]
        done_s = last.t_s + GRACE_S if last.speed_change_kn >= 0 else self.path[-1].time_s
        return max(done_s, self.rejoins_s if self.rejoins_s < last.t_s + _STEEP_REJOIN_S else 0.0)

    def routes(self, track: Track, intents: Intents) -> list[Prediction]:
        """From where she is: the rest of her detour, then her own route, with the changes of speed still to come."""
        report, destination = track.report, track.particulars.destination
        distance_nm = max(self.cruise_kn, track.speed_kn) * PREDICTED_S / 3600
        head, course = [Corner(report.lat, report.lon)], track.course_deg
        if self._detour:
            passed_s = locate(self._detour, report.lat, report.lon)[1]
            ahead = [Corner(fix.lat, fix.lon, fix.cause) for fix in self._detour if fix.time_s > passed_s + 15]
            if ahead:
                head, course = head + ahead, course_at(self.path, self._detour[-1].time_s + 1)
        paths = intents.of(head[-1].lat, head[-1].lon, course, distance_nm, destination).paths
        changes = self._speed_changes(track)
        return [timed([*head, *path[1:]], report.time_s, track.speed_kn, changes) for path in paths]

    def departure(self, track: Track) -> str | None:
        """How her latest report departs from the advice, if it does."""
        report = track.report
        if not track.under_way:
            return "has stopped"
        if self._detour and report.time_s < self._detour[-1].time_s:
            off_nm, passed_s = locate(self._detour, report.lat, report.lon)
            # She may be late into a turn, or early, or part of the way round.
            turns = [
                turn_deg(course_at(self._detour, passed_s + shift_s), track.course_deg)
                for shift_s in (-GRACE_S, 0, GRACE_S)
            ]
            if off_nm > OFF_TRACK_NM or min(turns) > _COURSE_TOLERANCE_DEG or max(turns) < -_COURSE_TOLERANCE_DEG:
                return "is not on the advised course"
        if track.speed_kn > self._fastest_kn(report.time_s) + _SPEED_TOLERANCE_KN:
            return "has not reduced speed"
        self.seen_to_act |= report.time_s > self.first_s + 2 * GRACE_S
        return None

    def _speed_changes(self, track: Track) -> list[SpeedChange]:
        now_s = track.report.time_s
        every = [SpeedChange(each.t_s, each.sog_kn, each.cause) for each in self.manoeuvres if each.speed_change_kn]
        changes = [each for each in every if each.time_s > now_s]
        begun = [each for each in every if now_s - _SETTLING_S < each.time_s <= now_s]
        if begun:  # she is still losing or gathering way: as good as a sudden change half way through
            halfway_s = abs(track.speed_kn - begun[-1].sog_kn) / _USUAL_SLOWING_KN_PER_S / 2
            changes.insert(
                0,
                SpeedChange(min(now_s + halfway_s, *(each.time_s - 1 for each in changes), math.inf), begun[-1].sog_kn),
            )
        return changes

    def _fastest_kn(self, time_s: float) -> float:
        """The most that a ship could be making who is following the advice."""
        before = [each for each in self.manoeuvres if each.speed_change_kn and each.t_s < time_s + GRACE_S]
        if not before or before[-1].speed_change_kn > 0:
            return math.inf
        slowing_s = time_s - before[-1].t_s - GRACE_S / 2
        start_kn = before[-1].sog_kn - before[-1].speed_change_kn
        return (
            math.inf
            if slowing_s < GRACE_S / 2
            else max(before[-1].sog_kn + 0.4, start_kn - _LEAST_SLOWING_KN_PER_S * slowing_s)
        )
