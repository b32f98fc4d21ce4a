"""What each ship is being told, worked out from the state of her pairs and published when it changes."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

from planner.result import Manoeuvre
from streamer.advice import wording
from streamer.advice.standing import Standing
from streamer.encounters.book import EncounterBook, Pair
from streamer.encounters.bulletin import URGENT_WITHIN_S, waypoints_of
from streamer.encounters.outlook import Outlook
from streamer.mqtt import messages
from streamer.mqtt.messages import Action, Advice, utc
from streamer.mqtt.topics import ADVICE, Outlet
from streamer.tracks.prediction import fix_at, from_time

VALID_BEYOND_S = 360.0
"""Advice is valid for this long after its last event, and is renewed while its encounter lasts."""
_RENEW_WITHIN_S = 120.0


@dataclass
class _Posted:
    substance: object
    message: Advice


class Board:
    def __init__(
        self, book: EncounterBook, standings: dict[int, Standing], outlet: Outlet, mode: messages.Mode
    ) -> None:
        self.book, self.standings, self.outlet, self.mode = book, standings, outlet, mode
        self.notes: dict[int, list[str]] = {}
        self._posted: dict[int, _Posted] = {}

    def post(
        self, holding_on: Collection[int], cause: str, now_s: float, *, waiting: Collection[int], urgent: bool = False
    ) -> None:
        """Bring each ship's advice up to date, but for those `waiting` on a plan. A revision is given the `cause`."""
        outlooks, spoken = self.book.lookout.outlooks, dict[int, list[Pair]]()
        for pair in sorted(self.book.pairs.values(), key=lambda pair: (pair.closing.closest_s, pair.key)):
            for mmsi in pair.key:
                if pair.spoken_of and not outlooks[mmsi].stopped:
                    spoken.setdefault(mmsi, []).append(pair)
        for mmsi, pairs in spoken.items():
            if mmsi not in waiting or any(pair.failure for pair in pairs):
                self._post_one(outlooks[mmsi], pairs, holding_on, cause, now_s, urgent=urgent)
        for mmsi in [mmsi for mmsi in self._posted if mmsi not in spoken]:
            del self._posted[mmsi]
            self.notes.pop(mmsi, None)
            self.outlet.publish(now_s, ADVICE, mmsi, None)

    def _post_one(
        self, own: Outlook, pairs: list[Pair], holding_on: Collection[int], cause: str, now_s: float, *, urgent: bool
    ) -> None:
        standing, posted = self.standings.get(own.mmsi), self._posted.get(own.mmsi)
        action = self._action(own, pairs, holding_on)
        concerns = {(pair.key, pair.failure, pair.other(own.mmsi) in holding_on) for pair in pairs}
        substance = standing if action in ("alter_course", "reduce_speed") else concerns
        if posted and self._stands(posted, action, substance, standing):
            message, id_ = posted.message, pairs[0].encounter_id
            if message.encounter_id == id_ and message.valid_until.timestamp() > now_s + _RENEW_WITHIN_S:
                return
            valid_until = max(message.valid_until, utc(now_s + VALID_BEYOND_S))
            posted.message = message.model_copy(update={"encounter_id": id_, "valid_until": valid_until})
        else:
            revision = posted.message.revision + 1 if posted else 1
            message = self._message(
                own, pairs, action, holding_on, revision, cause if posted else "risk of collision", now_s, urgent=urgent
            )
            posted = self._posted[own.mmsi] = _Posted(substance, message)
        self.outlet.publish(now_s, ADVICE, own.mmsi, posted.message)

    @staticmethod
    def _stands(posted: _Posted, action: Action, substance: object, standing: Standing | None) -> bool:
        old = posted.message.action
        if (
            isinstance(posted.substance, Standing)
            and posted.substance.done
            and standing is None
            and action == "stand_on"
        ):
            return True  # she has done all that she was asked
        if isinstance(substance, set) and isinstance(posted.substance, set):
            return old == action and substance <= posted.substance
        return old == action and substance is posted.substance

    def _action(self, own: Outlook, pairs: list[Pair], holding_on: Collection[int]) -> Action:
        standing = self.standings.get(own.mmsi)
        if any(pair.failure for pair in pairs):
            return "warning"
        if standing:
            return "alter_course" if standing.manoeuvres[0].turn_deg else "reduce_speed"
        cannot_be_counted_on = own.mmsi in holding_on or not own.addressable
        return (
            "warning"
            if cannot_be_counted_on and any(own.mmsi in pair.meeting.give_way for pair in pairs)
            else "stand_on"
        )

    def _message(
        self,
        own: Outlook,
        pairs: list[Pair],
        action: Action,
        holding_on: Collection[int],
        revision: int,
        cause: str,
        now_s: float,
        *,
        urgent: bool,
    ) -> Advice:
        outlooks = self.book.lookout.outlooks
        pairs = [pair for pair in pairs if pair.closing.tcpa_s > 0 or pair.failure] or pairs
        standing = self.standings.get(own.mmsi) if action != "warning" else None
        manoeuvres = standing.manoeuvres if standing else []
        last_s = max(now_s + max(pair.closing.tcpa_s for pair in pairs), manoeuvres[-1].t_s if manoeuvres else 0.0)
        route = standing.path if standing else from_time(own.routes[0], now_s)
        until_s = max(last_s + VALID_BEYOND_S, standing.rejoins_s if standing else 0.0)
        track = [*(fix for fix in route if fix.time_s < until_s - 1), fix_at(route, until_s)] if len(route) > 1 else []
        imminent = any(pair.closing.factor < 1 and pair.closing.entry_s < URGENT_WITHIN_S for pair in pairs)
        return Advice(
            mmsi=own.mmsi,
            name=own.name,
            encounter_id=pairs[0].encounter_id,
            revision=revision,
            cause=cause,
            action=action,
            urgent=urgent or imminent,
            mode=self.mode,
            issued_at=utc(now_s),
            valid_until=utc(last_s + VALID_BEYOND_S),
            text=" ".join(self._sentences(own, pairs, action, manoeuvres, holding_on, now_s)),
            manoeuvres=[_published(each) for each in manoeuvres],
            waypoints=[] if action == "warning" else waypoints_of(track),
            passings=[self._passing(own, outlooks[pair.other(own.mmsi)], pair) for pair in pairs],
            notes=[] if action == "warning" else self.notes.get(own.mmsi, []),
        )

    def _sentences(
        self,
        own: Outlook,
        pairs: list[Pair],
        action: Action,
        manoeuvres: list[Manoeuvre],
        holding_on: Collection[int],
        now_s: float,
    ) -> list[str]:
        pairs = sorted(pairs, key=lambda pair: pair.failure is None)
        others = [self.book.lookout.outlooks[pair.other(own.mmsi)] for pair in pairs]
        named = list(zip(pairs, others, strict=True))[: wording.MAX_SHIPS_NAMED]
        sentences = [wording.danger(own, others, now_s)]
        gives_way = [(pair, other) for pair, other in named if own.mmsi in pair.meeting.give_way]
        if action == "warning":
            failure = next((pair.failure for pair in pairs if pair.failure), None)
            sentences += [failure] if failure else ["You have not taken the advised action."] * (own.mmsi in holding_on)
            keep_clear = [f"Keep clear of {wording.called(other)}." for _, other in gives_way]
            return [*sentences, "ADVICE.", *(keep_clear or ["Be ready to take avoiding action."])]
        information = []
        for pair, other in named:
            hers = self.standings.get(other.mmsi)
            if (
                hers
                and (coming := [each for each in hers.manoeuvres if each.t_s > now_s])
                and not hers.has_begun(now_s)
            ):
                information.append(wording.expectation(other, coming[0]))
            elif other.mmsi in pair.meeting.give_way and (other.mmsi in holding_on or not other.addressable):
                information.append(
                    f"{wording.called(other)} {'is not giving way' if other.mmsi in holding_on else 'may not give way'}."
                )
        sentences += ["INFORMATION.", *information] if information else []
        if not manoeuvres:
            in_lane = own.known_until_s > now_s
            return [
                *sentences,
                "ADVICE.",
                "Follow your route and keep your speed." if in_lane else "Keep your course and speed.",
            ]
        acts_for = {each.cause.mmsi for each in manoeuvres}
        results = [
            wording.result(
                other,
                pair.passes if pair.meeting.mmsis[0] == own.mmsi or pair.meeting.kind == "head_on" else None,
                overtaking=pair.meeting.kind == "overtaking",
            )
            for pair, other in named
            if own.mmsi in pair.meeting.give_way or other.mmsi in acts_for
        ]
        return [*sentences, "ADVICE.", *results, *wording.steps(manoeuvres)]

    def _passing(self, own: Outlook, other: Outlook, pair: Pair) -> messages.Passing:
        hers = self.standings.get(other.mmsi)
        her_action: Literal["alter_course", "reduce_speed", "hold_on"] = "hold_on"
        if hers:
            her_action = "alter_course" if hers.manoeuvres[0].turn_deg else "reduce_speed"
        return messages.Passing(
            mmsi=other.mmsi,
            name=other.name,
            kind=pair.meeting.kind,
            rule=pair.meeting.rule,
            role="give_way" if own.mmsi in pair.meeting.give_way else "stand_on",
            her_action=her_action,
            cpa_before_nm=round(pair.cpa_before_nm, 2),
            cpa_after_nm=None if pair.failure or pair.cpa_after_nm is None else round(pair.cpa_after_nm, 2),
        )


def _published(manoeuvre: Manoeuvre) -> messages.Manoeuvre:
    return messages.Manoeuvre(
        time=utc(manoeuvre.t_s),
        lat=round(manoeuvre.lat, 6),
        lon=round(manoeuvre.lon, 6),
        course_deg=manoeuvre.course_deg,
        sog_kn=round(manoeuvre.sog_kn, 1),
        turn_deg=manoeuvre.turn_deg,
        speed_change_kn=round(manoeuvre.speed_change_kn, 1),
        rule=manoeuvre.cause.rule,
        because_of_mmsi=manoeuvre.cause.mmsi,
        because_of_obstacle=manoeuvre.cause.obstacle,
    )
