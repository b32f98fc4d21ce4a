"""One ship as the station sees her: who she is, what water she is in, and where she will be."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Protocol

import shapely

from planner.colregs import Aspect
from planner.domains import ShipDomain, domain_of
from planner.scenario import Domain, Status
from streamer.ais.reports import PositionReport
from streamer.tracks import roles
from streamer.tracks.intent import Intents
from streamer.tracks.prediction import Fix, Prediction, course_at, fix_at, timed
from streamer.tracks.track import Track
from tss_catalog import Area
from tss_catalog.sailings import offset_nm

PREDICTED_S = 6000.0
"""Long enough for a plan to see an overtaking through, even from an old report."""
STEERAGE_KN = 2.0
_IN_REACH_NM = 12.0  # of the watched water: half an hour's run
_HARBOUR_SHIPS = 3
_SMALL_M = 50.0
_BERTH_CELLS_PER_DEG = 60
_RESTRICTED_CELLS_PER_DEG = 15


@dataclass(slots=True, eq=False)
class Outlook:
    track: Track
    routes: list[Prediction]
    """With any advice that she is following."""
    unadvised: list[Prediction]
    known_until_s: float
    """Until when her routes follow a lane; 0 if she follows none."""
    model: Domain
    domain: ShipDomain
    status: Status
    in_harbour: bool
    uncharted_narrows: bool
    """She is near berths in an area with no chart, so she will not hold her course for long."""
    made_from: object = field(repr=False, default=None)

    @property
    def mmsi(self) -> int:
        return self.track.mmsi

    @property
    def name(self) -> str | None:
        return self.track.particulars.name

    @property
    def stopped(self) -> bool:
        return not self.track.under_way

    @property
    def addressable(self) -> bool:
        """Whether a danger to her is the station's business. It is for Class A ships under way outside harbour."""
        return self.track.speed_kn >= STEERAGE_KN and not self.in_harbour and _is_served(self.track)

    def aspect(self, time_s: float, origin: Fix, route: int = 0) -> Aspect:
        fix = fix_at(self.routes[route], time_s)
        place, course = offset_nm(origin.lat, origin.lon, fix.lat, fix.lon), course_at(self.routes[route], time_s)
        in_lane = time_s < self.known_until_s
        return Aspect(self.mmsi, *place, course, self.status, roles.length_of(self.track), self.stopped, in_lane)


class Undertaking(Protocol):
    """Advice that a ship is taken to follow."""

    def routes(self, track: Track, intents: Intents) -> list[Prediction]: ...


