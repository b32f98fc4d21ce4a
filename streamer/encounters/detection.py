"""Finding the pairs of ships that will enter each other's domains, all ships at once."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray

from planner.approach import factor_at, time_of_least_factor
from planner.domains import SIMILAR_COURSES_DEG
from streamer.encounters.outlook import Outlook
from tss_catalog.plane import Array
from tss_catalog.sailings import nm_per_degree

LOOK_AHEAD_S = 1800.0
NEAR_FACTOR = 1.15
"""Pairs that come closer than this are reported. It is over 1 because predictions err."""
_STEP_S = 30.0
_STEPS = round(LOOK_AHEAD_S / _STEP_S)
_STEPS_PER_SLICE = 6
_SLICES = _STEPS // _STEPS_PER_SLICE
_ROW_SPACING_S = 1e5

Indices = NDArray[np.intp]
PairKey = tuple[int, int]
"""Two MMSIs, the lower first."""


class Closing(NamedTuple):
    """How two ships will pass, on the worst of their possible routes. Times are from now."""

    factor: float
    factor_now: float
    closest_s: float
    """When the factor is least."""
    entry_s: float
    """When a domain is first entered, or else `closest_s`."""
    cpa_nm: float
    tcpa_s: float
    certain: bool
    """They come near whichever routes they take."""
    routes: tuple[int, int]


def pair_key(one: int, other: int) -> PairKey:
    return (one, other) if one < other else (other, one)


def find_closings(
    outlooks: Sequence[Outlook], now_s: float, always: Collection[PairKey] = ()
) -> dict[PairKey, Closing]:
    """The pairs with an addressable ship that come near, and the pairs in `always` however they pass."""
    if len(outlooks) < 2 or not (always or any(each.addressable for each in outlooks)):
        return {}
    picture = _Picture(sorted(outlooks, key=lambda each: each.mmsi), now_s)
    found, wanted = picture.near_cells(), picture.all_cells(always)
    cells = np.unique(np.concatenate([found, wanted])) if len(wanted) else np.sort(found)
    closings: dict[PairKey, Closing] = {}
    near_routes: dict[PairKey, int] = {}
    for one, other, *measures in picture.measured(cells, picture.rows_of(always)):
        ship, her = picture.owners[one], picture.owners[other]
        key = ship.mmsi, her.mmsi
        near = near_routes[key] = near_routes.get(key, 0) + (measures[0] < NEAR_FACTOR)
        closing = Closing._make((*measures, False, (picture.route_numbers[one], picture.route_numbers[other])))
        worst = min(closings.get(key, closing), closing)
        closings[key] = worst._replace(certain=True) if near == len(ship.routes) * len(her.routes) else worst
    return closings


class _Picture:
    """Every route of every ship, sampled at the same instants. A cell is one pair of routes during one step."""

    def __init__(self, outlooks: Sequence[Outlook], now_s: float) -> None:
        self.owners = [outlook for outlook in outlooks for _ in outlook.routes]
        self.route_numbers = [number for outlook in outlooks for number in range(len(outlook.routes))]
        routes = [route for outlook in outlooks for route in outlook.routes]
        self.count = len(routes)
        fixes = np.array([fix[:3] for route in routes for fix in route])
        sizes = np.array([len(route) for route in routes])
        rows = np.repeat(np.arange(self.count), sizes)
        ends = sizes.cumsum() - 1
        first_lons = fixes[ends - sizes + 1, 2][rows]
        lons = first_lons + (fixes[:, 2] - first_lons + 180) % 360 - 180
        # Laying the routes end to end in time lets one interpolation serve them all.
        times = fixes[:, 0] - now_s
        wanted = np.clip(np.arange(_STEPS + 1) * _STEP_S, times[ends - sizes + 1, None], times[ends, None])
        wanted = wanted + _ROW_SPACING_S * np.arange(self.count)[:, None]
        self.lat = np.interp(wanted, times + _ROW_SPACING_S * rows, fixes[:, 1])
        self.lon = np.interp(wanted, times + _ROW_SPACING_S * rows, lons)
        self.north_nm = np.array([nm_per_degree(route[0].lat)[1] for route in routes])
        self.east_nm = 1.002 * self.north_nm[:, None] * np.cos(np.radians(self.lat))
        self.dx, self.dy = np.diff(self.lon) * self.east_nm[:, 1:], np.diff(self.lat) * self.north_nm[:, None]
        self.run_nm = np.hypot(self.dx, self.dy)
        self.mmsis = np.array([owner.mmsi for owner in self.owners])
        self.domains = np.array([(*owner.domain.meeting, *owner.domain.overtaking) for owner in self.owners])
        self.reach_nm = NEAR_FACTOR * np.array([owner.domain.reach_nm for owner in self.owners])
        self.addressable = np.array([owner.addressable for owner in self.owners])

    def rows_of(self, pairs: Collection[PairKey]) -> Indices:
        """Each pair of routes of these pairs of ships, as one number."""
        rows: dict[int, list[int]] = {}
        for row, mmsi in enumerate(self.mmsis.tolist() if pairs else ()):
            rows.setdefault(mmsi, []).append(row)
        return np.array(
            [a * self.count + b for one, other in pairs for a in rows.get(one, ()) for b in rows.get(other, ())],
            np.intp,
        )

    def all_cells(self, pairs: Collection[PairKey]) -> Indices:
        return (self.rows_of(pairs)[:, None] * _STEPS + np.arange(_STEPS)).ravel()

    def near_cells(self) -> Indices:
        """Boxes round a few minutes of each route find the candidates; then distances thin them out."""
        lat, lon = (
            np.stack([axis[:, :-1:_STEPS_PER_SLICE], axis[:, _STEPS_PER_SLICE::_STEPS_PER_SLICE]])
            for axis in (self.lat, self.lon)
        )
        pad_nm = (self.reach_nm + 0.05)[:, None]
        pad_lat, pad_lon = pad_nm / self.north_nm[:, None], pad_nm / self.east_nm[:, :-1:_STEPS_PER_SLICE]
        apart = 1000.0 * np.arange(_SLICES)  # each slice of time gets its own stretch of the plane
        boxes = np.stack(
            [lon.min(0) - pad_lon, lat.min(0) - pad_lat + apart, lon.max(0) + pad_lon, lat.max(0) + pad_lat + apart], -1
        ).reshape(-1, 4)
        numbers = np.arange(len(boxes))
        wraps = np.flatnonzero((boxes[:, 0] < -180) | (boxes[:, 2] > 180))
        shifted = boxes[wraps] - 360 * np.sign(boxes[wraps, :1]) * np.array([1, 0, 1, 0])
        boxes, numbers = np.concatenate([boxes, shifted]), np.concatenate([numbers, wraps])
        shapes = np.asarray(shapely.linestrings(boxes.reshape(-1, 2, 2)))
        a, b = numbers[shapely.STRtree(shapes).query(shapes)]
        one, other = a // _SLICES, b // _SLICES
        keep = (self.mmsis[one] < self.mmsis[other]) & (self.addressable[one] | self.addressable[other])
        one, other, first = one[keep], other[keep], a[keep] % _SLICES * _STEPS_PER_SLICE
        x, y = self._gaps(one, other, first)
        end_x, end_y = self._gaps(one, other, first + _STEPS_PER_SLICE)
        keep = _nearest(x, y, end_x - x, end_y - y)[0] < np.maximum(self.reach_nm[one], self.reach_nm[other]) + 0.25
        cells = ((one[keep] * self.count + other[keep]) * _STEPS + first[keep])[:, None] + np.arange(_STEPS_PER_SLICE)
        one, other, step = self._unpacked(cells.ravel())
        x, y = self._gaps(one, other, step)
        moves = self.dx[other, step] - self.dx[one, step], self.dy[other, step] - self.dy[one, step]
        near: Indices = cells.ravel()[_nearest(x, y, *moves)[0] < np.maximum(self.reach_nm[one], self.reach_nm[other])]
        return np.unique(near) if len(wraps) else near

    def measured(self, cells: Indices, always: Indices) -> list[list[int]]:
        """For each pair of routes that comes near, or is always wanted: the two rows, then the figures of `Closing`."""
        if not len(cells):
            return []
        one, other, step = self._unpacked(cells)
        x, y = self._gaps(one, other, step)
        dx, dy = self.dx[other, step] - self.dx[one, step], self.dy[other, step] - self.dy[one, step]
        runs = self.run_nm[one, step] * self.run_nm[other, step]
        agreement = self.dx[one, step] * self.dx[other, step] + self.dy[one, step] * self.dy[other, step]
        similar = agreement >= runs * np.cos(np.radians(SIMILAR_COURSES_DEG))
        mine, hers = (
            self._factors(one, step, x, y, dx, dy, similar),
            self._factors(other, step, -x, -y, -dx, -dy, similar),
        )
        factors, at_start = np.minimum(mine[0], hers[0]), np.minimum(mine[1], hers[1])
        ranges_nm, shares = _nearest(x, y, dx, dy)
        starts = np.flatnonzero(np.diff(cells // _STEPS, prepend=-1))
        group = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(cells)))

        def least(values: Array) -> Array:
            return np.minimum.reduceat(values, starts)

        def first_time(where: NDArray[np.bool_], share: Array | float) -> Array:
            return least(np.where(where, (step + share) * _STEP_S, np.inf))

        factor, cpa_nm = least(factors), least(ranges_nm)
        closest_s = first_time(factors <= factor[group] + 1e-6, shares)
        figures = (
            factor,
            least(np.where(step == 0, at_start, np.inf)),
            closest_s,
            np.minimum(first_time(factors < 1, 0.0), closest_s),
            cpa_nm,
            first_time(ranges_nm <= cpa_nm[group] + 1e-6, shares),
        )
        keep = (factor < NEAR_FACTOR) | np.isin(cells[starts] // _STEPS, always)
        return [
            list(row)
            for row in zip(*(column[keep].tolist() for column in (one[starts], other[starts], *figures)), strict=True)
        ]

    def _unpacked(self, cells: Indices) -> tuple[Indices, Indices, Indices]:
        pairs, step = np.divmod(cells, _STEPS)
        return pairs // self.count, pairs % self.count, step

    def _gaps(self, one: Indices, other: Indices, step: Indices) -> tuple[Array, Array]:
        east_deg = self.lon[other, step] - self.lon[one, step]
        east_deg -= 360 * np.round(east_deg / 360)
        return east_deg * self.east_nm[one, step], (self.lat[other, step] - self.lat[one, step]) * self.north_nm[one]

    def _factors(
        self, owner: Indices, step: Indices, x: Array, y: Array, dx: Array, dy: Array, similar: NDArray[np.bool_]
    ) -> tuple[Array, Array]:
        """The least approach factor during each cell, and the factor at its start, in the owner's domain."""
        run_nm = self.run_nm[owner, step]
        east, north = self.dx[owner, step] / (run_nm + 1e-12), (self.dy[owner, step] + 1e-12) / (run_nm + 1e-12)
        frame = np.array([x * east + y * north, x * north - y * east, dx * east + dy * north, dx * north - dy * east])
        least, at_start = _in_ellipse(frame, self.domains[owner, :4].T)
        overtaking = _in_ellipse(frame[:, similar], self.domains[owner[similar], 4:].T)
        least[similar], at_start[similar] = np.maximum((least[similar], at_start[similar]), overtaking)
        return least, at_start


def _in_ellipse(frame: Array, ellipse: Array) -> tuple[Array, Array]:
    px, py, vx, vy = frame[0] / ellipse[0], frame[1] / ellipse[1], frame[2] / ellipse[0], frame[3] / ellipse[1]
    cx, cy = ellipse[2] / ellipse[0], ellipse[3] / ellipse[1]
    share = time_of_least_factor(px, py, vx, vy, cx, cy, 1.0)
    return factor_at(px + share * vx, py + share * vy, cx, cy), factor_at(px, py, cx, cy)


def _nearest(x: Array, y: Array, dx: Array, dy: Array) -> tuple[Array, Array]:
    """The least distance during a straight relative move, and the share of the move at which it comes."""
    share = np.clip(-(x * dx + y * dy) / (dx * dx + dy * dy + 1e-12), 0.0, 1.0)
    return np.sqrt((x + share * dx) ** 2 + (y + share * dy) ** 2), share
