"""What each ship is being told, worked out from the state of her pairs and published when it changes."""

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Literal

from planner.result import Manoeuvre
from streamer.advice import wording
from streamer.advice.standing import Standing
from streamer.encounters.book import CLEAR_FACTOR, STALE_FACTOR, EncounterBook, Pair
from streamer.encounters.bulletin import URGENT_WITHIN_S, waypoints_of
from streamer.encounters.detection import PairKey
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
    message: Advice
    standing: Standing | None
    concerns: set[tuple[PairKey, str, str | None, bool]]
    """For each pair that the text covers: its rule, why it has no plan, and whether the other ship is holding on."""


@dataclass
class Board:
    book: EncounterBook
    standings: dict[int, Standing]
    holding_on: Collection[int]
    outlet: Outlet
    mode: messages.Mode
    notes: dict[int, tuple[str, ...]] = field(default_factory=dict)
    _posted: dict[int, _Posted] = field(default_factory=dict)

    def post(self, cause: str, now_s: float, *, waiting: Collection[int], urgent: bool = False) -> None:
        """Bring each ship's advice up to date, but for those `waiting` on a plan. A revision is given the `cause`."""
        outlooks, spoken = self.book.lookout.outlooks, dict[int, list[Pair]]()
        for pair in sorted(self.book.pairs.values(), key=lambda pair: (pair.closing.closest_s, pair.key)):
            for mmsi in pair.key:
                if pair.is_announced and (mmsi in self._posted or not outlooks[mmsi].stopped):
                    spoken.setdefault(mmsi, []).append(pair)
        for mmsi, pairs in spoken.items():
            if mmsi not in waiting or any(pair.failure for pair in pairs):
                self._post_one(outlooks[mmsi], pairs, cause, now_s, urgent=urgent)
        for mmsi in [mmsi for mmsi in self._posted if mmsi not in spoken]:
            del self._posted[mmsi]
            self.notes.pop(mmsi, None)
            self.outlet.publish(now_s, ADVICE, mmsi, None)

    def _post_one(self, own: Outlook, pairs: list[Pair], cause: str, now_s: float, *, urgent: bool) -> None:
        posted, action = self._posted.get(own.mmsi), self._action(own, pairs)
        standing = None if action == "warning" else self.standings.get(own.mmsi)
        concerns = {
            (pair.key, pair.meeting.rule, pair.failure, pair.other(own.mmsi) in self.holding_on) for pair in pairs
        }
        done = bool(posted and posted.standing and posted.standing.done and action == "stand_on")
        if posted is None:
            message = self._message(own, pairs, action, 1, "risk of collision", now_s, urgent=urgent)
        elif not done and (action != posted.message.action or standing is not posted.standing):
            message = self._message(own, pairs, action, posted.message.revision + 1, cause, now_s, urgent=urgent)
        elif not (done or concerns <= posted.concerns):  # the same advice, with news of another ship
            message = self._message(own, pairs, action, posted.message.revision, cause, now_s, urgent=urgent)
        else:
            self._renew(posted, pairs[0].encounter_id, now_s)
            return
        self._posted[own.mmsi] = _Posted(message, standing, concerns)
        self.outlet.publish(now_s, ADVICE, own.mmsi, message)

    def _renew(self, posted: _Posted, encounter_id: str, now_s: float) -> None:
        old = posted.message
        if old.encounter_id != encounter_id or old.valid_until.timestamp() <= now_s + _RENEW_WITHIN_S:
            valid_until = max(old.valid_until, utc(now_s + VALID_BEYOND_S))
            posted.message = old.model_copy(update={"encounter_id": encounter_id, "valid_until": valid_until})
            self.outlet.publish(now_s, ADVICE, old.mmsi, posted.message)

    def _action(self, own: Outlook, pairs: list[Pair]) -> Action:
        standing = self.standings.get(own.mmsi)
        if any(pair.failure for pair in pairs) and not standing:
            return "warning"
        if standing:
            return "alter_course" if standing.manoeuvres[0].turn_deg else "reduce_speed"
        ignores_advice = own.mmsi in self.holding_on or own.track.report.class_b
        if ignores_advice and any(own.mmsi in pair.meeting.give_way for pair in pairs):
            return "warning"
        # She is never told to stand on into a domain that nobody is avoiding; and a warning is not lifted lightly.
        posted = self._posted.get(own.mmsi)
        clear = CLEAR_FACTOR if posted and posted.message.action == "warning" else STALE_FACTOR
        unattended = (pair.closing for pair in pairs if pair.other(own.mmsi) not in self.standings and not pair.is_moot)
        return (
            "warning"
            if any(each.factor < clear and each.tcpa_s > 0 and each.entry_s < URGENT_WITHIN_S for each in unattended)
            else "stand_on"
        )

    def _message(
        self,
        own: Outlook,
        pairs: list[Pair],
        action: Action,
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
            text=" ".join(self._sentences(own, pairs, action, manoeuvres, now_s)),
            manoeuvres=[_published(each) for each in manoeuvres],
            waypoints=[] if action == "warning" else waypoints_of(track),
            passings=[self._passing(own, outlooks[pair.other(own.mmsi)], pair) for pair in pairs],
            notes=[] if action == "warning" else list(self.notes.get(own.mmsi, ())),
        )

    def _sentences(
        self,
        own: Outlook,
        pairs: list[Pair],
        action: Action,
        manoeuvres: list[Manoeuvre],
        now_s: float,
    ) -> list[str]:
        pairs = sorted(pairs, key=lambda pair: pair.failure is None)
        others = [self.book.lookout.outlooks[pair.other(own.mmsi)] for pair in pairs]
        named = list(zip(pairs, others, strict=True))[: wording.MAX_SHIPS_NAMED]
        sentences = [wording.danger(own, others, now_s)]
        gives_way = [(pair, other) for pair, other in named if own.mmsi in pair.meeting.give_way]
        if action == "warning":
            failure = next((pair.failure for pair in pairs if pair.failure), None)
            sentences += (
                [failure] if failure else ["You have not taken the advised action."] * (own.mmsi in self.holding_on)
            )
            keep_clear = [f"Keep clear of {wording.called(other)}." for _, other in gives_way]
            return [*sentences, "ADVICE.", *(keep_clear or ["Be ready to take avoiding action."])]
        sentences += [f"{wording.called(other)} will still pass close." for pair, other in named if pair.failure]
        if not manoeuvres and all(
            pair.closing.factor > 1 and other.mmsi not in self.standings for pair, other in named
        ):
            names = " and ".join(wording.called(other) for _, other in named)
            sentences = [f"INFORMATION. You are now passing clear of {names}. Earlier advice is cancelled."]
        information = []
        for pair, other in named:
            hers = self.standings.get(other.mmsi)
            if (
                hers
                and (coming := [each for each in hers.manoeuvres if each.t_s > now_s])
                and not hers.has_begun(now_s)
            ):
                information.append(wording.expectation(other, coming[0]))
            elif other.mmsi in pair.meeting.give_way and (other.mmsi in self.holding_on or other.track.report.class_b):
                verb = "is not giving way" if other.mmsi in self.holding_on else "may not give way"
                information.append(f"{wording.called(other)} {verb}.")
        sentences += ["INFORMATION.", *information] if information and sentences[0].startswith("WARNING") else []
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
        return [*sentences, "ADVICE.", *results, *wording.steps(manoeuvres, now_s)]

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
