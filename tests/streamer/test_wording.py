import pytest

from planner.result import Manoeuvre
from planner.scenario import Cause
from streamer.advice.wording import steps


def manoeuvre(t_s, course_deg, turn_deg, sog_kn, speed_change_kn):
    place = {"lat": 54.5, "lon": 19.0, "cause": Cause(reason="ship")}
    return Manoeuvre(
        t_s=t_s, course_deg=course_deg, turn_deg=turn_deg, sog_kn=sog_kn, speed_change_kn=speed_change_kn, **place
    )


@pytest.mark.parametrize(
    ("now_s", "text"),
    [
        (0, "At 00:06 UTC make course 030 and reduce speed to 8 knots. At 00:12 UTC make course 350."),
        (400, "For now make course 030 and 8 knots. At 00:12 UTC make course 350."),
        (800, "For now make course 350 and 8 knots."),
        (1500, "For now make 8 knots."),
    ],
)
def test_a_course_that_is_over_is_never_given_again(now_s, text):
    assert " ".join(steps([manoeuvre(360, 30, 30, 8, -4), manoeuvre(720, 350, -40, 8, 0)], now_s)) == text
