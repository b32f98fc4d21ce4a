"""Random changes to one trajectory. They know nothing of other ships or of the chart."""

import math
from collections.abc import Callable
from random import Random

from planner.search.handling import Handling
from planner.search.trajectory import CHANCE, Schedule, SpeedCut, Trajectory

Mutation = Callable[[Schedule, Handling, Random], Trajectory | None]


def mutate(schedule: Schedule, handling: Handling, rng: Random) -> Trajectory | None:
    choices = (_OF_NODES if _free(schedule) else ()) + (_OF_CUT if schedule.cut else ()) or _OF_ANY
    return rng.choice(choices)(schedule, handling, rng)


def insert_node(schedule: Schedule, handling: Handling, rng: Random) -> Trajectory:
    """A new node beside a leg. On a leg of her route she also needs a place to leave it."""
    at_nm = rng.uniform(min(handling.lead_nm + handling.window_nm, schedule.length_nm), schedule.length_nm)
    leg = schedule.leg_at(at_nm)
    new = [schedule.node_at(at_nm, CHANCE, rng.gauss(0.0, 0.5))]
    if schedule.nodes[leg].fixed:
        new.insert(0, schedule.node_at(rng.uniform(schedule.node_nm[leg], at_nm), CHANCE))
    return Trajectory((*schedule.nodes[: leg + 1], *new, *schedule.nodes[leg + 1 :]), schedule.cut)


def delete_node(schedule: Schedule, handling: Handling, rng: Random) -> Trajectory:
    """Drop a free node, or a waypoint next to one, so that she makes for the one after."""
    index = min(rng.choice(_free(schedule)) + (rng.random() < 0.5), len(schedule.nodes) - 2)
    return Trajectory(schedule.nodes[:index] + schedule.nodes[index + 1 :], schedule.cut)


def merge_nodes(schedule: Schedule, handling: Handling, rng: Random) -> Trajectory | None:
    pairs = [index for index in _free(schedule) if not schedule.nodes[index + 1].fixed]
    if not pairs:
        return None
    index = rng.choice(pairs)
    a, b = schedule.nodes[index : index + 2]
    merged = a.at((a.x + b.x) / 2, (a.y + b.y) / 2)
    return Trajectory((*schedule.nodes[:index], merged, *schedule.nodes[index + 2 :]), schedule.cut)


def move_node(schedule: Schedule, handling: Handling, rng: Random) -> Trajectory:
    index = rng.choice(_free(schedule))
    if schedule.nodes[index - 1].fixed:  # she leaves her route here, so it can move only along it
        return _translated(schedule, [index], schedule.heading(index - 1), _step_nm(rng))
    angle = rng.uniform(0.0, math.tau)
    return _translated(schedule, [index], (math.sin(angle), math.cos(angle)), _step_nm(rng) / 2)


def slide_node(schedule: Schedule, handling: Handling, rng: Random) -> Trajectory:
    """Move a node along one of its legs, which keeps that leg's course."""
    index = rng.choice(_free(schedule))
    leg = index - 1 if schedule.nodes[index - 1].fixed or rng.random() < 0.7 else index
    return _translated(schedule, [index], schedule.heading(leg), _step_nm(rng))


def slide_manoeuvre(schedule: Schedule, handling: Handling, rng: Random) -> Trajectory:
    """Make a turn sooner or later, and carry one or more of the turns after it along."""
    indices = [rng.choice(_free(schedule))]
    while not schedule.nodes[indices[-1] + 1].fixed and (len(indices) == 1 or rng.random() < 0.7):
        indices.append(indices[-1] + 1)
    return _translated(schedule, indices, schedule.heading(indices[0] - 1), _step_nm(rng))


def insert_cut(schedule: Schedule, handling: Handling, rng: Random) -> Trajectory:
    from_nm, to_nm = sorted(rng.uniform(0.0, schedule.length_nm) for _ in range(2))
    return Trajectory(schedule.nodes, SpeedCut(from_nm, to_nm, rng.uniform(0.4, 0.9) * handling.sog_kn, CHANCE))


def resize_cut(schedule: Schedule, handling: Handling, rng: Random) -> Trajectory:
    assert schedule.cut
    change_nm = -abs(_step_nm(rng)) if rng.random() < 0.8 else _step_nm(rng)
    return Trajectory(schedule.nodes, schedule.cut._replace(to_nm=schedule.cut.to_nm + change_nm))


def slide_cut(schedule: Schedule, handling: Handling, rng: Random) -> Trajectory:
    assert schedule.cut
    cut, change_nm = schedule.cut, max(2 * _step_nm(rng), handling.lead_nm - schedule.cut.from_nm)
    return Trajectory(schedule.nodes, cut._replace(from_nm=cut.from_nm + change_nm, to_nm=cut.to_nm + change_nm))


def change_cut_speed(schedule: Schedule, handling: Handling, rng: Random) -> Trajectory:
    """Another speed, for as long as loses nearly the same time."""
    assert schedule.cut
    cut = schedule.cut
    sog_kn = min(max(cut.sog_kn + rng.choice((-2.0, -1.0, -0.5, 0.5, 0.5, 1.0, 2.0)), 0.5), handling.max_cut_kn)
    ratio = (1 / cut.sog_kn - 1 / handling.sog_kn) / (1 / sog_kn - 1 / handling.sog_kn) * rng.uniform(0.9, 1.0)
    return Trajectory(
        schedule.nodes, cut._replace(to_nm=cut.from_nm + (cut.to_nm - cut.from_nm) * ratio, sog_kn=sog_kn)
    )


def _free(schedule: Schedule) -> list[int]:
    return [index for index, node in enumerate(schedule.nodes) if not node.fixed]


def _step_nm(rng: Random) -> float:
    """As likely to be fine as coarse: from 0.01 to 1.3 NM, either way."""
    return math.copysign(math.exp(rng.uniform(-4.6, 0.3)), rng.random() - 0.5)


def _translated(schedule: Schedule, indices: list[int], direction: tuple[float, float], run_nm: float) -> Trajectory:
    nodes = list(schedule.nodes)
    for index in indices:
        node = nodes[index]
        nodes[index] = node.at(node.x + direction[0] * run_nm, node.y + direction[1] * run_nm)
    return Trajectory(tuple(nodes), schedule.cut)


_OF_ANY: tuple[Mutation, ...] = (insert_node, insert_node, insert_cut)
_OF_NODES: tuple[Mutation, ...] = (
    *(slide_node,) * 6,
    *(slide_manoeuvre,) * 4,
    *(move_node,) * 4,
    *(delete_node,) * 2,
    merge_nodes,
    insert_node,
)
_OF_CUT: tuple[Mutation, ...] = (*(resize_cut,) * 5, *(slide_cut,) * 2, *(change_cut_speed,) * 4)
