"""Which close approaches are no danger, and when one that is becomes worth a word."""

import math

import shapely

from streamer.encounters.detection import LOOK_AHEAD_S, NEAR_FACTOR, Closing
from streamer.encounters.outlook import Lookout, Outlook
from streamer.tracks import roles
from streamer.tracks.prediction import fix_at
from tss_catalog.sailings import offset_nm, step, turn_deg

SURE_WITHIN_S = 960.0
"""Inside this time a prediction is trusted in full; at the look-ahead, only if it shows a near collision."""
_FACTOR_AT_LOOK_AHEAD = 0.5
DOUBTFUL_WITHIN_S = 810.0
"""A danger that hangs on a guess, such as her choice at a junction, waits until this."""
OFF_ROUTE_WITHIN_S = 1260.0
"""A ship that follows no route is not trusted to hold her course into the lanes for longer than this."""
UNSTEADY_WITHIN_S = 420.0
_UNSTEADY_DEG = 3.0
_ATTENDING_NM = 0.6
_ANCHORING_KN = 6.0


def is_nuisance(one: Outlook, other: Outlook, closing: Closing, now_s: float, lookout: Lookout) -> bool:
    """Whether a predicted close approach should raise nothing."""
    if closing.factor > closing.factor_now - 0.1 or closing.closest_s < 1:
        return True  # they are as close now as they will be
    if any(ship.in_harbour or ship.track.particulars.ship_type in roles.ON_DUTY for ship in (one, other)):
        return True
    if attends(one, other) or attends(other, one):
        return True
    if one.stopped or other.stopped:  # a slow ship near a stopped one is anchoring, berthing or going alongside
        moving = other if one.stopped else one
        if moving.track.speed_kn < _ANCHORING_KN or closing.entry_s > DOUBTFUL_WITHIN_S:
            return True
    for ship, route in zip((one, other), closing.routes, strict=True):
        way = [fix_at(ship.routes[route], now_s + closing.entry_s * share) for share in (0.0, 0.25, 0.5, 0.75, 1.0)]
        plane = lookout.area.plane
        if not lookout.is_watched(way[-1]):
            return True
        if plane and lookout.area.land.intersects(shapely.LineString([plane.point(fix.lat, fix.lon) for fix in way])):
            return True
    return False


def attends(craft: Outlook, ship: Outlook) -> bool:
    """Whether one is with the other on purpose: alongside, or a tug or tender at work or coming to her."""
    a, b = craft.track, ship.track
    range_nm = math.hypot(*offset_nm(a.report.lat, a.report.lon, b.report.lat, b.report.lon))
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
    ships = (one, other)
    if any(ship.track.wander_deg > _UNSTEADY_DEG for ship in ships):
        return closing.factor < 1 and closing.entry_s <= UNSTEADY_WITHIN_S
    beyond_her_lane = any(0 < ship.known_until_s < now_s + closing.entry_s for ship in ships)
    doubtful = (
        not closing.certain
        or beyond_her_lane
        or any(ship.uncharted_narrows or ship.track.report.class_b for ship in ships)
    )
    if doubtful and closing.entry_s > DOUBTFUL_WITHIN_S:
        return False
    if bool(one.known_until_s) != bool(other.known_until_s) and closing.entry_s > OFF_ROUTE_WITHIN_S:
        return False
    if closing.entry_s < UNSTEADY_WITHIN_S:  # this near, the prediction needs no allowance for error
        return closing.factor < 1
    distance = max(closing.entry_s - SURE_WITHIN_S, 0.0) / (LOOK_AHEAD_S - SURE_WITHIN_S)
    return closing.factor < NEAR_FACTOR - distance * (NEAR_FACTOR - _FACTOR_AT_LOOK_AHEAD)
