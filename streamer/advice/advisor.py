"""The life cycle of advice: what to accept from the planner, and when advice no longer stands."""

from planner import Plan
from streamer.advice.agenda import ATTEMPTS, FORESIGHT_S, Agenda, Request
from streamer.advice.board import Board
from streamer.advice.job import Reply
from streamer.advice.standing import Standing
from streamer.advice.wording import called
from streamer.conditions import Conditions, Policy
from streamer.encounters.book import STALE_FACTOR, EncounterBook, Pair
from streamer.encounters.bulletin import URGENT_WITHIN_S
from streamer.encounters.detection import Closing, PairKey, find_closings, pair_key
from streamer.encounters.nuisance import danger_factor, is_nuisance
from streamer.encounters.outlook import without_advice
from streamer.mqtt.messages import Mode
from streamer.mqtt.topics import Outlet
from streamer.tracks.tracker import Tracker

LEAST_NOTICE_S = 10.0
_WELL_CLEAR_FACTOR = 1.8
_GRAZING_FACTOR = 0.8
_NEEDLESS_REVIEWS = 4
_REVIEW_EVERY_S = 30.0

NO_SAFE_PLAN = "No safe manoeuvre can be advised."
PLANNER_FAILED = "The station cannot advise a manoeuvre."
CLOSE_QUARTERS = "A close-quarters situation is developing."


