"""Which pairs need a plan, and what exactly the planner is asked."""

import math
from dataclasses import dataclass, field

from planner import Plan
from planner.result import ShipPlan
from planner.scenario import Side
from streamer.advice.job import Job
from streamer.advice.scenarios import ScenarioMaker
from streamer.advice.standing import Standing
from streamer.advice.wording import called
from streamer.conditions import Conditions, Policy
from streamer.encounters.book import EncounterBook, Pair
from streamer.encounters.bulletin import URGENT_WITHIN_S
from streamer.encounters.detection import LOOK_AHEAD_S, PairKey, find_closings
from streamer.encounters.nuisance import OFF_ROUTE_WITHIN_S, danger_factor, is_due, is_nuisance
from streamer.tracks.tracker import Tracker

MAX_ENCOUNTER_SHIPS = 12
"""The most ships planned together. The less urgent of a larger encounter are planned next, around these."""
URGENT_LEAD_S = 60.0
ATTEMPTS = 3
"""With a full window; then with a short lead and every ship free; then as in immediate danger."""
RETRY_S = 60.0
REVISE_WITHIN_S = 1200.0
FORESIGHT_S = LOOK_AHEAD_S
"""How much further than a sweep a plan looks."""


@dataclass
class Request:
    """One plan that is being made."""

    job: Job
    made_at_s: float
    pairs: list[PairKey]
    urgent: bool
    cause: str


