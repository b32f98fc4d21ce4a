"""Which close approaches are no danger, and when one that is becomes worth a word."""

import math

import shapely

from streamer.encounters.detection import LOOK_AHEAD_S, NEAR_FACTOR, Closing
from streamer.encounters.outlook import Lookout, Outlook
from streamer.tracks import roles
from streamer.tracks.prediction import fix_at
from tss_catalog.sailings import apart_nm, step, turn_deg

SURE_WITHIN_S = 960.0
"""Inside this time a prediction is trusted in full; at the look-ahead, only if it shows a near collision."""
_FACTOR_AT_LOOK_AHEAD = 0.5
DOUBTFUL_WITHIN_S = 810.0
"""A danger that hangs on a guess, such as her choice at a junction, waits until this."""
OFF_ROUTE_WITHIN_S = 1260.0
"""A ship that follows no route is not trusted to hold her course for longer than this."""
UNSTEADY_WITHIN_S = 420.0
_UNSTEADY_DEG = 3.0
_ATTENDING_NM = 0.6
_ANCHORING_KN = 6.0
_DAVIS_DANGER_FACTOR = 0.8
_COLLISION_FACTOR = 0.3
_SELDOM_HEARD_S = 75.0
_NARROWS_FACTOR = 0.4
_NARROWS_WITHIN_S = 240.0


def is_nuisance(one: Outlook, other: Outlook, closing: Closing, now_s: float, lookout: Lookout) -> bool:
    """Whether a predicted close approach should raise nothing."""
    if closing.factor > closing.factor_now - 0.1 or closing.closest_s < 1:
        return True  # they are as close now as they will be
    if any(ship.in_harbour or ship.track.particulars.ship_type in roles.ON_DUTY for ship in (one, other)):
        return True
    if attends(one, other) or attends(other, one) or _is_at_work(one, lookout) or _is_at_work(other, lookout):
        return True
    if (one.uncharted_narrows or other.uncharted_narrows) and not _matters_in_narrows(one, other, closing):
        return True
    if one.stopped or other.stopped:  # a slow ship near a stopped one is anchoring, berthing or going alongside
        moving = other if one.stopped else one
        if moving.track.speed_kn < _ANCHORING_KN or closing.entry_s > DOUBTFUL_WITHIN_S:
            return True
    return is_out_of_watch(one, other, closing, now_s, lookout)


def is_out_of_watch(one: Outlook, other: Outlook, closing: Closing, now_s: float, lookout: Lookout) -> bool:
    """Whether the ships would meet in a harbour, outside the watched water, or only after crossing land."""
    for ship, route in zip((one, other), closing.routes, strict=True):
        way = [fix_at(ship.routes[route], now_s + closing.entry_s * share) for share in (0.0, 0.25, 0.5, 0.75, 1.0)]
        plane = lookout.area.plane
        if not lookout.is_watched(way[-1]):
            return True
        if plane and lookout.area.land.intersects(shapely.LineString([plane.point(fix.lat, fix.lon) for fix in way])):
            return True
    return False


def _matters_in_narrows(one: Outlook, other: Outlook, closing: Closing) -> bool:
    """In pilots' water only a near collision is worth a word, and only between ships known not to be tugs."""
    plain = all(
        not ship.stopped and ship.track.particulars.ship_type not in (None, *roles.TUGS) for ship in (one, other)
    )
    return plain and closing.factor < _NARROWS_FACTOR and closing.entry_s < _NARROWS_WITHIN_S


def danger_factor(one: Outlook, other: Outlook) -> float:
    """The approach factor under which a passing is a danger. Ships at sea clip the edge of Davis's domain daily."""
    return _DAVIS_DANGER_FACTOR if "davis" in (one.model.model, other.model.model) else 1.0


def _is_at_work(tug: Outlook, lookout: Lookout) -> bool:
    """A tug that is with a larger ship goes where that ship goes, and it is that ship who is advised."""
    if tug.track.particulars.ship_type not in roles.TUGS:
        return False
    larger = (
        each
        for each in lookout.outlooks.values()
        if (each.track.particulars.length_m or 0) > 2 * (tug.track.particulars.length_m or 30)
    )
    return any(_range_nm(tug, each) < _ATTENDING_NM and attends(tug, each) for each in larger)


def _range_nm(one: Outlook, other: Outlook) -> float:
    a, b = one.track.report, other.track.report
    return apart_nm(a.lat, a.lon, b.lat, b.lon)


def attends(craft: Outlook, ship: Outlook) -> bool:
    """Whether one is with the other on purpose: alongside, or a tug or tender at work or coming to her."""
    a, b = craft.track, ship.track
    range_nm = _range_nm(craft, ship)
    relative_kn = math.dist(step(a.course_deg, a.speed_kn), step(b.course_deg, b.speed_kn))
    if range_nm < 0.15 and relative_kn < 1.5:
        return True
    if a.particulars.ship_type in roles.ON_DUTY:
        return range_nm < 2.0
    if a.particulars.ship_type not in roles.TUGS:
        return False
    catching_up = abs(turn_deg(a.course_deg, b.course_deg)) < 45 and range_nm < 1.5
    waiting = a.speed_kn < 4 and a.report.nav_status not in (3, 11, 12)
    return (range_nm < _ATTENDING_NM and relative_kn < 6) or catching_up or waiting or ship.stopped


def is_due(one: Outlook, other: Outlook, closing: Closing, now_s: float) -> bool:
    """Whether a danger is sure enough, or near enough, to advise on."""
    ships, factor = (one, other), closing.factor / danger_factor(one, other)
    if closing.entry_s <= UNSTEADY_WITHIN_S:  # this near, the prediction needs no allowance for error
        return factor < 1
    if any(ship.track.wander_deg > _UNSTEADY_DEG for ship in ships):
        return False
    if closing.entry_s > DOUBTFUL_WITHIN_S and (
        not closing.certain or any(_is_doubtful(ship, now_s + closing.entry_s) for ship in ships)
    ):
        return False
    off_route = sum(not ship.known_until_s for ship in ships)
    if closing.entry_s > OFF_ROUTE_WITHIN_S and (off_route == 1 or (off_route and factor > _COLLISION_FACTOR)):
        return False
    distance = max(closing.entry_s - SURE_WITHIN_S, 0.0) / (LOOK_AHEAD_S - SURE_WITHIN_S)
    return factor < NEAR_FACTOR - distance * (NEAR_FACTOR - _FACTOR_AT_LOOK_AHEAD)


def _is_doubtful(ship: Outlook, at_s: float) -> bool:
    """She will have left her lane by then, or is a small craft, or is heard only now and then."""
    return 0 < ship.known_until_s < at_s or ship.track.report.class_b or ship.track.interval_s > _SELDOM_HEARD_S
