"""Alerts about single ships: Rule 10, standing into danger, and lost targets."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

import shapely
from shapely.geometry.base import BaseGeometry

from planner.colregs import is_small_or_slow_craft
from planner.features import Type, features_of
from streamer.conditions import Conditions, Policy
from streamer.encounters.outlook import STEERAGE_KN, Outlook
from streamer.mqtt.messages import Alert, AlertKind, Mode, utc
from streamer.mqtt.topics import ALERTS, Outlet
from streamer.tracks import roles
from streamer.tracks.destinations import ports_named
from streamer.tracks.prediction import fix_at
from tss_catalog import Area
from tss_catalog.area import Kind, Part
from tss_catalog.sailings import Point, course_deg, turn_deg

CLEARS_AFTER_S = 60.0
DANGER_WITHIN_S = 480.0
_WORDING: dict[AlertKind, tuple[float, str]] = {  # how long it must last before it is raised, and what is said
    "against_flow": (60, "You are proceeding against the direction of traffic in the lane."),
    "skew_crossing": (120, "You are crossing the traffic lane at other than a right angle."),
    "in_separation_zone": (300, "You are proceeding in the separation zone."),
    "in_inshore_zone": (180, "You are in the inshore traffic zone, which is not for through traffic."),
    "stopped_in_lane": (180, "You are stopped in the traffic lane."),
    "standing_into_land": (30, "You are running into danger. Land ahead of you."),
    "standing_into_shoal": (30, "You are running into danger. Shallow water ahead of you."),
    "standing_into_closed_area": (30, "You are running into danger. Closed area ahead of you."),
    "lost_target": (0, "Your AIS is not being received. Your position is estimated by dead reckoning."),
}
_DANGERS: dict[Type, AlertKind] = {
    Type.LAND: "standing_into_land",
    Type.SHOAL: "standing_into_shoal",
    Type.CLOSED: "standing_into_closed_area",
}


@dataclass(slots=True)
class _Record:
    since_s: dict[AlertKind, float] = field(default_factory=dict)
    raised: dict[AlertKind, float] = field(default_factory=dict)
    """The kinds that are up, each with when it was last seen to hold."""


class Alerts:
    def __init__(self, area: Area, policy: Policy, outlet: Outlet, mode: Mode) -> None:
        self.area, self.policy, self.outlet, self.mode = area, policy, outlet, mode
        self._records: dict[int, _Record] = {}
        self._parts = area.of_kind(Kind.LANE, Kind.SEPARATION_ZONE, Kind.INSHORE_ZONE)
        self._tree = shapely.STRtree([part.shape for part in self._parts])
        ports = area.of_kind(Kind.PORT)
        self._ports = shapely.union_all([port.shape.buffer(port.harbour_radius_nm) for port in ports])
        self._inshore_ports = [port for port in ports if area.union(Kind.INSHORE_ZONE).dwithin(port.shape, 0.5)]
        self._station_waters = area.watched.union(area.union(Kind.VTS_AREA))
        shapely.prepare([self._ports, self._station_waters])
        self._from_inshore: set[int] = set()

    def update(
        self, outlooks: dict[int, Outlook], engaged: Collection[int], conditions: Conditions, now_s: float
    ) -> None:
        """`engaged` are the ships in an encounter, which may leave their lanes to avoid danger."""
        self._from_inshore &= outlooks.keys()
        for mmsi, outlook in outlooks.items():
            kinds: set[AlertKind] = set()
            if now_s > outlook.track.lost_at_s:
                kinds |= {"lost_target"} if mmsi in engaged else set()
            elif self.area.plane:
                kinds.update(self._holding(outlook, conditions, avoiding=mmsi in engaged))
            if kinds or mmsi in self._records:
                self._settle(outlook, kinds, now_s)
        for mmsi in [mmsi for mmsi in self._records if mmsi not in outlooks]:
            if self._records.pop(mmsi).raised:
                self.outlet.publish(now_s, ALERTS, mmsi, None)

    def _settle(self, outlook: Outlook, kinds: set[AlertKind], now_s: float) -> None:
        record = self._records.setdefault(outlook.mmsi, _Record())
        before = record.raised.keys() | set()
        record.since_s = {kind: record.since_s.get(kind, now_s) for kind in kinds}
        record.raised |= {
            kind: now_s for kind in kinds if kind in before or now_s - record.since_s[kind] >= _WORDING[kind][0]
        }
        record.raised = {
            kind: seen_s
            for kind, seen_s in record.raised.items()
            if now_s - seen_s <= CLEARS_AFTER_S * (kind != "lost_target")
        }
        if record.raised.keys() != before:
            raised = [kind for kind in _WORDING if kind in record.raised]
            self.outlet.publish(now_s, ALERTS, outlook.mmsi, self._message(outlook, raised, now_s) if raised else None)
        if not record.raised and not record.since_s:
            del self._records[outlook.mmsi]

    def _message(self, outlook: Outlook, kinds: list[AlertKind], now_s: float) -> Alert:
        fix = fix_at(outlook.routes[0], now_s)
        return Alert(
            mmsi=outlook.mmsi,
            name=outlook.name,
            kinds=kinds,
            text=" ".join(["WARNING.", *(_WORDING[kind][1] for kind in kinds)]),
            mode=self.mode,
            time=utc(now_s),
            lat=round(fix.lat, 6),
            lon=round(fix.lon, 6),
        )

    def _holding(self, outlook: Outlook, conditions: Conditions, *, avoiding: bool) -> Iterator[AlertKind]:
        assert self.area.plane
        track = outlook.track
        here = self.area.plane.point(track.report.lat, track.report.lon)
        if not shapely.intersects_xy(self._station_waters, *here) or track.particulars.ship_type in roles.ON_DUTY:
            return
        if shapely.intersects_xy(self._ports, *here):
            point = shapely.Point(here)
            if any(port.shape.dwithin(point, port.harbour_radius_nm) for port in self._inshore_ports):
                self._from_inshore.add(track.mmsi)
            return
        yield from self._dangers(outlook, conditions)
        if outlook.status not in ("restricted", "not_under_command"):  # Rule 10(k) and (l), and Rule 2
            for index in self._tree.query(shapely.Point(here), "intersects"):
                kind = self._breach(outlook, self._parts[index], here)
                if kind and not (avoiding and kind in ("skew_crossing", "in_separation_zone", "in_inshore_zone")):
                    yield kind

    def _breach(self, outlook: Outlook, part: Part, here: Point) -> AlertKind | None:
        track, fishing = outlook.track, outlook.status == "fishing"
        small = is_small_or_slow_craft(outlook.status, roles.length_of(track))
        if part.kind is Kind.INSHORE_ZONE:
            return None if small or outlook.stopped or self._has_business_inshore(outlook, here) else "in_inshore_zone"
        point = shapely.Point(here)
        lane = (
            part
            if part.kind is Kind.LANE
            else min(self.area.of_kind(Kind.LANE), key=lambda leg: leg.shape.distance(point), default=part)
        )
        off_deg = abs(turn_deg(lane.flow_deg, track.course_deg))
        if part.kind is Kind.SEPARATION_ZONE:
            return None if fishing or (not outlook.stopped and 15 < off_deg < 165) else "in_separation_zone"
        if track.speed_kn < STEERAGE_KN:
            return "stopped_in_lane" if outlook.stopped and not small else None
        if off_deg > 140:
            return "against_flow"
        # Rule 10(c) is about her heading, so a ship that is set down by wind or stream is not blamed.
        heading = track.report.heading_deg
        square = any(
            each is not None and abs(abs(turn_deg(lane.flow_deg, each)) - 90) <= 20
            for each in (heading, track.course_deg)
        )
        return None if off_deg <= 35 or square or fishing or outlook.status == "sailing" else "skew_crossing"

    def _has_business_inshore(self, outlook: Outlook, here: Point) -> bool:
        """Rule 10(d)(ii): she has come from a port inside the zone, names one, or is making for one."""
        named = ports_named(self.area, outlook.track.particulars.destination) or frozenset()
        for port in self._inshore_ports:
            bearing = course_deg(port.shape.centroid.x - here[0], port.shape.centroid.y - here[1])
            if port.name in named or abs(turn_deg(bearing, outlook.track.course_deg)) < 20:
                return True
        return outlook.mmsi in self._from_inshore

    def _dangers(self, outlook: Outlook, conditions: Conditions) -> Iterator[AlertKind]:
        track, plane, limits = outlook.track, self.area.plane, self.policy.limits
        assert plane
        if track.speed_kn < 2 * STEERAGE_KN:
            return
        small = is_small_or_slow_craft(outlook.status, roles.length_of(track))
        route, end_s = outlook.routes[0], track.report.time_s + DANGER_WITHIN_S
        fixes = [*(fix for fix in route if fix.time_s < end_s), fix_at(route, end_s)]
        way: BaseGeometry = shapely.LineString([plane.point(fix.lat, fix.lon) for fix in fixes])
        bound_for_port = self._ports.intersects(way)
        depth = conditions.depth if track.particulars.draught_m else None
        contour_m = depth.contour_m((track.particulars.draught_m or 0) + limits.under_keel_m) if depth else 0.0
        for feature in features_of(
            self.area, plane, conditions.closed_areas, limits.coast_clearance_nm, depth, contour_m
        ):
            kind = _DANGERS.get(feature.type)
            exempt = feature.type is not Type.CLOSED and (small or bound_for_port)
            # A ship that is already close inshore is in a river or a harbour that the chart does not show.
            raised = outlook.mmsi in self._records and kind in self._records[outlook.mmsi].raised
            if kind and not exempt and (raised or not outlook.in_harbour) and feature.shape.intersects(way):
                yield kind
