"""Manoeuvres that a ship has been advised: where they take her, and whether she is making them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

from planner.lag import REACTION_S, SLUGGISH, slowing_s, turning_s
from planner.result import Manoeuvre, ShipPlan
from planner.scenario import Side
from streamer.encounters.detection import PairKey
from streamer.encounters.outlook import PREDICTED_S
from streamer.tracks.intent import Intents
from streamer.tracks.prediction import (
    Corner,
    Fix,
    Path,
    Prediction,
    SpeedChange,
    course_at,
    course_between,
    fix_at,
    locate,
    timed,
)
from streamer.tracks.track import Track
from tss_catalog.sailings import apart_nm, displaced, offset_nm, turn_deg

GRACE_S = 90.0
"""A manoeuvre that has not shown in her reports this long after its time is not being made."""
OFF_TRACK_NM = 0.35
_COURSE_TOLERANCE_DEG = 7.0
_SPEED_TOLERANCE_KN = 0.4
_LEAST_SLOWING_KN_PER_S = 0.008
_SETTLING_S = 900.0
_LONGEST_REJOIN_S = 1500.0


@dataclass(eq=False)
class Standing:
    start_s: float
    plan: ShipPlan
    length_m: float | None
    manoeuvres: list[Manoeuvre]
    """On the station's clock. Any of the earlier advice that she is still making come first."""
    pairs: set[PairKey] = field(default_factory=set)
    """The pairs that the manoeuvres are for."""
    is_off_route: bool = False
    """She was on a detour already when this plan was made."""
    seen_to_act: bool = False
    needless_reviews: int = 0
    """How many reviews in a row have found that she would pass clear without it."""
    done: bool = False

    @classmethod
    def after(
        cls, old: "Standing | None", start_s: float, plan: ShipPlan, length_m: float | None, now_s: float
    ) -> "Standing":
        """A plan as her advice; or the old advice, if a navigator would do the same under both."""
        manoeuvres = [each.model_copy(update={"t_s": start_s + each.t_s}) for each in plan.manoeuvres]
        new = cls(start_s, plan, length_m, manoeuvres)
        if old is None:
            return new
        new.seen_to_act, new.pairs = old.seen_to_act, set(old.pairs)
        if old.has_begun(start_s):
            new.is_off_route = bool(old._detour) and old._detour[0].time_s <= start_s + 5 < old.rejoins_s
            new.manoeuvres = old._in_hand(start_s) + [old._as_told(each) for each in manoeuvres]
        return old if old.is_much_like(new, now_s) else new

    def _in_hand(self, time_s: float) -> list[Manoeuvre]:
        """The turn that she is in the middle of, and the reduction of speed that she is keeping."""
        past = [each for each in self.manoeuvres if each.t_s <= time_s + 5]
        slowed = [each for each in past if each.speed_change_kn][-1:]
        return [
            each
            for each in past
            if (each in slowed and (each.speed_change_kn < 0 or time_s - each.t_s < _SETTLING_S / 2))
            or time_s - each.t_s < 2 * GRACE_S
        ]

    def _as_told(self, manoeuvre: Manoeuvre) -> Manoeuvre:
        """The planner sees a standing change of speed where it takes effect. She keeps the time that she was given."""
        for each in () if manoeuvre.turn_deg else self.speed_changes:
            same = abs(each.sog_kn - manoeuvre.sog_kn) < 0.1 and each.cause == manoeuvre.cause
            if (
                same
                and abs(manoeuvre.t_s - each.t_s - REACTION_S - slowing_s(each.speed_change_kn, self.length_m) / 2) < 45
            ):
                return each
        return manoeuvre

    @cached_property
    def speed_changes(self) -> list[Manoeuvre]:
        return [each for each in self.manoeuvres if each.speed_change_kn]

    def is_manoeuvring(self, time_s: float) -> bool:
        return any(-20 < time_s - each.t_s < self._shows_after_s(each) + 20 for each in self.manoeuvres)

    @cached_property
    def path(self) -> list[Fix]:
        causes = {each.t_s: each.cause for each in self.plan.manoeuvres if each.turn_deg}
        return [
            Fix(self.start_s + each.t_s, each.lat, each.lon, 0.0, causes.get(each.t_s)) for each in self.plan.waypoints
        ]

    @cached_property
    def _detour(self) -> list[Fix]:
        """The corners from her first turn to where she is back on her route; empty if her course is left alone."""
        speed_changes = {self.start_s + each.t_s for each in self.plan.manoeuvres if not each.turn_deg}
        corners = [fix for fix in self.path if fix.time_s not in speed_changes]
        turns = [index for index, fix in enumerate(corners) if fix.cause]
        if self.is_off_route:
            turns.insert(0, 0)
        return corners[turns[0] : turns[-1] + 2] if turns else []

    @property
    def side(self) -> Side | None:
        turn = next((each.turn_deg for each in self.manoeuvres if each.turn_deg), 0.0)
        return None if not turn else "starboard" if turn > 0 else "port"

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

    def is_over(self, track: Track, now_s: float) -> bool:
        """Whether she has nothing left to do, and can be predicted like any other ship."""
        last = self.manoeuvres[-1]
        if self.speed_changes:
            change = self.speed_changes[-1]
            gathering_way = track.speed_kn < change.sog_kn - 0.2 and now_s < change.t_s + _SETTLING_S
            if gathering_way or (change.speed_change_kn < 0 and now_s < self.path[-1].time_s):
                return False
        return now_s > max(last.t_s + GRACE_S, min(self.rejoins_s, last.t_s + _LONGEST_REJOIN_S))

    def routes(self, track: Track, intents: Intents, *, sluggish: bool = False) -> list[Prediction]:
        """From where she is: her own route, then each advised course for its time, then her own route again."""
        report, destination = track.report, track.particulars.destination
        distance_nm = max(track.speed_kn, *(each.sog_kn for each in self.manoeuvres)) * PREDICTED_S / 3600
        changes = self._changes_to_come(track, sluggish=sluggish)
        paths = intents.of(report.lat, report.lon, track.course_deg, distance_nm, destination).paths
        legs = [(a, b) for a, b in pairwise(self._detour) if b.time_s > report.time_s]
        if legs:
            head, from_s = [Corner(report.lat, report.lon)], max(legs[0][0].time_s, report.time_s)
            if from_s > report.time_s:
                *before, turn = self._run_up(paths, track, changes)
                head = [Corner(fix.lat, fix.lon) for fix in before] + [Corner(turn.lat, turn.lon, legs[0][0].cause)]
            # Her speed at any time does not depend on her course, so a straight run serves as her log.
            log = timed([Corner(0.0, 0.0), Corner(2 * distance_nm / 60, 0.0)], report.time_s, track.speed_kn, changes)
            left_deg = turn_deg(track.course_deg, course_between(*legs[0]))
            if from_s == report.time_s and abs(left_deg) > _COURSE_TOLERANCE_DEG:  # she has yet to come round
                from_s = min(from_s + turning_s(left_deg, track.speed_kn, self.length_m) / 2, legs[0][1].time_s - 1)
                head.append(
                    Corner(
                        *displaced(
                            report.lat, report.lon, track.course_deg, track.speed_kn * (from_s - report.time_s) / 3600
                        )
                    )
                )
            for a, b in legs:
                run_nm = offset_nm(*fix_at(log, from_s)[1:3], *fix_at(log, b.time_s)[1:3])[1]
                head.append(Corner(*displaced(head[-1].lat, head[-1].lon, course_between(a, b), run_nm), b.cause))
                from_s = b.time_s
            onward = intents.of(head[-1].lat, head[-1].lon, course_at(self.path, from_s + 1), distance_nm, destination)
            paths = [[*head, *path[1:]] for path in onward.paths]
        return [timed(path, report.time_s, track.speed_kn, changes) for path in paths]

    def departure(self, track: Track, intents: Intents) -> str | None:
        """How her latest report departs from the advice, if it does."""
        time_s = track.report.time_s
        if not track.under_way:
            return "has stopped"
        if self._detour and time_s < self._detour[0].time_s - GRACE_S:
            if self._misses_the_turn(track, intents):
                return "has left her predicted track"
        elif (
            self._detour
            and self._detour[0].time_s < time_s < self._detour[-1].time_s - GRACE_S
            and self._is_off_course(track)
        ):
            return "is not on the advised course"
        if track.speed_kn > self._fastest_kn(time_s) + _SPEED_TOLERANCE_KN:
            return "has not reduced speed"
        first = self.manoeuvres[0]
        turned = abs(turn_deg(first.course_deg, track.course_deg)) < abs(first.turn_deg) / 2
        slowed = first.speed_change_kn < 0 and track.speed_kn < first.sog_kn - first.speed_change_kn - 1
        self.seen_to_act |= time_s > first.t_s and (turned or slowed)
        return None

    def _run_up(self, paths: Sequence[Path], track: Track, changes: Sequence[SpeedChange]) -> list[Fix]:
        """Her way until the time of the first turn, by whichever route brings her nearest its place."""
        turn = self._detour[0]
        routes = (timed(path, track.report.time_s, track.speed_kn, changes) for path in paths)
        ways = (
            [*(fix for fix in route if fix.time_s < turn.time_s - 1), fix_at(route, turn.time_s)] for route in routes
        )
        return min(ways, key=lambda way: apart_nm(way[-1].lat, way[-1].lon, turn.lat, turn.lon))

    def _misses_the_turn(self, track: Track, intents: Intents) -> bool:
        report, turn = track.report, self._detour[0]
        distance_nm = 2 * max(track.speed_kn, self.manoeuvres[0].sog_kn) * (turn.time_s - report.time_s) / 3600
        paths = intents.of(report.lat, report.lon, track.course_deg, distance_nm, track.particulars.destination).paths
        there = self._run_up(paths, track, self._changes_to_come(track, sluggish=False))[-1]
        return track.wander_deg < 2 and locate(self.path, there.lat, there.lon)[0] > OFF_TRACK_NM

    def _is_off_course(self, track: Track) -> bool:
        """She may be early into a turn, or late, or part of the way round."""
        time_s = track.report.time_s
        late_s = max((self._shows_after_s(each) for each in self.manoeuvres if each.t_s < time_s), default=GRACE_S)
        if time_s < self.start_s + late_s and self.has_begun(self.start_s):
            return False  # the turn is one of the advice that this replaced
        moments_s = [time_s + shift_s for shift_s in (-late_s, -GRACE_S, 0, GRACE_S)]
        turns = [turn_deg(course_at(self.path, at_s), track.course_deg) for at_s in moments_s]
        return min(turns) > _COURSE_TOLERANCE_DEG or max(turns) < -_COURSE_TOLERANCE_DEG

    def _changes_to_come(self, track: Track, *, sluggish: bool) -> list[SpeedChange]:
        def lag_s(change_kn: float) -> float:
            return slowing_s(change_kn, self.length_m) / 2 * (SLUGGISH if sluggish else 1.0)

        now_s = track.report.time_s
        coming = (each for each in self.speed_changes if each.t_s > now_s)
        changes = [
            SpeedChange(each.t_s + REACTION_S + lag_s(each.speed_change_kn), each.sog_kn, each.cause) for each in coming
        ]
        begun = [each for each in self.speed_changes if now_s - _SETTLING_S < each.t_s <= now_s]
        if begun:  # she is still losing or gathering way
            halfway_s = max(now_s, begun[-1].t_s + REACTION_S) + lag_s(track.speed_kn - begun[-1].sog_kn)
            changes.insert(0, SpeedChange(min([halfway_s, *(each.time_s - 1 for each in changes)]), begun[-1].sog_kn))
        return changes

    def _shows_after_s(self, manoeuvre: Manoeuvre) -> float:
        """How long after its time a manoeuvre must be plain from her reports."""
        slowest_kn = min(manoeuvre.sog_kn, manoeuvre.sog_kn - manoeuvre.speed_change_kn)
        return GRACE_S + turning_s(manoeuvre.turn_deg, slowest_kn, self.length_m)

    def _fastest_kn(self, time_s: float) -> float:
        """The most that a ship could be making who is following the advice."""
        before = [each for each in self.speed_changes if each.t_s < time_s + GRACE_S]
        if not before or before[-1].speed_change_kn > 0:
            return math.inf
        slowing_s = time_s - before[-1].t_s - GRACE_S / 2
        start_kn = before[-1].sog_kn - before[-1].speed_change_kn
        return (
            math.inf
            if slowing_s < GRACE_S / 2
            else max(before[-1].sog_kn + 0.4, start_kn - _LEAST_SLOWING_KN_PER_S * slowing_s)
        )
