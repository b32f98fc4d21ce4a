"""The planner's time and memory for 2 to 60 synthetic ships on the Gulf's lanes, beside a plan for one ship.

python -m benchmarks.scaling
"""

import resource
from itertools import islice
from multiprocessing import get_context
from random import Random
from statistics import median

import shapely

from planner import Scenario, plan
from planner.planning import warm_up
from tss_catalog import load_area
from tss_catalog.network import through_routes
from tss_catalog.sailings import course_deg

AREA = load_area("gdansk")
SIZES = (1, 2, 4, 8, 12, 20, 40, 60)
PLANS = 3
APART_NM, APART_FOR_MINUTES = 0.4, 15


def traffic(count, rng):
    """Ships at random places on the lawful routes, none close to another before there is time to act."""
    ships, places = [], []
    while len(ships) < count:
        line = shapely.LineString(rng.choice(through_routes(AREA)).points)
        along_nm = rng.uniform(0, line.length - 4)
        here = line.interpolate(along_nm)
        onward = [point for point in line.coords if line.project(shapely.Point(point)) > along_nm]
        to_corner_nm = here.distance(shapely.Point(onward[0]))
        sog_kn = rng.uniform(11, 14)
        run = shapely.line_interpolate_point(line, [along_nm + sog_kn * n / 120 for n in range(2 * APART_FOR_MINUTES)])
        if to_corner_nm > 0.3 and all(shapely.distance(run, other).min() > APART_NM for other in places):
            places.append(run)
            start, *route = (
                dict(zip(("lat", "lon"), AREA.plane.position(*point), strict=True))
                for point in [here.coords[0], *onward]
            )
            motion = {
                "cog_deg": course_deg(onward[0][0] - here.x, onward[0][1] - here.y),
                "sog_kn": sog_kn,
            }
            ships.append(
                {
                    "mmsi": 261900001 + len(ships),
                    **start,
                    **motion,
                    "length_m": rng.choice((70, 90)),
                    "route": route,
                }
            )
    return Scenario.model_validate({"area": "gdansk", "ships": ships})


def measure(count):
    warm_up()
    plans = (plan(traffic(count, Random(seed)), AREA) for seed in range(10_000))
    found = list(islice((each for each in plans if each.passings or count == 1), PLANS))  # those with a conflict
    times_s = [each.elapsed_s for each in found]
    moved = median(sum(bool(ship.manoeuvres) for ship in each.trajectories) for each in found)
    return (
        f"{count:2} ships: {moved} moved, {sum(each.safe for each in found)} of {len(found)} safe, "
        f"median {median(times_s):.2f} s, worst {max(times_s):.2f} s, "
        f"peak {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB"
    )


def main():
    with get_context("spawn").Pool(1, maxtasksperchild=1) as pool:  # a fresh process has a fresh peak
        for line in pool.imap(measure, SIZES):
            print(line, flush=True)


if __name__ == "__main__":
    main()
