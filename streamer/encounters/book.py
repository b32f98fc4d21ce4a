"""Pairs in danger, and the encounters that they form, from first sight to the end."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from planner.colregs import JUDGED_BEFORE_S, classify
from planner.result import Passing
from planner.scenario import Meeting
from streamer.encounters.detection import Closing, PairKey
from streamer.encounters.nuisance import attends, is_due, is_nuisance, is_out_of_watch
from streamer.encounters.outlook import Lookout, Outlook
from streamer.mqtt.messages import utc
from streamer.tracks.prediction import fix_at

MAX_PAIRS = 300
GRAVE_WITHIN_S = 480.0
STALE_FACTOR = 0.95
"""Advice under which a pair is predicted to come closer than this no longer holds."""
CLEAR_FACTOR = 1.3
CLEAR_FOR_S = 60.0
"""A pair ends once it has been clear for this long, so that noise does not end it and begin it again."""
_IN_HAND_FACTOR = 2.5


@dataclass(slots=True, eq=False)
class Pair:
    key: PairKey
    meeting: Meeting
    closing: Closing
    cpa_before_nm: float
    """The closest approach that was predicted before any advice."""
    encounter_id: str = ""
    clear_since_s: float | None = None
    planned_factor: float | None = None
    """The approach factor predicted when a plan last covered the pair; None if none has."""
    cpa_after_nm: float | None = None
    passes: str | None = None
    failure: str | None = None
    """Why there is no safe plan, while there is none."""
    is_moot: bool = False
    """They would now meet only where the station does not watch."""
    acted_on: bool = False
    """One of the two has been advised a manoeuvre."""
    given_up_at_s: float | None = None
    replan_because: str | None = None
    setbacks: int = 0
    """How many plans in a row have come to nothing."""

    def settle(self, passing: Passing | None = None) -> None:
        """The pair is in hand as things now stand, by this plan's passing if there is one."""
        self.failure = self.given_up_at_s = self.replan_because = self.clear_since_s = None
        self.setbacks, self.planned_factor, self.cpa_after_nm = 0, self.closing.factor, self.closing.cpa_nm
        if passing:
            self.meeting, self.passes, self.cpa_after_nm = passing.meeting, passing.passes, passing.after.cpa_nm
            self.cpa_before_nm = min(self.cpa_before_nm, passing.before.cpa_nm)

    def other(self, mmsi: int) -> int:
        return sum(self.key) - mmsi

    @property
    def is_grave(self) -> bool:
        """It has been given up, and is too near for a later attempt to be counted on."""
        return self.given_up_at_s is not None and self.closing.entry_s < GRAVE_WITHIN_S

    @property
    def is_announced(self) -> bool:
        """Whether the ships are told of it. They are not where the planner finds that nobody need do anything."""
        return self.acted_on or self.failure is not None

    @property
    def is_handled(self) -> bool:
        return self.planned_factor is not None or self.failure is not None


