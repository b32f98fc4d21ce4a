"""An earlier plan's manoeuvres, laid onto the ships' present routes."""

from collections.abc import Sequence

from planner.result import Plan, ShipPlan
from planner.search.avoidance import splice
from planner.search.trajectory import Node, SpeedCut, Trajectory
from planner.search.voyage import Track, Voyage
from planner.setting import Setting


def resumed(setting: Setting, voyages: Sequence[Voyage], previous: Plan | None) -> dict[int, Track]:
    """By index, the ships whose earlier manoeuvres can still be sailed. Places carry over; times do not matter."""
    plans = {plan.mmsi: plan for plan in previous.trajectories if plan.manoeuvres} if previous else {}
    tracks = {
        index: voyage.assess(_trajectory(setting, voyage, plans[voyage.ship.mmsi]))
        for index, voyage in enumerate(voyages)
        if voyage.ship.can_act and voyage.ship.mmsi in plans
    }
    return {index: track for index, track in tracks.items() if track}


def _trajectory(setting: Setting, voyage: Voyage, plan: ShipPlan) -> Trajectory:
    baseline, plane = voyage.baseline.schedule, setting.plane

    def along_nm(lat: float, lon: float) -> float:
        return baseline.project(*plane.point(lat, lon))[1]

    nodes = baseline.nodes
    if turns := [each for each in plan.manoeuvres if each.turn_deg]:
        speed_changes = {each.t_s for each in plan.manoeuvres if not each.turn_deg}
        corners = [each for each in plan.waypoints if each.t_s > turns[0].t_s and each.t_s not in speed_changes]
        *detour, rejoin = corners[: 1 + sum(each.t_s <= turns[-1].t_s for each in corners)]
        cause = turns[0].cause
        route = {(round(node.x, 3), round(node.y, 3)): node for node in nodes}
        points = [plane.point(each.lat, each.lon) for each in detour]
        new = [route.get((round(x, 3), round(y, 3))) or Node(x, y, nodes[0].sog_kn, cause) for x, y in points]
        nodes = splice(
            baseline, along_nm(turns[0].lat, turns[0].lon), new, along_nm(rejoin.lat, rejoin.lon), cause
        ).nodes
    changes = [each for each in plan.manoeuvres if each.speed_change_kn]
    if not changes or changes[0].speed_change_kn > 0:
        return Trajectory(nodes)
    ends_nm = [along_nm(each.lat, each.lon) for each in changes] + [baseline.length_nm]
    return Trajectory(nodes, SpeedCut(ends_nm[0], ends_nm[1], changes[0].sog_kn, changes[0].cause))
