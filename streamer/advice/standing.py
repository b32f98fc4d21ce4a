"""Manoeuvres that a ship has been advised: where they take her, and whether she is making them."""

import math
from dataclasses import dataclass, field
from functools import cached_property

from planner.result import Manoeuvre, ShipPlan
from planner.scenario import REACTION_S, Side, speed_lag_s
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
_GATHERING_KN_PER_S = 0.02
_SETTLING_S = 600.0
_LONGEST_REJOIN_S = 1500.0
SLUGGISH = 0.75
"""The share of her usual rate of slowing that plans still allow for."""


def slowing_kn_per_min(track: Track) -> float:
    """A rule of thumb: a 150 m ship takes three minutes to lose five knots, and a longer one longer."""
    return 250 / max(track.particulars.length_m or 150.0, 50.0)


@dataclass(eq=False)
class Standing:
    start_s: float
    plan: ShipPlan
    side: Side | None
    """The side to which she was first sent."""
    slowing_kn_per_min: float
    manoeuvres: list[Manoeuvre]
    """With times on the station's clock. Those of the advice that this replaced come first, if she is still making them."""
    pairs: set[PairKey] = field(default_factory=set)
    """The pairs that the manoeuvres are for."""
    seen_to_act: bool = False
    done: bool = False

    @classmethod
    def after(cls, old: "Standing | None", start_s: float, plan: ShipPlan, rate: float, now_s: float) -> "Standing":
        """A plan as her advice; or the old advice, if a navigator would do the same under both."""
        turn = next((each.turn_deg for each in plan.manoeuvres if each.turn_deg), 0.0)
        manoeuvres = [each.model_copy(update={"t_s": start_s + each.t_s}) for each in plan.manoeuvres]
        new = cls(start_s, plan, None if not turn else "starboard" if turn > 0 else "port", rate, manoeuvres)
        if old is None:
            return new
        new.side, new.seen_to_act, new.pairs = old.side or new.side, old.seen_to_act, set(old.pairs)
        if old.has_begun(start_s):
            new.manoeuvres = old._in_hand(start_s) + [old._as_told(each) for each in manoeuvres]
        return old if old.is_much_like(new, now_s) else new

    def _in_hand(self, time_s: float) -> list[Manoeuvre]:
        """The turn that she is in the middle of, and the reduction of speed that she is keeping."""
        past = [each for each in self.manoeuvres if each.t_s <= time_s + 5]
        slowed = [each for each in past if each.speed_change_kn][-1:]
        return [
            each for each in past if (each in slowed and each.speed_change_kn < 0) or time_s - each.t_s < 2 * GRACE_S
        ]

    def _as_told(self, manoeuvre: Manoeuvre) -> Manoeuvre:
        """The planner sees a standing change of speed where it takes effect. She keeps the time that she was given."""
        for each in () if manoeuvre.turn_deg else self.speed_changes:
            same = abs(each.sog_kn - manoeuvre.sog_kn) < 0.1 and each.cause == manoeuvre.cause
            if same and abs(manoeuvre.t_s - each.t_s - speed_lag_s(each.speed_change_kn, self.slowing_kn_per_min)) < 45:
                return each
        return manoeuvre

    @cached_property
    def speed_changes(self) -> list[Manoeuvre]:
        return [each for each in self.manoeuvres if each.speed_change_kn]

    def is_manoeuvring(self, time_s: float) -> bool:
        return any(-20 < time_s - each.t_s < GRACE_S for each in self.manoeuvres)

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
        speed_changes = {self.start_s + each.t_s for each in self.plan.manoeuvres if not each.turn_deg}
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
        gathering_s = last.speed_change_kn / _GATHERING_KN_PER_S
        done_s = last.t_s + GRACE_S + gathering_s if last.speed_change_kn >= 0 else self.path[-1].time_s
        return max(done_s, min(self.rejoins_s, last.t_s + _LONGEST_REJOIN_S))

    def routes(self, track: Track, intents: Intents, *, sluggish: bool = False) -> list[Prediction]:
        """From where she is: the rest of her detour, then her own route, with the changes of speed still to come."""
        report, destination = track.report, track.particulars.destination
        distance_nm = max(track.speed_kn, *(each.sog_kn for each in self.manoeuvres)) * PREDICTED_S / 3600
        head, course = [Corner(report.lat, report.lon)], track.course_deg
        if self._detour:
            passed_s = locate(self._detour, report.lat, report.lon)[1]
            ahead = [Corner(fix.lat, fix.lon, fix.cause) for fix in self._detour if fix.time_s > passed_s + 15]
            if ahead:
                head, course = head + ahead, course_at(self.path, self._detour[-1].time_s + 1)
        paths = intents.of(head[-1].lat, head[-1].lon, course, distance_nm, destination).paths
        changes = self._changes_to_come(track, sluggish=sluggish)
        return [timed([*head, *path[1:]], report.time_s, track.speed_kn, changes) for path in paths]

    def departure(self, track: Track) -> str | None:
        """How her latest report departs from the advice, if it does."""
        report = track.report
        if not track.under_way:
            return "has stopped"
        if self._detour and report.time_s < self._detour[-1].time_s and self._is_off_course(track):
            return "is not on the advised course"
        if track.speed_kn > self._fastest_kn(report.time_s) + _SPEED_TOLERANCE_KN:
            return "has not reduced speed"
        self.seen_to_act |= report.time_s > self.first_s + 2 * GRACE_S
        return None

    def _is_off_course(self, track: Track) -> bool:
        report = track.report
        off_nm, passed_s = locate(self._detour, report.lat, report.lon)
        if report.time_s < self.start_s + 2 * GRACE_S * self.has_begun(
            self.start_s
        ):  # she may be in a turn of the earlier advice
            return off_nm > OFF_TRACK_NM
        # She may turn by the clock or at the place, and be early, late or part of the way round.
        turning_s = 1.5 * max((abs(each.turn_deg) for each in self.manoeuvres if each.t_s < report.time_s), default=0.0)
        shifts_s = (-GRACE_S - turning_s, 0, GRACE_S)
        moments_s = (at_s + shift_s for at_s in (passed_s, report.time_s) for shift_s in shifts_s)
        turns = [turn_deg(course_at(self._detour, at_s), track.course_deg) for at_s in moments_s]
        first_turn_s = next(fix.time_s for fix in self._detour if fix.cause)
        tolerance_deg = _COURSE_TOLERANCE_DEG * (1 if report.time_s > first_turn_s else 2)
        return off_nm > OFF_TRACK_NM or min(turns) > tolerance_deg or max(turns) < -tolerance_deg

    def _changes_to_come(self, track: Track, *, sluggish: bool) -> list[SpeedChange]:
        now_s, rate = track.report.time_s, self.slowing_kn_per_min * (SLUGGISH if sluggish else 1.0)
        changes = [
            SpeedChange(each.t_s + speed_lag_s(each.speed_change_kn, rate), each.sog_kn, each.cause)
            for each in self.speed_changes
            if each.t_s > now_s
        ]
        begun = [each for each in self.speed_changes if now_s - _SETTLING_S < each.t_s <= now_s]
        if begun:  # she is still losing or gathering way: as good as a sudden change half way through
            halfway_s = (
                now_s + speed_lag_s(track.speed_kn - begun[-1].sog_kn, rate) - min(now_s - begun[-1].t_s, REACTION_S)
            )
            changes.insert(0, SpeedChange(min([halfway_s, *(each.time_s - 1 for each in changes)]), begun[-1].sog_kn))
        return changes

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
