"""From tracks on the plane to a plan that explains itself."""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise, product

import numpy as np
import shapely

from planner.features import OBSTACLES, Type
from planner.result import Approach, Factors, Manoeuvre, Passing, ShipPlan, TimedPosition, Violation
from planner.scenario import Cause
from planner.search.duties import Conflict
from planner.search.fleet import Fleet
from planner.search.individual import Individual
from planner.search.kernels import CHARGED, FACTOR
from planner.search.repairs import recommended_deg
from planner.search.trajectory import CHANCE, SCHEME, Row
from planner.search.voyage import Track, Voyage
from planner.verifier import Sailing, closest
from tss_catalog.sailings import course_deg, offset_nm, turn_deg

_STOPPED_SHOWN_S = 3600.0


class Explanation:
    def __init__(self, fleet: Fleet, tracks: Sequence[Track]) -> None:
        self.fleet, self.setting = fleet, fleet.setting
        self.individual = Individual(fleet.problem, tracks)
        ends_s = [
            track.schedule.rows[-1][0] for v, track in zip(fleet.voyages, tracks, strict=True) if not v.ship.stopped
        ]
        self.end_s = max(ends_s, default=_STOPPED_SHOWN_S)

    @property
    def fitness(self) -> float:
        return round(float(self.individual.fitness.mean()), 4)

    def ship_plans(self) -> tuple[ShipPlan, ...]:
        return tuple(self._ship_plan(index) for index in range(len(self.fleet.voyages)))

    def passings(self) -> tuple[Passing, ...]:
        return tuple(self._passing(conflict) for conflict in sorted(self.fleet.conflicts, key=lambda each: each.t_s))

    def notes(self) -> tuple[str, ...]:
        """What the plan does not answer for."""
        return (*self._depth_notes(), *self._chart_notes(), *self._notes_on_the_unadvised())

    def _ways(self) -> Iterator[tuple[Voyage, Track, shapely.LineString]]:
        for voyage, track in zip(self.fleet.voyages, self.individual.tracks, strict=True):
            if voyage.ship.can_act:
                yield voyage, track, shapely.LineString([row[1:] for row in track.schedule.rows])

    def _depth_notes(self) -> Iterator[str]:
        setting = self.setting
        instead = (
            f"tracks are kept {setting.scenario.limits.coast_clearance_nm:g} NM off the coast where the route allows"
        )
        if setting.area.land.is_empty:
            instead = f"{'this area' if setting.area.plane else 'open water'} has no chart of the coast"
        if setting.depth is None:
            yield f"Depth was not checked; {instead}."
            return
        coverage = setting.plane.project(setting.depth.coverage)
        for voyage, track, way in self._ways():
            mmsi = voyage.ship.mmsi
            if not voyage.ship.draught_m:
                yield f"Depth was not checked for {mmsi}, whose draught is unknown; {instead}."
            elif not coverage.covers(way):
                yield f"Depth was not checked for {mmsi} beyond the depth file; there {instead}."
            if any(stretch.feature.type is Type.SHOAL for _, stretch in voyage.breaches(track.schedule)):
                yield f"{mmsi} is in or passes water charted as too shallow for her."

    def _chart_notes(self) -> Iterator[str]:
        area = self.setting.area
        for voyage, _, way in () if area.land.is_empty else self._ways():
            if not area.extent.covers(way):
                yield f"{voyage.ship.mmsi} sails beyond the chart of area {area.id}, where land was not checked."

    def _notes_on_the_unadvised(self) -> Iterator[str]:
        """A station, whose ships are predicted, warns such pairs by itself."""
        fixed = [each for each in self.fleet.voyages if not (each.ship.advisable or each.ship.predicted)]
        for one, other in combinations(fixed, 2):
            if not (one.ship.stopped and other.ship.stopped):
                mine, hers = (Sailing(self.setting, self._variants(each, each.baseline)[0]) for each in (one, other))
                approach = closest(mine, hers, self.setting.domain(one.ship), self.setting.domain(other.ship), math.inf)
                if approach.factor < 1:
                    yield (
                        f"DANGER: {one.ship.mmsi} and {other.ship.mmsi} will pass at {approach.cpa_nm:.2f} NM. "
                        "Neither takes advice, so the plan does not keep them apart."
                    )

    def _ship_plan(self, index: int) -> ShipPlan:
        voyage, track = self.fleet.voyages[index], self.individual.tracks[index]
        waypoints, *branches = self._variants(voyage, track)
        if not voyage.ship.can_act:
            return ShipPlan(mmsi=voyage.ship.mmsi, waypoints=waypoints, branches=tuple(branches))
        table = self.individual.table
        factors = np.clip(np.minimum(table[index, :, FACTOR], table[:, index, FACTOR]), 0.01, 1.0)
        avoidance = float(factors[self.fleet.problem.terms[index, :, CHARGED] > 0].prod())
        # What is left of her fitness is the COLREGS penalties that arise between ships.
        between_ships = float(self.individual.fitness[index]) / (track.fitness * avoidance)
        return ShipPlan(
            mmsi=voyage.ship.mmsi,
            waypoints=waypoints,
            branches=tuple(branches),
            manoeuvres=self._manoeuvres(index, waypoints),
            delay_s=round(max(track.schedule.rows[-1][0] - voyage.route.rows[-1][0], 0.0), 1),
            factors=Factors(
                economy=round(track.economy, 4),
                static_constraints=round(track.static_constraints, 4),
                collision_avoidance=round(avoidance, 4),
                tss_compliance=round(track.tss_compliance, 4),
                colregs_compliance=round(track.colregs_compliance * between_ships, 4),
            ),
            violations=self._violations(voyage, track),
        )

    def _variants(self, voyage: Voyage, track: Track) -> list[tuple[TimedPosition, ...]]:
        def timed(row: Row) -> TimedPosition:
            lat, lon = self.setting.plane.position(*row[1:])
            t_s = min(row[0], self.end_s) if voyage.ship.stopped else row[0]
            return TimedPosition(t_s=round(t_s, 3), lat=round(lat, 8), lon=round(lon, 8))

        return [tuple(map(timed, rows)) for rows in track.variants[: 1 + len(voyage.ship.branches)]]

    def _manoeuvres(self, index: int, waypoints: tuple[TimedPosition, ...]) -> tuple[Manoeuvre, ...]:
        track = self.individual.tracks[index]
        schedule, cut = track.schedule, track.schedule.cut
        speeds = [
            (b_nm - a_nm) / (b[0] - a[0]) * 3600
            for (a, b), (a_nm, b_nm) in zip(pairwise(schedule.rows), pairwise(schedule.row_nm), strict=True)
        ]
        turns = {schedule.node_nm[turn.node]: turn for turn in track.turns}
        advised = {
            at_nm: node.cause for node, at_nm in zip(schedule.nodes, schedule.node_nm, strict=True) if node.fixed
        }
        found = []
        for row in range(1, len(speeds)):
            at_nm, here, there = schedule.row_nm[row], waypoints[row], waypoints[row + 1]
            turn, change_kn = turns.get(at_nm), round(speeds[row] - speeds[row - 1], 2)
            change_kn *= abs(change_kn) > 0.3
            turn = turn if turn and abs(turn.turn_deg) >= 1 else None
            by_cut = cut and change_kn and cut.from_nm - 1e-3 <= at_nm <= cut.to_nm + 1e-3
            if turn or by_cut or (change_kn and advised.get(at_nm)):
                cause = schedule.nodes[turn.node].cause if turn else cut.cause if cut and by_cut else advised[at_nm]
                found.append(
                    Manoeuvre(
                        **here.model_dump(),
                        course_deg=round(course_deg(*offset_nm(here.lat, here.lon, there.lat, there.lon)), 1) % 360,
                        sog_kn=round(speeds[row], 2),
                        turn_deg=round(turn.turn_deg, 1) if turn else 0.0,
                        speed_change_kn=change_kn,
                        cause=self._explained(index, cause or CHANCE, here),
                    )
                )
        return tuple(found)

    def _explained(self, index: int, cause: Cause, at: TimedPosition) -> Cause:
        """Name the rule. A node that chance made, and selection kept, is put down to what it serves."""
        voyages, table = self.fleet.voyages, self.individual.table
        voyage = voyages[index]
        mine = [each for each in self.fleet.conflicts if index in each.ships]
        if cause.reason == "ship" and cause.rule:
            return cause
        own_way = not voyage.route_is_baseline and (cause.reason != "ship" or not self.individual.tracks[index].moved)
        if own_way:
            in_the_way = [each.feature for _, each in voyage.breaches(voyage.route) if each.feature.type in OBSTACLES]
            point = shapely.Point(self.setting.plane.point(at.lat, at.lon))
            nearest = min(in_the_way, key=lambda feature: feature.shape.distance(point), default=None)
            if nearest and (not voyage.waters.has_lanes or voyage.ship.route or nearest.shape.distance(point) < 0.5):
                return Cause(reason="obstacle", rule="2", obstacle=nearest.name)
            return SCHEME if voyage.waters.has_lanes else Cause(reason="scheme")
        obliging = [
            each
            for each in mine
            if self.fleet.problem.terms[each.ships[:: 1 if each.ships[0] == index else -1]][CHARGED]
        ]
        named = [each for each in obliging if cause.mmsi in each.meeting.mmsis]
        conflict = min(named or obliging or mine, key=lambda each: abs(each.t_s - at.t_s), default=None)
        if conflict is None:  # she helps a ship whose own action brings them close
            nearest_ship = int(np.minimum(table[index, :, FACTOR], table[:, index, FACTOR]).argmin())
            return Cause(reason="ship", rule="8", mmsi=cause.mmsi or voyages[nearest_ship].ship.mmsi)
        # One manoeuvre often clears several ships that come at much the same time; the closest is the reason.
        together = [each for each in obliging if abs(each.t_s - conflict.t_s) < 300]
        meeting = min(together or [conflict], key=lambda each: each.factor).meeting
        rule = meeting.rule if voyage.ship.mmsi in meeting.give_way else "17"
        return Cause(reason="ship", rule=rule, mmsi=sum(meeting.mmsis) - voyage.ship.mmsi)

    def _violations(self, voyage: Voyage, track: Track) -> tuple[Violation, ...]:
        schedule, found = track.schedule, []
        for leg, stretch in voyage.breaches(schedule):
            if stretch.rule:
                ends = (schedule.node_at(schedule.node_nm[leg] + nm, CHANCE) for nm in (stretch.from_nm, stretch.to_nm))
                entry, exit_ = (self.setting.plane.position(node.x, node.y) for node in ends)
                course = recommended_deg(stretch, course_deg(*schedule.heading(leg)))
                found.append(
                    Violation(
                        type=stretch.rule.number,
                        scheme=stretch.feature.scheme,
                        part=stretch.feature.name,
                        leg=leg,
                        recommended_deg=None if course is None else round(course, 1),
                        angle_deg=round(stretch.angle_deg, 1),
                        share=round((stretch.to_nm - stretch.from_nm) / schedule.length_nm, 4),
                        entry=(round(entry[0], 6), round(entry[1], 6)),
                        exit=(round(exit_[0], 6), round(exit_[1], 6)),
                    )
                )
        return tuple(found)

    def _passing(self, conflict: Conflict) -> Passing:
        voyages, meeting = self.fleet.voyages, conflict.meeting
        ships = conflict.ships if voyages[conflict.ships[0]].ship.mmsi == meeting.mmsis[0] else conflict.ships[::-1]
        domains = [self.setting.domain(voyages[ship].ship) for ship in ships]

        def nearest(tracks: list[Track]) -> tuple[Approach, Sailing, Sailing]:
            variants = (self._variants(voyages[ship], track) for ship, track in zip(ships, tracks, strict=True))
            pairs = product(*([Sailing(self.setting, each) for each in ship] for ship in variants))
            found = ((closest(a, b, domains[0], domains[1], math.inf), a, b) for a, b in pairs)
            return min(found, key=lambda each: each[0].factor)

        before, _, _ = nearest([voyages[ship].baseline for ship in ships])
        after, own, other = nearest([self.individual.tracks[ship] for ship in ships])
        when = np.array([after.t_s])
        bearing = course_deg(*(other.at(when) - own.at(when))[0])
        course, her_course = float(own.course_at(when)[0]), float(other.course_at(when)[0])
        crosses = meeting.kind == "crossing" and not voyages[ships[1]].ship.stopped
        crosses &= abs(turn_deg(course, her_course)) < 150
        passes = "to_starboard" if turn_deg(course, bearing) > 0 else "to_port"
        if crosses or (meeting.kind == "overtaking" and abs(turn_deg(her_course, bearing)) < 25):
            passes = "astern" if abs(turn_deg(her_course, bearing)) < 90 else "ahead"
        return Passing(**meeting.model_dump(), before=before, after=after, passes=passes)