class Advisor:
    def __init__(self, book: EncounterBook, tracker: Tracker, policy: Policy, outlet: Outlet, mode: Mode) -> None:
        self.book, self.tracker = book, tracker
        self.conditions = Conditions()
        self.standings: dict[int, Standing] = {}
        self._agenda = Agenda(book, tracker, policy, self.standings)
        self._board = Board(book, self.standings, self._agenda.holding_on, outlet, mode)
        self._reviewed_at_s = 0.0

    def watch_compliance(self, now_s: float) -> None:
        """Before a sweep: a ship that has left her advice is predicted without it."""
        self._agenda.holding_on &= self.book.mmsis
        for mmsi in self._agenda.sides.keys() - self.book.mmsis:
            del self._agenda.sides[mmsi]
        for mmsi, standing in list(self.standings.items()):
            track = self.tracker.tracks.get(mmsi)
            if track is None or not self.book.pairs_of(mmsi) or standing.is_over(track, now_s):
                standing.done = True
                del self.standings[mmsi]
            elif departure := standing.departure(track, self.book.lookout.intents):
                if track.report.time_s > standing.first_s and not standing.seen_to_act:
                    self._agenda.holding_on.add(mmsi)
                self._withdraw(mmsi, f"{called(self.book.lookout.outlooks[mmsi])} {departure}")

    def holds(self, pair: Pair) -> bool:
        return any(mmsi in self.standings and pair.key in self.standings[mmsi].pairs for mmsi in pair.key)

    def change_conditions(self, conditions: Conditions, now_s: float) -> None:
        changed, self.conditions = conditions != self.conditions, conditions
        if conditions.restricted_visibility != self.book.restricted_visibility:
            self.book.restricted_visibility = conditions.restricted_visibility
            self.book.reclassify(now_s)
        for pair in self.book.pairs.values():
            if changed and pair.is_handled:
                pair.replan_because = "the conditions have changed"

    def review(self, now_s: float) -> None:
        """After a sweep: take back advice that is no longer needed, and tell each ship what has changed."""
        cause = "the danger has changed"
        if abs(now_s - self._reviewed_at_s) >= _REVIEW_EVERY_S:
            self._reviewed_at_s = now_s
            for mmsi, standing in list(self.standings.items()):
                standing.needless_reviews = (standing.needless_reviews + 1) * self._is_needless(mmsi, now_s)
                if standing.needless_reviews >= _NEEDLESS_REVIEWS:
                    cause = "the manoeuvre is no longer needed"
                    del self.standings[mmsi]
                    self.book.lookout.refresh(self.tracker.tracks.values(), self.standings)
        for pair in self.book.pairs.values():
            if pair.failure and pair.closing.factor > 1.3:
                pair.settle()
        for pair in self._agenda.due(now_s):
            if (
                not pair.is_handled
                and pair.closing.entry_s < URGENT_WITHIN_S
                and self._agenda.can_be_helped(pair, now_s)
            ):
                pair.failure = CLOSE_QUARTERS  # the warning does not wait for the plan
        self._post(cause, now_s)

    def next_request(self, now_s: float) -> Request | None:
        """The plan that is most urgently needed, if any is. Pairs that no plan can help are warned here."""
        due = self._agenda.due(now_s)
        if beyond_help := [pair for pair in due if not self._agenda.can_be_helped(pair, now_s)]:
            cause = beyond_help[0].replan_because or "neither ship can be advised"
            for pair in beyond_help:
                self._leave(pair, CLOSE_QUARTERS, now_s)
            self._post(cause, now_s)
        due = [pair for pair in due if pair not in beyond_help]
        return self._agenda.request(due, self.conditions, now_s) if due else None

    def answer(self, request: Request, reply: Reply, now_s: float) -> bool:
        """Take a plan into use, if it is safe and the picture has not moved on. Returns whether it was."""
        plan, pairs = reply.plan, [self.book.pairs[key] for key in request.pairs if key in self.book.pairs]
        if plan and plan.safe and self._adopt(request, plan, now_s):
            self._post(request.cause, now_s, urgent=request.urgent)
            return True
        due = [pair for pair in self._agenda.due(now_s) if pair in pairs]
        for pair in due:
            pair.setbacks += 1
        if plan is None or any(pair.setbacks >= ATTEMPTS for pair in due):
            # Only the pairs that cannot be cleared are given up; the others are planned again without them.
            unclear = {pair_key(*fault.mmsis) for fault in plan.faults if len(fault.mmsis) == 2} if plan else set()
            for pair in [pair for pair in due if pair.key in unclear] or due:
                self._leave(pair, NO_SAFE_PLAN if plan else PLANNER_FAILED, now_s)
            self._post("no safe plan", now_s)
        return False

    def _withdraw(self, mmsi: int, cause: str) -> None:
        for key in self.standings.pop(mmsi).pairs & self.book.pairs.keys():
            if not self.book.pairs[key].failure:
                self.book.pairs[key].replan_because = cause

    def _post(self, cause: str, now_s: float, *, urgent: bool = False) -> None:
        grave = {mmsi for pair in self.book.pairs.values() if pair.is_grave for mmsi in pair.key}
        for mmsi in sorted(grave & self.standings.keys()):
            if not self._is_the_lesser_evil(mmsi, now_s):  # manoeuvres that lead into a danger are no longer advice
                self._withdraw(mmsi, f"{called(self.book.lookout.outlooks[mmsi])} has no safe plan")
        waiting = {mmsi for pair in self._agenda.due(now_s) if not pair.failure for mmsi in pair.key}
        self._board.post(cause, now_s, waiting=waiting, urgent=urgent)

    def _leave(self, pair: Pair, failure: str, now_s: float) -> None:
        """No plan is to be had. That is a failure only if a domain will be entered."""
        if (
            pair.closing.factor >= danger_factor(*(self.book.lookout.outlooks[mmsi] for mmsi in pair.key))
            or pair.closing.tcpa_s < 1
        ):
            pair.settle()
        else:
            pair.failure, pair.given_up_at_s, pair.replan_because, pair.setbacks = failure, now_s, None, ATTEMPTS - 1

    def _adopt(self, request: Request, plan: Plan, now_s: float) -> bool:
        scenario, lookout = request.job.scenario, self.book.lookout
        free = {ship.mmsi: ship for ship in scenario.ships if ship.advisable}
        standings = {mmsi: standing for mmsi, standing in self.standings.items() if mmsi not in free}
        for each in plan.trajectories:
            if each.mmsi in free and each.manoeuvres:
                standings[each.mmsi] = Standing.after(
                    self.standings.get(each.mmsi),
                    request.made_at_s,
                    each,
                    free[each.mmsi].length_m,
                    now_s,
                )
        advised = standings.keys() & free.keys()
        passings = {pair_key(*passing.mmsis): passing for passing in plan.passings}
        causes = {pair_key(mmsi, m.cause.mmsi) for mmsi in advised for m in standings[mmsi].manoeuvres if m.cause.mmsi}
        outlooks = lookout.refresh(self.tracker.tracks.values(), standings)
        closings = find_closings(list(outlooks.values()), now_s, passings.keys() | causes)
        if not free.keys() <= outlooks.keys() or self._is_stale(request, standings, closings, now_s):
            lookout.refresh(self.tracker.tracks.values(), self.standings)
            return False
        self.standings.clear()
        self.standings.update(standings)
        for mmsi in advised:
            if side := standings[mmsi].side:
                self._agenda.sides.setdefault(mmsi, side)
        for key in sorted(closings.keys() & (passings.keys() | causes)):
            pair = self.book.pairs.get(key) or self.book.open(key, closings[key], now_s)
            pair.closing = closings[key]
            pair.settle(passings.get(key))
            for mmsi in advised & set(key):
                standings[mmsi].pairs.add(key)
                pair.acted_on = True
        for key in self.book.pairs.keys() & request.pairs - passings.keys():  # one ship is about to enter harbour
            self._leave(self.book.pairs[key], NO_SAFE_PLAN, now_s)
        self.book.regroup(now_s)
        self._board.notes |= dict.fromkeys(self.book.mmsis & free.keys(), plan.notes)
        return True

    def _is_stale(
        self, request: Request, standings: dict[int, Standing], closings: dict[PairKey, Closing], now_s: float
    ) -> bool:
        """Whether the picture has moved on while the plan was made: `closings` are as it would now turn out."""
        scenario, outlooks = request.job.scenario, self.book.lookout.outlooks
        earliest_s = request.made_at_s + scenario.limits.first_manoeuvre_s
        for ship in (ship for ship in scenario.ships if ship.advisable):
            standing = standings.get(ship.mmsi)
            is_new = standing is not self.standings.get(ship.mmsi)
            if standing and is_new:
                too_late = standing.first_new_s(earliest_s) < now_s + LEAST_NOTICE_S
                if too_late or standing.departure(outlooks[ship.mmsi].track, self.book.lookout.intents):
                    return True
            known = {each.mmsi for each in scenario.ships}
            for key, closing in closings.items():
                other = sum(key) - ship.mmsi
                # A newcomer spoils the plan only for a ship that it would send towards her.
                counts = other not in ship.in_company if other in known else is_new
                if (
                    ship.mmsi in key
                    and counts
                    and closing.factor < STALE_FACTOR
                    and not is_nuisance(outlooks[key[0]], outlooks[key[1]], closing, now_s, self.book.lookout)
                ):
                    return True
        return False

    def _is_the_lesser_evil(self, mmsi: int, now_s: float) -> bool:
        """Whether her manoeuvres only graze a domain, and she would be deeper in one without them."""
        pairs, outlooks = self.book.pairs_of(mmsi), self.book.lookout.outlooks
        least = min(pair.closing.factor for pair in pairs if pair.is_grave)
        picture = [without_advice(outlooks[mmsi]), *(outlooks[pair.other(mmsi)] for pair in pairs)]
        unadvised = find_closings(picture, now_s, [pair.key for pair in pairs])
        return least >= _GRAZING_FACTOR and any(mmsi in key and each.factor < least for key, each in unadvised.items())

    def _is_needless(self, mmsi: int, now_s: float) -> bool:
        """Whether she would now pass everyone well clear without the manoeuvres that she has not begun."""
        outlooks, keys = self.book.lookout.outlooks, [pair.key for pair in self.book.pairs_of(mmsi)]
        if self.standings[mmsi].has_begun(now_s) or not keys:
            return False
        unadvised = [without_advice(outlooks[each]) for each in {each for key in keys for each in key}]
        picture = [without_advice(each) if each.mmsi == mmsi else each for each in outlooks.values()]
        return all(
            closing.factor >= _WELL_CLEAR_FACTOR
            for ships in (unadvised, picture)
            for from_s in (now_s, now_s + FORESIGHT_S)
            for key, closing in find_closings(ships, from_s, keys).items()
            if mmsi in key
        )
