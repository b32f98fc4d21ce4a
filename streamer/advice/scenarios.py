"""The picture of an encounter, as a scenario for the planner."""

import itertools
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import shapely

from planner.scenario import MAX_SHIPS, ClosedArea, Position, Scenario, Ship, Side, Waypoint
from streamer.advice.standing import Standing
from streamer.conditions import Conditions, Policy
from streamer.encounters.book import EncounterBook, Pair
from streamer.encounters.detection import LOOK_AHEAD_S, pair_key
from streamer.encounters.nuisance import attends
from streamer.encounters.outlook import Outlook
from streamer.tracks import roles
from streamer.tracks.prediction import Fix, course_at, fix_at, from_time
from streamer.tracks.tracker import Tracker
from tss_catalog.sailings import NM_M, apart_nm, displaced

POSITION_ERROR_NM = 0.015
DRIFT_KN = 0.7
"""The error of dead reckoning, for the age of a report."""
TURNING_LENGTHS = 0.25
"""How far a ship's turning circle takes her outside a sharp corner, in her own lengths."""
PLANNED_S = 5400.0
"""Long, so that an overtaking is seen through and not merely put off."""
BYSTANDER_WITHIN_NM = 4.0
_MARK_RADIUS_NM = 0.04
_MAX_MARKS = 30
_LAND_STEP_S = 60.0
_BEYOND_THE_WATCH_S = 240.0


