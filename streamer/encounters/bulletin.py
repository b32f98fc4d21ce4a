"""Encounters as they are published."""

from streamer.encounters.book import EncounterBook, Pair
from streamer.encounters.detection import LOOK_AHEAD_S
from streamer.encounters.outlook import Outlook
from streamer.mqtt import messages
from streamer.mqtt.topics import ENCOUNTERS, Outlet
from streamer.tracks.prediction import Prediction, fix_at, from_time

REFRESH_S = 30.0
URGENT_WITHIN_S = 600.0
"""With a danger nearer than this, a full window leaves no time for the manoeuvre itself."""


class Bulletin:
    """Publishes an encounter when it changes, and every so often for its figures."""

    def __init__(self, outlet: Outlet, mode: messages.Mode) -> None:
        self.outlet, self.mode = outlet, mode
        self._published: dict[str, tuple[float, object]] = {}

    def publish(self, book: EncounterBook, now_s: float) -> None:
        for id_, pairs in book.encounters.items():
            substance = _state(pairs), _is_urgent(pairs), [pair.meeting for pair in pairs]
            at_s, old = self._published.get(id_, (0.0, None))
            if substance != old or now_s - at_s >= REFRESH_S:
                self._published[id_] = now_s, substance
                self.outlet.publish(now_s, ENCOUNTERS, id_, self._message(id_, pairs, book.lookout.outlooks, now_s))
        for id_ in [id_ for id_ in self._published if id_ not in book.encounters]:
            del self._published[id_]
            self.outlet.publish(now_s, ENCOUNTERS, id_, None)

    def _message(self, id_: str, pairs: list[Pair], outlooks: dict[int, Outlook], now_s: float) -> messages.Encounter:
        mmsis = sorted({mmsi for pair in pairs for mmsi in pair.key})
        return messages.Encounter(
            id=id_,
            mmsis=mmsis,
            state=_state(pairs),
            urgent=_is_urgent(pairs),
            mode=self.mode,
            time=messages.utc(now_s),
            pairs=[
                messages.Pair(
                    mmsis=list(pair.meeting.mmsis),
                    kind=pair.meeting.kind,
                    give_way=list(pair.meeting.give_way),
                    rule=pair.meeting.rule,
                    cpa_nm=round(pair.closing.cpa_nm, 2),
                    tcpa_s=round(pair.closing.tcpa_s),
                )
                for pair in pairs
            ],
            ships=[_participant(outlooks[mmsi], now_s) for mmsi in mmsis],
        )


def waypoints_of(prediction: Prediction) -> list[messages.Waypoint]:
    return [
        messages.Waypoint(time=messages.utc(f.time_s), lat=round(f.lat, 6), lon=round(f.lon, 6)) for f in prediction
    ]


def _participant(outlook: Outlook, now_s: float) -> messages.Participant:
    route, end_s = from_time(outlook.unadvised[0], now_s), now_s + LOOK_AHEAD_S
    return messages.Participant(
        mmsi=outlook.mmsi,
        name=outlook.name,
        domain=messages.Domain(**{key: round(size, 3) for key, size in outlook.domain.meeting._asdict().items()}),
        predicted=waypoints_of(
            [*(fix for fix in route if fix.time_s < end_s - 1), fix_at(outlook.unadvised[0], end_s)]
        ),
    )


def _state(pairs: list[Pair]) -> messages.EncounterState:
    if any(pair.failure for pair in pairs):
        return "unresolved"
    return "advised" if any(pair.is_announced for pair in pairs) else "watching"


def _is_urgent(pairs: list[Pair]) -> bool:
    return any(pair.closing.factor < 1 and pair.closing.entry_s < URGENT_WITHIN_S for pair in pairs)