@dataclass
class Agenda:
    book: EncounterBook
    tracker: Tracker
    policy: Policy
    standings: dict[int, Standing]
    sides: dict[int, Side] = field(default_factory=dict)
    """The side to which each ship was first sent in her present encounter."""
    holding_on: set[int] = field(default_factory=set)
    """The ships that have ignored advice in their present encounter."""

    def due(self, now_s: float) -> list[Pair]:
        """The most urgent first."""
        pairs = (pair for pair in self.book.pairs.values() if self._is_due(pair, now_s))
        return sorted(pairs, key=lambda pair: (pair.closing.factor >= 1, pair.closing.entry_s, pair.key))

    def can_be_helped(self, pair: Pair, now_s: float) -> bool:
        return pair.closing.factor_now >= 1 and any(
            self._takes_advice(mmsi, now_s, None if pair.failure else [pair]) for mmsi in pair.key
        )

    def request(self, due: list[Pair], conditions: Conditions, now_s: float) -> Request:
        """For the encounter of the first pair."""
        first = due[0]
        pairs = self._pairs_to_plan(due, now_s)
        willing = {mmsi for pair in pairs for mmsi in pair.key if self._takes_advice(mmsi, now_s, pairs)}
        obliged = {
            mmsi
            for pair in pairs
            for mmsi in pair.key
            if mmsi in pair.meeting.give_way or pair.other(mmsi) not in willing
        }
        # A ship keeps the advice that she has, unless it falls to her to act or a first attempt has failed.
        free = {mmsi for mmsi in willing if first.setbacks or mmsi in obliged or mmsi not in self.standings}
        urgent = first.setbacks > 0 or (first.closing.entry_s < URGENT_WITHIN_S and first.closing.factor < 1.3)
        lead_s = URGENT_LEAD_S if urgent else self.policy.limits.window_s
        lead_s += 0.0 if urgent else -(now_s + lead_s) % 60  # times are spoken in whole minutes
        afresh = {mmsi for mmsi in free & self.standings.keys() if not self.standings[mmsi].has_begun(now_s + lead_s)}
        reopened = [
            pair for key, pair in self.book.pairs.items() if afresh & set(key) and pair.is_handled and not pair.failure
        ]
        maker = ScenarioMaker(self.book, self.tracker, self.policy, self.standings, self.sides, conditions, now_s)
        job = Job(
            scenario=maker.make(
                first.encounter_id,
                list(dict.fromkeys(pairs + reopened)),
                free,
                afresh,
                lead_s,
                last_resort=first.setbacks >= ATTEMPTS - 1,
            ),
            seed=self.policy.seed,
            previous=_plan_of([self.standings[mmsi].plan for mmsi in sorted(afresh)]),
            depth_file=str(conditions.depth_file) if conditions.depth_file else None,
        )
        return Request(job, now_s, [pair.key for pair in pairs], urgent, self._cause(first))

    def _is_due(self, pair: Pair, now_s: float) -> bool:
        closing, (one, other) = pair.closing, (self.book.lookout.outlooks[mmsi] for mmsi in pair.key)
        if pair.replan_because:
            return True
        if pair.failure:
            can_still_be_cleared = closing.factor_now > 1 > closing.factor
            return pair.given_up_at_s is None or (now_s - pair.given_up_at_s >= RETRY_S and can_still_be_cleared)
        if pair.clear_since_s is not None or closing.closest_s < 1:
            return False
        advised = [self.standings[mmsi] for mmsi in pair.key if mmsi in self.standings]
        if pair.planned_factor is not None or advised:  # a plan has allowed for them, so only a real danger counts
            limit = min(danger_factor(one, other), (pair.planned_factor or math.inf) - 0.05)
            if closing.factor >= limit or (pair.is_handled and closing.entry_s > REVISE_WITHIN_S):
                return False
        # In the middle of a manoeuvre neither she nor the station knows quite where it will leave her.
        if any(each.is_manoeuvring(now_s) for each in advised) and (closing.entry_s > 240 or closing.factor > 0.8):
            return False
        return is_due(one, other, closing, now_s) and not is_nuisance(one, other, closing, now_s, self.book.lookout)

    def _takes_advice(self, mmsi: int, now_s: float, planned: list[Pair] | None) -> bool:
        """A ship that is left to her own judgement in one pair can be advised only by a plan that covers it."""
        if planned and any(pair.is_grave and pair not in planned for pair in self.book.pairs_of(mmsi)):
            return False
        outlook = self.book.lookout.outlooks[mmsi]
        heard = now_s <= outlook.track.lost_at_s
        if outlook.uncharted_narrows:  # with no chart, any manoeuvre might put her aground
            return False
        return outlook.addressable and heard and mmsi not in self.holding_on and outlook.status != "not_under_command"

    def _pairs_to_plan(self, due: list[Pair], now_s: float) -> list[Pair]:
        """The pairs that are due, and those that will be: a ship is better told once than three times."""
        first = due[0]
        if not first.setbacks:
            self._foresee(now_s)
        coming = [
            pair
            for pair in self.book.pairs.values()
            if not pair.is_handled and not first.setbacks and self._is_foreseeable(pair)
        ]
        candidates = [pair for pair in dict.fromkeys(due + coming) if self.can_be_helped(pair, now_s)]
        pairs, ships = [first], set(first.key)

        def belongs(pair: Pair) -> bool:
            """A pair that hangs on a ship's choice of way waits its turn, unless she must give way here in any case."""
            giving_way = {mmsi for each in pairs for mmsi in each.meeting.give_way}
            worth_it = pair in due or pair.closing.certain or giving_way >= set(pair.meeting.give_way)
            return pair not in pairs and worth_it and len(ships) + 2 > len(ships | set(pair.key)) <= MAX_ENCOUNTER_SHIPS

        while linked := next(filter(belongs, candidates), None):
            pairs.append(linked)
            ships.update(linked.key)
        for pair in [pair for pair in self.book.pairs.values() if not pair.encounter_id and pair not in pairs]:
            del self.book.pairs[pair.key]  # foreseen, but nothing to do with this encounter
        self.book.regroup(now_s)
        return pairs

    def _is_foreseeable(self, pair: Pair) -> bool:
        in_lanes = all(self.book.lookout.outlooks[mmsi].known_until_s for mmsi in pair.key)
        return in_lanes or pair.closing.entry_s < OFF_ROUTE_WITHIN_S + 300

    def _foresee(self, now_s: float) -> None:
        """Open the pairs that will meet beyond the look-ahead, where both ships are in lanes and so can be foretold."""
        lookout, later_s = self.book.lookout, FORESIGHT_S
        in_lanes = [
            each
            for each in lookout.outlooks.values()
            if each.known_until_s > now_s + LOOK_AHEAD_S and now_s <= each.track.lost_at_s
        ]
        for key, found in sorted(find_closings(in_lanes, now_s + later_s).items()):
            closing = found._replace(
                closest_s=found.closest_s + later_s, entry_s=found.entry_s + later_s, tcpa_s=found.tcpa_s + later_s
            )
            one, other = (lookout.outlooks[mmsi] for mmsi in key)
            sure = closing.factor < 1 and now_s + closing.entry_s < min(one.known_until_s, other.known_until_s)
            if (
                sure
                and key not in self.book.pairs
                and key not in self.book.waived
                and not is_nuisance(one, other, closing, now_s, lookout)
            ):
                self.book.open(key, closing, now_s)

    def _cause(self, pair: Pair) -> str:
        names = " and ".join(called(self.book.lookout.outlooks[mmsi]) for mmsi in pair.key)
        if pair.replan_because:
            return pair.replan_because
        if pair.failure:
            return "a safe manoeuvre has been found"
        return f"{names} would no longer pass clear" if pair.is_handled else f"new risk between {names}"


def _plan_of(trajectories: list[ShipPlan]) -> Plan | None:
    """Standing advice in the form from which the planner can start."""
    if not trajectories:
        return None
    fields = {"faults": (), "seed": 0, "elapsed_s": 0, "converged": True, "fitness": 0, "notes": (), "passings": ()}
    return Plan.model_validate({"name": "standing advice", "safe": True, "trajectories": trajectories, **fields})