@dataclass
class ScenarioMaker:
    book: EncounterBook
    tracker: Tracker
    policy: Policy
    standings: dict[int, Standing]
    sides: dict[int, Side]
    conditions: Conditions
    now_s: float

    def make(
        self,
        name: str,
        pairs: list[Pair],
        free: Collection[int],
        afresh: Collection[int],
        lead_s: float,
        *,
        last_resort: bool,
    ) -> Scenario:
        """Ships in `free` may be given manoeuvres; those also in `afresh` lose the ones that they have not begun."""
        outlooks, planned = self.book.lookout.outlooks, {pair.key for pair in pairs}
        members = [outlooks[mmsi] for mmsi in sorted({mmsi for key in planned for mmsi in key})]
        cast = members + self._bystanders(members)
        routes = {each.mmsi: self._routes(each, free=each.mmsi in free, afresh=each.mmsi in afresh) for each in cast}
        cast = [each for each in cast if each.stopped or routes[each.mmsi]] or members[:1]
        ships = []
        for each in cast:
            is_free = each.mmsi in free and bool(routes[each.mmsi])
            others = [
                other
                for other in cast
                if is_free and other is not each and pair_key(each.mmsi, other.mmsi) not in planned
            ]
            in_company = tuple(other.mmsi for other in others if self._left_alone(each, other, last_resort))
            ships.append(self._ship(each, routes[each.mmsi], in_company, free=is_free))
        limits = {"lead_s": lead_s, "horizon_s": LOOK_AHEAD_S, "search": "quick", "immediate_danger": last_resort}
        return Scenario(
            name=name,
            area=self.book.lookout.area.id,
            ships=tuple(ships),
            restricted_visibility=self.conditions.restricted_visibility,
            closed_areas=self.conditions.closed_areas + self._marks(members),
            meetings=tuple(pair.meeting for pair in pairs if {each.mmsi for each in cast} >= set(pair.key)),
            limits=self.policy.limits.model_copy(update=limits),
        )

    def _bystanders(self, members: list[Outlook]) -> list[Outlook]:
        """The ships that will come within a few miles of a member, the nearest first."""
        times_s = [self.now_s + after_s for after_s in range(0, int(PLANNED_S) + 1, 300)]
        ways = [[fix_at(member.routes[0], time_s) for time_s in times_s] for member in members]
        found = []
        for outlook in self.book.lookout.outlooks.values():
            reach_nm = BYSTANDER_WITHIN_NM + (outlook.track.speed_kn + 20) * PLANNED_S / 3600
            if outlook not in members and any(_range_nm(way[0], outlook.routes[0][0]) < reach_nm for way in ways):
                hers = [fix_at(outlook.routes[0], time_s) for time_s in times_s]
                least_nm = min(_range_nm(a, b) for way in ways for a, b in zip(way, hers, strict=True))
                if least_nm < BYSTANDER_WITHIN_NM + 1.5:
                    found.append((least_nm + 2 * outlook.in_harbour, outlook.mmsi))
        return [self.book.lookout.outlooks[mmsi] for _, mmsi in sorted(found)[: MAX_SHIPS - len(members)]]

    def _routes(self, outlook: Outlook, *, free: bool, afresh: bool) -> list[list[Fix]]:
        """From now, and ending short of the shore: no ship holds her course up the beach."""
        area, now_s, cut = self.book.lookout.area, self.now_s, []
        routes, standing = outlook.unadvised if afresh else outlook.routes, self.standings.get(outlook.mmsi)
        if standing and not free:  # she may be slower to change speed than she has been asked to be
            late = standing.routes(outlook.track, self.book.lookout.intents, sluggish=True)
            routes = routes + [route for route in late if route not in routes]
        for route in [] if outlook.stopped else routes:
            end_s = min(now_s + PLANNED_S, route[-1].time_s)
            if area.plane:
                times_s = [
                    now_s + _LAND_STEP_S * step for step in range(max(int((end_s - now_s) / _LAND_STEP_S), 0) + 1)
                ]
                points = shapely.points([area.plane.point(*fix_at(route, time_s)[1:3]) for time_s in times_s])
                for water, beyond_s in ((area.land, -_LAND_STEP_S), (area.harbours, _BEYOND_THE_WATCH_S)):
                    hits = shapely.intersects(water, points).tolist()
                    end_s = min(end_s, times_s[hits.index(True)] + beyond_s) if True in hits else end_s
                watched = np.flatnonzero(shapely.intersects(area.watched, points))
                end_s = min(end_s, times_s[watched[-1]] + _BEYOND_THE_WATCH_S) if len(watched) else end_s
            if end_s > now_s + 2 * _LAND_STEP_S:
                cut.append([*(fix for fix in from_time(route, now_s) if fix.time_s < end_s - 30), fix_at(route, end_s)])
        return cut

    def _ship(self, outlook: Outlook, routes: list[list[Fix]], in_company: tuple[int, ...], *, free: bool) -> Ship:
        now_s = self.now_s
        track, here = outlook.track, routes[0][0] if routes else outlook.routes[0][0]
        length_m = roles.length_of(track)
        age_s = 0.0 if outlook.stopped else max(now_s - track.report.time_s, 0.0)
        turning_nm = TURNING_LENGTHS * (length_m or self.policy.domain.default_length_m) / NM_M * (not outlook.stopped)
        waypoints = [_waypoints(route) for route in routes[:5]]
        return Ship(
            mmsi=outlook.mmsi,
            name=outlook.name,
            lat=here.lat,
            lon=here.lon,
            cog_deg=course_at(routes[0], now_s) if routes else 0.0,
            sog_kn=here.sog_kn if routes else 0.0,
            length_m=length_m,
            draught_m=track.particulars.draught_m,
            status=outlook.status,
            route=waypoints[0] if waypoints else None,
            branches=tuple(waypoints[1:]),
            advisable=free,
            predicted=True,
            domain=outlook.model,
            margin_nm=POSITION_ERROR_NM + DRIFT_KN * age_s / 3600 + turning_nm,
            sluggish=True,
            keep_side=self.sides.get(outlook.mmsi),
            in_company=in_company,
        )

    def _left_alone(self, one: Outlook, other: Outlook, last_resort: bool) -> bool:
        key = pair_key(one.mmsi, other.mmsi)
        if key in self.book.pairs:
            pair = self.book.pairs[key]  # given up, or waiting its turn
            return pair.failure is not None or (not pair.is_handled and (last_resort or not pair.closing.certain))
        return key in self.book.waived or attends(one, other) or attends(other, one)

    def _marks(self, members: list[Outlook]) -> tuple[ClosedArea, ...]:
        """Buoys and beacons that announce themselves by AIS."""
        ranges = (
            (
                min(apart_nm(mark.lat, mark.lon, each.track.report.lat, each.track.report.lon) for each in members),
                mmsi,
            )
            for mmsi, mark in self.tracker.marks.items()
        )
        nearest = sorted(mmsi for range_nm, mmsi in sorted(ranges)[:_MAX_MARKS] if range_nm < 15)
        areas = []
        for mark in (self.tracker.marks[mmsi] for mmsi in nearest):
            corners = (displaced(mark.lat, mark.lon, bearing, _MARK_RADIUS_NM) for bearing in range(0, 360, 90))
            outline = tuple(Position(lat=lat, lon=lon) for lat, lon in corners)
            areas.append(ClosedArea(name=f"mark {mark.name or mark.mmsi}", outline=outline))
        return tuple(areas)


def _waypoints(route: list[Fix]) -> tuple[Waypoint, ...]:
    return tuple(
        Waypoint(lat=fix.lat, lon=fix.lon, sog_kn=fix.sog_kn if fix.sog_kn != before.sog_kn else None, cause=fix.cause)
        for before, fix in itertools.pairwise(route)
    )


def _range_nm(a: Fix, b: Fix) -> float:
    return apart_nm(a.lat, a.lon, b.lat, b.lon)