class Lookout:
    """Keeps an outlook for each ship in or near the watched water, and renews it when she reports."""

    def __init__(self, area: Area, domain: Domain) -> None:
        self.area, self.intents = area, Intents(area)
        self.outlooks: dict[int, Outlook] = {}
        self._bounds = area.plane.unproject(area.watched.buffer(_IN_REACH_NM)).bounds if area.plane else None
        auto = domain.model == "auto"
        self._restricted_model = domain.model_copy(update={"model": "coldwell"}) if auto else domain
        self._open_model = domain.model_copy(update={"model": "davis"}) if auto else domain
        self._berth_cells: set[tuple[int, int]] = set()
        self._restricted_cells: set[tuple[int, int]] = set()

    def refresh(self, tracks: Iterable[Track], undertakings: Mapping[int, Undertaking]) -> dict[int, Outlook]:
        if self._bounds:
            west, south, east, north = self._bounds
            tracks = [each for each in tracks if west < each.report.lon < east and south < each.report.lat < north]
        else:
            tracks = list(tracks)
            self._find_berths(tracks)
        fresh = {}
        for track in tracks:
            undertaking, old = undertakings.get(track.mmsi), self.outlooks.get(track.mmsi)
            made_from = track.report, track.particulars, undertaking
            if old and old.made_from == made_from:
                fresh[track.mmsi] = old
            elif roles.is_a_ship(track):
                outlook = fresh[track.mmsi] = self._outlook(track)
                outlook.made_from = made_from
                if undertaking and track.under_way:
                    outlook.routes = undertaking.routes(track, self.intents)
        self.outlooks = fresh
        return fresh

    def watches(self, track: Track) -> bool:
        report = track.report
        near = not self._bounds or (
            self._bounds[0] < report.lon < self._bounds[2] and self._bounds[1] < report.lat < self._bounds[3]
        )
        return near and _is_served(track) and roles.is_a_ship(track) and self.is_watched(report)

    def is_watched(self, fix: Fix | PositionReport) -> bool:
        """Whether a danger at this place is the station's business."""
        if self.area.plane is None:
            return _cell(fix.lat, fix.lon, _BERTH_CELLS_PER_DEG) not in self._berth_cells
        point = self.area.plane.point(fix.lat, fix.lon)
        return bool(
            shapely.intersects_xy(self.area.watched, *point) and not shapely.intersects_xy(self.area.harbours, *point)
        )

    def _outlook(self, track: Track) -> Outlook:
        report, length_m = track.report, roles.length_of(track)
        if self.area.plane:
            in_harbour = bool(shapely.intersects_xy(self.area.harbours, *self.area.plane.point(report.lat, report.lon)))
            narrows = False
        else:
            in_harbour = _cell(report.lat, report.lon, _BERTH_CELLS_PER_DEG) in self._berth_cells
            narrows = _cell(report.lat, report.lon, _RESTRICTED_CELLS_PER_DEG) in self._restricted_cells
        routes: list[Prediction]
        known_until_s = 0.0
        if track.under_way:
            distance_nm = track.speed_kn * PREDICTED_S / 3600
            intent = self.intents.of(
                report.lat, report.lon, track.course_deg, distance_nm, track.particulars.destination
            )
            routes = [timed(path, report.time_s, track.speed_kn) for path in intent.paths]
            known_until_s = intent.known_nm and report.time_s + intent.known_nm / track.speed_kn * 3600
        else:
            routes = [[Fix(report.time_s + after_s, report.lat, report.lon, 0.0) for after_s in (0.0, PREDICTED_S)]]
        # Davis's domain was measured on merchant ships at sea, and is far too large for small craft.
        open_water = not (self.area.plane or narrows) and (length_m or math.inf) >= _SMALL_M
        model = self._open_model if open_water else self._restricted_model
        domain = domain_of(model, length_m, restricted_water=not open_water, stopped=not track.under_way)
        return Outlook(track, routes, routes, known_until_s, model, domain, roles.status_of(track), in_harbour, narrows)

    def _find_berths(self, tracks: list[Track]) -> None:
        """With no chart, ships at rest show where the harbours are: one that is moored, or several together."""
        at_rest = [
            each.report for each in tracks if each.knows_motion and not each.under_way and not each.report.class_b
        ]

        def around(cells_per_deg: int) -> set[tuple[int, int]]:
            counts: Counter[tuple[int, int]] = Counter()
            for report in at_rest:
                counts[_cell(report.lat, report.lon, cells_per_deg)] += _HARBOUR_SHIPS if report.nav_status == 5 else 1
            cells = (cell for cell, count in counts.items() if count >= _HARBOUR_SHIPS)
            return {
                (row + down, column + across) for row, column in cells for down in (-1, 0, 1) for across in (-1, 0, 1)
            }

        self._berth_cells, self._restricted_cells = around(_BERTH_CELLS_PER_DEG), around(_RESTRICTED_CELLS_PER_DEG)


def _is_served(track: Track) -> bool:
    return not track.report.class_b and track.particulars.ship_type not in roles.ON_DUTY


def without_advice(outlook: Outlook) -> Outlook:
    """The ship as she would be without her advice."""
    return replace(outlook, routes=outlook.unadvised)


def _cell(lat: float, lon: float, cells_per_deg: int) -> tuple[int, int]:
    return math.floor(lat * cells_per_deg), math.floor(lon * cells_per_deg * math.cos(math.radians(round(lat))))
