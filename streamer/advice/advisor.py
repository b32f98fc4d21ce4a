"""The life cycle of advice: when to plan, what to accept, and when advice no longer stands."""

from dataclasses import dataclass, field

from planner import Plan
from planner.result import ShipPlan
from planner.scenario import Side
from streamer.advice.board import Board
from streamer.advice.job import Job, Reply
from streamer.advice.scenarios import ScenarioMaker
from streamer.advice.standing import Standing
from streamer.advice.wording import called
from streamer.conditions import Conditions, Policy
from streamer.encounters.book import EncounterBook, Pair
from streamer.encounters.bulletin import URGENT_WITHIN_S
from streamer.encounters.detection import PairKey, find_closings, pair_key
from streamer.encounters.nuisance import is_due
from streamer.encounters.outlook import holding_on
from streamer.mqtt.messages import Mode
from streamer.mqtt.topics import Outlet
from streamer.tracks.tracker import Tracker

MAX_ENCOUNTER_SHIPS = 12
"""The most ships planned together. The less urgent of a larger encounter are planned next, around these."""
URGENT_LEAD_S = 60.0
RETRY_S = 60.0
REVISE_WITHIN_S = 1200.0
STALE_FACTOR = 0.9
HOLDS_ON_FOR_S = 1800.0
"""A ship that ignored advice is not counted on again for this long."""
_WELL_CLEAR_FACTOR = 1.6
_REVIEW_EVERY_S = 30.0

NO_SAFE_PLAN = "No safe manoeuvre can be advised."
PLANNER_FAILED = "The station cannot advise a manoeuvre."
BEING_PLANNED = "Close quarters soon."


@dataclass
class Request:
    """One plan that is being made."""

    job: Job
    made_at_s: float
    due: list[PairKey]
    urgent: bool
    cause: str


