"""Ways to make one ship's trajectory from those that she has in two parents."""

from random import Random

from planner.search.trajectory import Schedule, Trajectory


def swap_track(mine: Schedule, theirs: Schedule, rng: Random) -> Trajectory:
    return theirs.trajectory


def cut_and_join(mine: Schedule, theirs: Schedule, rng: Random) -> Trajectory:
    """The first parent's nodes up to a distance along the track, and the second's beyond it."""
    at_nm = rng.uniform(0.0, min(mine.length_nm, theirs.length_nm))
    head, tail = mine.nodes[: mine.leg_at(at_nm) + 1], theirs.nodes[theirs.leg_at(at_nm) + 1 :]
    early_cut = mine.cut if mine.cut and mine.cut.from_nm < at_nm else None
    late_cut = theirs.cut if theirs.cut and theirs.cut.from_nm >= at_nm else None
    return Trajectory(head + tail, early_cut or late_cut)


def blend_nodes(mine: Schedule, theirs: Schedule, rng: Random) -> Trajectory:
    """Each free node moves part of the way to its like in the other parent, where the two tracks are alike."""
    if [node.fixed for node in mine.nodes] != [node.fixed for node in theirs.nodes]:
        return theirs.trajectory
    share = rng.random()
    nodes = (
        a if a.fixed else a.at(a.x + (b.x - a.x) * share, a.y + (b.y - a.y) * share)
        for a, b in zip(mine.nodes, theirs.nodes, strict=True)
    )
    return Trajectory(tuple(nodes), mine.cut)


CROSSOVERS = (swap_track, swap_track, swap_track, cut_and_join, blend_nodes)