@dataclass
class EncounterBook:
    lookout: Lookout
    pairs: dict[PairKey, Pair] = field(default_factory=dict)
    encounters: dict[str, list[Pair]] = field(default_factory=dict)
    waived: set[PairKey] = field(default_factory=set)
    """Pairs that come close, and are rightly left alone."""
    overflowing: bool = False
    restricted_visibility: bool = False
    _opened: int = 0

    @property
    def mmsis(self) -> set[int]:
        return {mmsi for key in self.pairs for mmsi in key}

    def pairs_of(self, mmsi: int) -> list[Pair]:
        return [pair for key, pair in self.pairs.items() if mmsi in key]

    def update(self, closings: dict[PairKey, Closing], now_s: float, is_held: Callable[[Pair], bool]) -> None:
        """`is_held` says whether advice that is still being carried out keeps a pair open."""
        outlooks = self.lookout.outlooks
        for key, pair in list(self.pairs.items()):
            if key not in closings or self._has_ended(pair, closings[key], now_s, is_held):
                del self.pairs[key]
        self.waived, self.overflowing = set(), False
        for key in sorted(closings.keys() - self.pairs.keys(), key=lambda key: (closings[key].entry_s, key)):
            one, other, closing = outlooks[key[0]], outlooks[key[1]], closings[key]
            if len(self.pairs) >= MAX_PAIRS:
                self.overflowing = True
                break
            if is_nuisance(one, other, closing, now_s, self.lookout):
                self.waived.add(key)
            elif closing.factor < 1 or is_due(one, other, closing, now_s):
                self.open(key, closing, now_s)
        self.regroup(now_s)

    def open(self, key: PairKey, closing: Closing, now_s: float) -> Pair:
        one, other = (self.lookout.outlooks[mmsi] for mmsi in key)
        pair = self.pairs[key] = Pair(key, self._meeting(one, other, closing, now_s), closing, closing.cpa_nm)
        return pair

    def regroup(self, now_s: float) -> None:
        """Join linked pairs. An id passes to the group that holds most of its pairs; in a merger the eldest wins."""
        self.encounters = {}
        for group in sorted(_linked(self.pairs.values()), key=len, reverse=True):
            held = Counter(pair.encounter_id for pair in group if pair.encounter_id)
            free = sorted(held.keys() - self.encounters.keys(), key=lambda id_: int(id_.rpartition("-")[2]))
            if not free:
                self._opened += 1
            id_ = free[0] if free else f"{utc(now_s):%Y%m%dT%H%M%S}-{self._opened}"
            self.encounters[id_] = sorted(group, key=lambda pair: pair.key)
            for pair in group:
                pair.encounter_id = id_

    def reclassify(self, now_s: float) -> None:
        """The rules have changed, as when fog comes down."""
        for pair in self.pairs.values():
            one, other = (self.lookout.outlooks[mmsi] for mmsi in pair.key)
            pair.meeting = self._meeting(one, other, pair.closing._replace(routes=(0, 0)), now_s)

    def _has_ended(self, pair: Pair, closing: Closing, now_s: float, is_held: Callable[[Pair], bool]) -> bool:
        one, other = (self.lookout.outlooks[mmsi] for mmsi in pair.key)
        pair.closing = closing
        if not pair.is_handled and closing.factor < 1:  # nothing has been said, so the picture may still be corrected
            pair.cpa_before_nm = closing.cpa_nm
            pair.meeting = (
                pair.meeting if pair.meeting.kind == "overtaking" else self._meeting(one, other, closing, now_s)
            )
        no_business = not (one.addressable or other.addressable) or one.in_harbour or other.in_harbour
        pair.is_moot = no_business or (
            closing.factor < CLEAR_FACTOR and is_out_of_watch(one, other, closing, now_s, self.lookout)
        )
        if no_business or attends(one, other) or attends(other, one):
            clear = True
        elif pair.is_handled:
            still_closing = closing.tcpa_s > 0 and closing.factor < min(_IN_HAND_FACTOR, closing.factor_now - 0.1)
            in_danger = still_closing or (closing.factor < 1 and closing.tcpa_s > 0)
            clear = not (is_held(pair) or (in_danger and not pair.is_moot))
        else:
            clear = closing.factor > CLEAR_FACTOR or is_nuisance(one, other, closing, now_s, self.lookout)
        pair.clear_since_s = (pair.clear_since_s or now_s) if clear else None
        return pair.clear_since_s is not None and now_s - pair.clear_since_s >= CLEAR_FOR_S

    def _meeting(self, one: Outlook, other: Outlook, closing: Closing, now_s: float) -> Meeting:
        judged_s = now_s + max(min(closing.closest_s - JUDGED_BEFORE_S, closing.entry_s - 60), 0.0)
        origin = fix_at(one.routes[0], judged_s)
        aspects = (
            ship.aspect(judged_s, origin, route) for ship, route in zip((one, other), closing.routes, strict=True)
        )
        return classify(*aspects, restricted_visibility=self.restricted_visibility)


def _linked(pairs: Iterable[Pair]) -> list[list[Pair]]:
    groups: dict[int, list[Pair]] = {}
    for pair in pairs:
        one, other = (groups.get(mmsi, []) for mmsi in pair.key)
        large, small = (one, other) if len(one) >= len(other) else (other, one)
        joining = [pair] if small is large else [*small, pair]
        large.extend(joining)
        groups.update({mmsi: large for each in joining for mmsi in each.key})
    return list({id(group): group for group in groups.values()}.values())
