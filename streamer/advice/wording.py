"""Advice in the words of a VTS (IMO SMCP): a marker, the danger, then the result to achieve. Never a helm order."""

import math
from collections.abc import Sequence

from planner.result import Manoeuvre
from streamer.encounters.outlook import Outlook
from streamer.mqtt.messages import utc
from streamer.tracks.prediction import fix_at
from tss_catalog.sailings import course_deg, offset_nm

MAX_SHIPS_NAMED = 3
_TURN_HOLDS_S = 300.0  # after this she may have come to a bend in her route
_PASSES = {
    "astern": "Pass astern of {}.",
    "to_port": "Keep {} on your port side.",
    "to_starboard": "Keep {} on your starboard side.",
}


def called(ship: Outlook) -> str:
    return ship.name or f"MMSI {ship.mmsi:09d}"


def danger(own: Outlook, others: Sequence[Outlook], now_s: float) -> str:
    here, places = fix_at(own.routes[0], now_s), []
    for other in others[:MAX_SHIPS_NAMED]:
        there = fix_at(other.routes[0], now_s)
        east, north = offset_nm(here.lat, here.lon, there.lat, there.lon)
        miles = f"{max(round(math.hypot(east, north), 1), 0.1):g}"
        state = ", stopped" if other.stopped else ""
        bearing, unit = _three_figures(course_deg(east, north)), "mile" if miles == "1" else "miles"
        places.append(f"{called(other)}{state}, bearing {bearing}, distance {miles} {unit}")
    more = len(others) - MAX_SHIPS_NAMED
    return "WARNING. Risk of collision with " + "; and with ".join(places + [f"{more} more"] * (more > 0)) + "."


def result(other: Outlook, passes: str | None, *, overtaking: bool) -> str:
    if overtaking and passes == "astern":
        return f"Stay astern of {called(other)}."
    return _PASSES.get(passes or "", "Keep clear of {}.").format(called(other))


def steps(manoeuvres: Sequence[Manoeuvre], now_s: float) -> list[str]:
    """Of the manoeuvres already due, only her present speed and a turn just made are given, as what to keep to."""
    past = [each for each in manoeuvres if each.t_s < now_s]
    turn = [each for each in past if each.turn_deg and now_s - each.t_s < _TURN_HOLDS_S][-1:]
    speed = [each for each in past if each.speed_change_kn][-1:]
    kept = [f"course {_three_figures(each.course_deg)}" for each in turn] + [_knots(each.sog_kn) for each in speed]
    sentences = [f"For now make {' and '.join(kept)}."] if kept else []
    for each in (each for each in manoeuvres if each.t_s >= now_s):
        parts = [f"make course {_three_figures(each.course_deg)}"] if each.turn_deg else []
        if each.speed_change_kn:
            parts.append(f"{'reduce speed to' if each.speed_change_kn < 0 else 'resume'} {_knots(each.sog_kn)}")
        sentences.append(f"At {utc(each.t_s + 30):%H:%M} UTC {' and '.join(parts)}.")
    return sentences or ["Continue as advised."]


def expectation(other: Outlook, manoeuvre: Manoeuvre) -> str:
    side = "starboard" if manoeuvre.turn_deg > 0 else "port"
    action = f"alter course to {side}" if manoeuvre.turn_deg else "reduce speed"
    return f"{called(other)} is advised to {action} at {utc(manoeuvre.t_s + 30):%H:%M} UTC."


def _knots(sog_kn: float) -> str:
    return f"{math.floor(round(sog_kn, 1) * 2 + 0.5) / 2:g} knots"


def _three_figures(angle_deg: float) -> str:
    return f"{math.floor(angle_deg + 0.5) % 360:03d}"  # halves go up, as they do on the display