@dataclass
class Advisor:
    book: EncounterBook
    tracker: Tracker
    policy: Policy
    outlet: Outlet
    mode: Mode
    conditions: Conditions = field(default_factory=Conditions)
    standings: dict[int, Standing] = field(default_factory=dict)
    _holding_on: dict[int, float] = field(default_factory=dict)
    _causes: dict[PairKey, str] = field(default_factory=dict)
    """Pairs that must be planned again, and why."""
    _setbacks: dict[PairKey, int] = field(default_factory=dict)
    """How many plans in a row have come to nothing for a pair."""
    _reviewed_at_s: float = 0.0

    def __post_init__(self) -> None:
        self._board = Board(self.book, self.standings, self.outlet, self.mode)
        self._maker = ScenarioMaker(self.book, self.tracker, self.policy, self.standings)

    def watch_compliance(self, now_s: float) -> None:
        """Before a sweep: a ship that has left her advice is predicted without it."""
        self._holding_on = {mmsi: until_s for mmsi, until_s in self._holding_on.items() if until_s > now_s}
        for mmsi, standing in list(self.standings.items()):
            track, pairs = self.tracker.tracks.get(mmsi), self.book.pairs_of(mmsi)
            if track is None or not pairs or now_s > standing.ends_s:
                standing.done = True
                del self.standings[mmsi]
            elif departure := standing.departure(track):
                if track.report.time_s > standing.first_s and not standing.seen_to_act:
                    self._holding_on[mmsi] = now_s + HOLDS_ON_FOR_S
                self._withdraw(mmsi, f"{called(self.book.lookout.outlooks[mmsi])} {departure}")

    def holds(self, pair: Pair) -> bool:
        return any(mmsi in self.standings and pair.key in self.standings[mmsi].pairs for mmsi in pair.key)

    def change_conditions(self, conditions: Conditions, now_s: float) -> None:
        """Advice that has not been begun is made again under the new conditions; the rest is checked against them."""
        changed, self.conditions = conditions != self.conditions, conditions
        if conditions.restricted_visibility != self.book.restricted_visibility:
            self.book.restricted_visibility = conditions.restricted_visibility
            self.book.reclassify(now_s)
        for pair in self.book.pairs.values() if changed else ():
            if pair.spoken_of:
                self._causes[pair.key] = "the conditions have changed"

    def review(self, now_s: float) -> None:
        """After a sweep: take back advice that is no longer needed, and tell each ship what has changed."""
        self._causes = {key: cause for key, cause in self._causes.items() if key in self.book.pairs}
        self._setbacks = {key: count for key, count in self._setbacks.items() if key in self.book.pairs}
        if now_s - self._reviewed_at_s >= _REVIEW_EVERY_S:
            self._reviewed_at_s = now_s
            for mmsi in [mmsi for mmsi in self.standings if self._is_needless(mmsi, now_s)]:
                del self.standings[mmsi]
        for pair in self.book.pairs.values():
            if pair.failure and pair.closing.factor > 1.1:
                pair.failure, pair.planned_factor, pair.cpa_after_nm = None, pair.closing.factor, pair.closing.cpa_nm
            elif (
                not pair.failure
                and pair.closing.entry_s < URGENT_WITHIN_S
                and self._is_due(pair, now_s)
                and not pair.spoken_of
            ):
                pair.failure = BEING_PLANNED  # the warning does not wait for the plan
        self._board.post(self._holding_on, "the danger has changed", now_s, waiting=self._waiting(now_s))

    def next_request(self, now_s: float) -> Request | None:
        """The plan that is most urgently needed, if any is."""
        while due := sorted(
            (p for p in self.book.pairs.values() if self._is_due(p, now_s)), key=lambda p: (p.closing.entry_s, p.key)
        ):
            if request := self._request(due, now_s):
                return request
        return None

    def answer(self, request: Request, reply: Reply, now_s: float) -> bool:
        """Take a plan into use, if it is safe and the picture has not moved on. Returns whether it was."""
        due = [self.book.pairs[key] for key in request.due if key in self.book.pairs]
        plan = reply.plan
        if plan and plan.safe and self._adopt(request, plan, now_s):
            self._board.post(
                self._holding_on, request.cause, now_s, urgent=request.urgent, waiting=self._waiting(now_s)
            )
            return True
        unclear = {pair_key(*fault.mmsis) for fault in plan.faults if len(fault.mmsis) == 2} if plan else set()
        for pair in due:
            self._setbacks[pair.key] = self._setbacks.get(pair.key, 0) + 1
        if plan is None or any(self._setbacks[pair.key] >= 2 for pair in due):
            # Only the pairs that cannot be cleared are given up; the others are planned again without them.
            hopeless = [pair for pair in due if pair.key in unclear] or due
            self._give_up(hopeless, NO_SAFE_PLAN if plan else PLANNER_FAILED, now_s)
        return False

    def _waiting(self, now_s: float) -> set[int]:
        return {
            mmsi
            for pair in self.book.pairs.values()
            if self._is_due(pair, now_s) and not pair.failure
            for mmsi in pair.key
        }

    def _is_due(self, pair: Pair, now_s: float) -> bool:
        closing, outlooks = pair.closing, self.book.lookout.outlooks
        if pair.key in self._causes:
            return True
        if pair.failure:
            return not pair.tried_at_s or (
                now_s - pair.tried_at_s >= RETRY_S and closing.factor_now > 1 > closing.factor
            )
        if pair.clear_since_s is not None or closing.closest_s < 1:
            return False
        if pair.planned_factor is None:
            return is_due(outlooks[pair.key[0]], outlooks[pair.key[1]], closing, now_s)
        worse = closing.factor < min(1.0, pair.planned_factor - 0.05)
        return (
            worse
            and closing.entry_s < REVISE_WITHIN_S
            and is_due(outlooks[pair.key[0]], outlooks[pair.key[1]], closing, now_s)
        )

    def _takes_advice(self, mmsi: int, now_s: float) -> bool:
        outlook = self.book.lookout.outlooks[mmsi]
        heard = now_s <= outlook.track.lost_at_s
        return outlook.addressable and heard and mmsi not in self._holding_on and outlook.status != "not_under_command"

    def _request(self, due: list[Pair], now_s: float) -> Request | None:
        """For the first pair's encounter. None where nothing can be done for that pair, which is then settled."""
        first = due[0]
        setbacks = self._setbacks.get(first.key, 0)
        if not any(self._takes_advice(mmsi, now_s) for mmsi in first.key) or first.closing.factor_now < 1:
            self._give_up([first], NO_SAFE_PLAN, now_s) if first.closing.factor < 1 else self._settle(first)
            return None
        pairs, ships = [], set[int]()
        unplanned = [
            pair
            for pair in self.book.encounters[first.encounter_id]
            if not pair.spoken_of and pair not in due and pair.closing.certain
        ]
        for pair in [*(each for each in due if each.encounter_id == first.encounter_id), *unplanned]:
            can_be_helped = pair.closing.factor_now >= 1 and any(self._takes_advice(mmsi, now_s) for mmsi in pair.key)
            if len(ships | set(pair.key)) <= MAX_ENCOUNTER_SHIPS and can_be_helped:
                pairs.append(pair)
                ships.update(pair.key)
        for pair in pairs:
            pair.tried_at_s = 0.0
        willing = {mmsi for mmsi in ships if self._takes_advice(mmsi, now_s)}
        # A ship keeps the advice that she has, unless it falls to her to act or a first attempt has failed.
        obliged = {
            mmsi
            for pair in pairs
            for mmsi in pair.key
            if mmsi in pair.meeting.give_way or pair.other(mmsi) not in willing
        }
        free = {mmsi for mmsi in willing if setbacks or mmsi in obliged or mmsi not in self.standings}
        urgent = setbacks > 0 or (first.closing.entry_s < URGENT_WITHIN_S and first.closing.factor < 1.3)
        lead_s = URGENT_LEAD_S if urgent else self.policy.limits.window_s
        lead_s += 0.0 if urgent else -(now_s + lead_s) % 60  # times are spoken in whole minutes
        afresh = {mmsi for mmsi in free & self.standings.keys() if not self.standings[mmsi].has_begun(now_s + lead_s)}
        settled = pairs + [
            pair
            for key, pair in self.book.pairs.items()
            if afresh & set(key) and pair not in pairs and not pair.failure
        ]
        job = Job(
            scenario=self._maker.make(first.encounter_id, settled, free, afresh, lead_s, self.conditions, now_s),
            seed=self.policy.seed,
            previous=_plan_of([self.standings[mmsi].plan for mmsi in sorted(afresh)]),
            depth_file=str(self.conditions.depth_file) if self.conditions.depth_file else None,
        )
        return Request(job, now_s, [pair.key for pair in pairs], urgent, self._cause(first))

    def _cause(self, pair: Pair) -> str:
        names = " and ".join(called(self.book.lookout.outlooks[mmsi]) for mmsi in pair.key)
        if pair.failure:
            return "a safe manoeuvre has been found"
        return self._causes.get(pair.key) or (
            f"{names} would no longer pass clear" if pair.spoken_of else f"new risk between {names}"
        )

    def _adopt(self, request: Request, plan: Plan, now_s: float) -> bool:
        scenario, lookout = request.job.scenario, self.book.lookout
        free = {ship.mmsi: ship for ship in scenario.ships if ship.advisable}
        if not all(mmsi in lookout.outlooks for mmsi in free):
            return False
        standings = {mmsi: standing for mmsi, standing in self.standings.items() if mmsi not in free}
        for each in plan.trajectories:
            if each.mmsi in free and each.manoeuvres:
                old = self.standings.get(each.mmsi)
                new = Standing(
                    request.made_at_s, each, free[each.mmsi].sog_kn, old.side if old and old.side else _side(each)
                )
                standings[each.mmsi] = old if old and old.is_much_like(new, now_s) else new
        moved = {mmsi for mmsi in free if standings.get(mmsi) is not self.standings.get(mmsi)}
        covered = {pair_key(*passing.mmsis): passing for passing in plan.passings}
        helped = {
            pair_key(mmsi, m.cause.mmsi)
            for mmsi in moved & standings.keys()
            for m in standings[mmsi].manoeuvres
            if m.cause.mmsi
        }
        outlooks = lookout.refresh(self.tracker.tracks.values(), dict(standings))
        cast = [outlooks[ship.mmsi] for ship in scenario.ships if ship.mmsi in outlooks]
        closings = find_closings(cast, now_s, covered.keys() | helped)
        ignored = {pair_key(ship.mmsi, other) for ship in free.values() for other in ship.in_company}
        too_late = any(
            standings[mmsi].first_new_s(request.made_at_s + (scenario.limits.lead_s or 0)) < now_s + 10
            for mmsi in moved & standings.keys()
        )
        if too_late or any(
            each.factor < STALE_FACTOR
            for key, each in closings.items()
            if free.keys() & set(key) and key not in ignored
        ):
            lookout.refresh(self.tracker.tracks.values(), dict(self.standings))
            return False
        self.standings.clear()
        self.standings.update(standings)
        for key in sorted((covered.keys() | helped) & closings.keys()):
            pair = self.book.pairs.get(key) or self.book.open(key, closings[key], now_s)
            pair.closing = closings[key]
            self._settle(pair)
            if passing := covered.get(key):
                pair.meeting, pair.passes, pair.cpa_after_nm = passing.meeting, passing.passes, passing.after.cpa_nm
                pair.cpa_before_nm = min(pair.cpa_before_nm, passing.before.cpa_nm)
            for mmsi in standings.keys() & free.keys() & set(key):
                standings[mmsi].pairs.add(key)
        # A pair that the scenario could not hold, as when a ship is about to enter harbour, has no plan.
        self._give_up(
            [self.book.pairs[key] for key in request.due if key in self.book.pairs and key not in covered],
            NO_SAFE_PLAN,
            now_s,
            post=False,
        )
        self.book.regroup(now_s)
        self._board.notes |= {
            mmsi: list(plan.notes) for mmsi in self.book.mmsis & {ship.mmsi for ship in scenario.ships}
        }
        return True

    def _settle(self, pair: Pair) -> None:
        pair.planned_factor, pair.cpa_after_nm = pair.closing.factor, pair.closing.cpa_nm
        pair.failure, pair.tried_at_s, pair.clear_since_s = None, 0.0, None
        self._causes.pop(pair.key, None)
        self._setbacks.pop(pair.key, None)

    def _give_up(self, pairs: list[Pair], failure: str, now_s: float, *, post: bool = True) -> None:
        for pair in pairs:
            pair.failure, pair.tried_at_s = failure, now_s
            self._causes.pop(pair.key, None)
            self._setbacks[pair.key] = 1
        if post:
            self._board.post(self._holding_on, "no safe plan", now_s, waiting=self._waiting(now_s))

    def _withdraw(self, mmsi: int, cause: str) -> None:
        for key in self.standings.pop(mmsi).pairs:
            self._causes[key] = cause

    def _is_needless(self, mmsi: int, now_s: float) -> bool:
        """Whether she would now pass everyone well clear without the manoeuvres that she has not begun."""
        outlooks, pairs = self.book.lookout.outlooks, self.book.pairs_of(mmsi)
        if self.standings[mmsi].has_begun(now_s) or not pairs:
            return False
        keys = [pair.key for pair in pairs]
        unadvised = [holding_on(outlooks[each]) for each in {each for key in keys for each in key}]
        if any(closing.factor < _WELL_CLEAR_FACTOR for closing in find_closings(unadvised, now_s, keys).values()):
            return False
        picture = [holding_on(each) if each.mmsi == mmsi else each for each in outlooks.values()]
        return not any(mmsi in key for key in find_closings(picture, now_s))


def _side(plan: ShipPlan) -> Side | None:
    turn_deg = next((each.turn_deg for each in plan.manoeuvres if each.turn_deg), 0.0)
    return None if not turn_deg else "starboard" if turn_deg > 0 else "port"


def _plan_of(trajectories: list[ShipPlan]) -> Plan | None:
    """Standing advice in the form from which the planner can start."""
    fields = {"faults": (), "seed": 0, "elapsed_s": 0, "converged": True, "fitness": 0, "notes": (), "passings": ()}
    return (
        Plan.model_validate({"name": "standing advice", "safe": True, "trajectories": trajectories, **fields})
        if trajectories
        else None
    )
