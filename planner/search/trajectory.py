"""A trajectory: a list of nodes and at most one cut in speed, and the times that follow from them."""

import math
from bisect import bisect_right
from typing import NamedTuple

from planner.scenario import Cause
from tss_catalog.sailings import Point

CHANCE = Cause(reason="chance")
SCHEME = Cause(reason="scheme", rule="10")

Row = tuple[float, float, float]
"""Seconds from the start, and miles east and north."""


class Node(NamedTuple):
    x: float
    y: float
    sog_kn: float
    """Her own speed on the leg from here."""
    cause: Cause | None = None
    fixed: bool = False
    """A waypoint of her route. It can be passed by, but not moved."""
    onward_deg: float = math.nan
    """The course of her route from here. Turning onto it is no manoeuvre."""

    def at(self, x: float, y: float) -> "Node":
        return Node(x, y, self.sog_kn, self.cause)


class SpeedCut(NamedTuple):
    """Kept apart from the nodes, by distance along the track, so that moving a node never bends a straight leg."""

    from_nm: float
    to_nm: float
    sog_kn: float
    cause: Cause


class Trajectory(NamedTuple):
    nodes: tuple[Node, ...]
    cut: SpeedCut | None = None


class Schedule(NamedTuple):
    """A trajectory as it is sailed."""

    nodes: tuple[Node, ...]
    cut: SpeedCut | None
    node_nm: list[float]
    rows: list[Row]
    """One for each node, and for each end of the cut that falls between nodes."""
    row_nm: list[float]

    @property
    def trajectory(self) -> Trajectory:
        return Trajectory(self.nodes, self.cut)

    @property
    def length_nm(self) -> float:
        return self.node_nm[-1]

    def leg_at(self, along_nm: float) -> int:
        return min(max(bisect_right(self.node_nm, along_nm) - 1, 0), len(self.nodes) - 2)

    def heading(self, leg: int) -> Point:
        """The unit vector along a leg."""
        a, b, length_nm = self.nodes[leg], self.nodes[leg + 1], self.node_nm[leg + 1] - self.node_nm[leg]
        return ((b.x - a.x) / length_nm, (b.y - a.y) / length_nm) if length_nm else (0.0, 1.0)

    def node_at(self, along_nm: float, cause: Cause, starboard_nm: float = 0.0) -> Node:
        """A new node this far along the track, and this far to starboard of it."""
        leg = self.leg_at(along_nm)
        start, (east, north), run_nm = self.nodes[leg], self.heading(leg), along_nm - self.node_nm[leg]
        x, y = start.x + east * run_nm + north * starboard_nm, start.y + north * run_nm - east * starboard_nm
        return Node(x, y, start.sog_kn, cause)

    def along_at(self, t_s: float) -> float:
        row = min(max(bisect_right(self.rows, (t_s,)) - 1, 0), len(self.rows) - 2)
        share = (t_s - self.rows[row][0]) / (self.rows[row + 1][0] - self.rows[row][0])
        return self.row_nm[row] + share * (self.row_nm[row + 1] - self.row_nm[row])

    def time_at(self, along_nm: float) -> float:
        row = min(max(bisect_right(self.row_nm, along_nm) - 1, 0), len(self.rows) - 2)
        share = (along_nm - self.row_nm[row]) / (self.row_nm[row + 1] - self.row_nm[row])
        return self.rows[row][0] + share * (self.rows[row + 1][0] - self.rows[row][0])

    def project(self, x: float, y: float) -> tuple[float, float]:
        """How far a point lies from the track, and how far along the track its nearest point is."""
        best = (math.inf, 0.0)
        for leg, start in enumerate(self.nodes[:-1]):
            east, north = self.heading(leg)
            dx, dy = x - start.x, y - start.y
            run_nm = min(max(dx * east + dy * north, 0.0), self.node_nm[leg + 1] - self.node_nm[leg])
            best = min(best, (math.hypot(dx - east * run_nm, dy - north * run_nm), self.node_nm[leg] + run_nm))
        return best


def sail(nodes: tuple[Node, ...], cut: SpeedCut | None = None) -> Schedule:
    slow_from, slow_to, slow_kn = cut[:3] if cut else (math.inf, math.inf, math.inf)
    a = nodes[0]
    rows, row_nm, node_nm = [(0.0, a.x, a.y)], [0.0], [0.0]
    t_s = at_nm = 0.0
    for b in nodes[1:]:
        start_nm = at_nm
        length_nm = math.hypot(b.x - a.x, b.y - a.y)
        end_nm = start_nm + length_nm
        for stop_nm in (slow_from, slow_to, end_nm) if cut else (end_nm,):
            if stop_nm is end_nm or start_nm + 1e-6 < stop_nm < end_nm - 1e-6:
                slowed = slow_from < (at_nm + stop_nm) / 2 < slow_to
                t_s += (stop_nm - at_nm) / (min(slow_kn, a.sog_kn) if slowed else a.sog_kn) * 3600
                share = (stop_nm - start_nm) / length_nm
                rows.append((t_s, a.x + (b.x - a.x) * share, a.y + (b.y - a.y) * share))
                row_nm.append(stop_nm)
                at_nm = stop_nm
        node_nm.append(end_nm)
        a = b
    return Schedule(nodes, cut, node_nm, rows, row_nm)
