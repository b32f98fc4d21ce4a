"""The pipeline from reports to publications. It serves live, replay and simulation alike, and is told the time."""

from collections.abc import Sequence
from typing import Any

from streamer.advice.advisor import Advisor
from streamer.advice.agenda import Request
from streamer.advice.job import Reply
from streamer.ais.reports import Report
from streamer.ais.tally import Tally
from streamer.conditions import Conditions, Policy
from streamer.encounters.alerts import Alerts
from streamer.encounters.book import MAX_PAIRS, EncounterBook
from streamer.encounters.bulletin import Bulletin
from streamer.encounters.detection import find_closings
from streamer.encounters.outlook import Lookout
from streamer.mqtt.messages import Chart, Feed, Mode, Status, Vessel, utc
from streamer.mqtt.topics import CHART, STATUS, VESSELS, Outlet, Sink
from streamer.tracks.track import MAX_REPORT_AGE_S, Track
from streamer.tracks.tracker import MAX_VESSELS, Tracker
from tss_catalog import Area

MOVING_VESSEL_EVERY_S = 10.0
STOPPED_VESSEL_EVERY_S = 60.0
_ALERTS_EVERY_S = 10.0


class Pipeline:
    def __init__(
        self, area: Area, policy: Policy, mode: Mode, sinks: list[Sink], tally: Tally, max_vessels: int = MAX_VESSELS
    ) -> None:
        self.area, self.policy, self.mode = area, policy, mode
        self.outlet = Outlet(area.id, sinks)
        self.tracker = Tracker(tally, max_vessels)
        self.lookout = Lookout(area, policy.domain)
        self.book = EncounterBook(self.lookout)
        self.advisor = Advisor(self.book, self.tracker, policy, self.outlet, mode)
        self.publishes_vessels = True
        self._bulletin = Bulletin(self.outlet, mode)
        self._alerts = Alerts(area, policy, self.outlet, mode)
        self._vessel_sent_s: dict[int, float] = {}
        self._vessels_changed: dict[int, Track] = {}
        self._alerted_at_s = 0.0
        self._status: Status | None = None

    def set_conditions(self, conditions: Conditions, now_s: float) -> None:
        """Also publishes the chart, which shows the closed areas."""
        self.advisor.change_conditions(conditions, now_s)
        geojson = self.area.geojson()
        for closed in conditions.closed_areas:
            ring = [[corner.lon, corner.lat] for corner in (*closed.outline, closed.outline[0])]
            properties = {"kind": "closed_area", "name": closed.name}
            geojson["features"].append(
                {"type": "Feature", "properties": properties, "geometry": {"type": "Polygon", "coordinates": [ring]}}
            )
        self.outlet.publish(
            now_s, CHART, None, Chart(name=self.area.name, credits=list(self.area.credits), geojson=geojson)
        )

    def accept(self, report: Report, now_s: float) -> None:
        track = self.tracker.accept(report)
        if track and track.report is report:
            track.lag_s = min(max(now_s - report.time_s, 0.0), MAX_REPORT_AGE_S)
        if track and self.publishes_vessels:
            if report.mmsi in self._vessel_sent_s:
                self._vessels_changed[report.mmsi] = track
            else:
                self._send_vessel(track, now_s)

    def sweep(self, now_s: float) -> None:
        """Look at the whole picture as of one instant."""
        for mmsi in self.tracker.expire(now_s, self.book.mmsis):
            self._vessel_sent_s.pop(mmsi, None)
            self._vessels_changed.pop(mmsi, None)
        self._send_vessels(now_s)
        self.advisor.watch_compliance(now_s)
        outlooks = self.lookout.refresh(self.tracker.tracks.values(), self.advisor.standings)
        engaged = self.book.mmsis
        # A ship that has gone quiet stays an obstacle, but no new danger is raised on a guess at where she is.
        current = [
            each for mmsi, each in outlooks.items() if mmsi in engaged or each.stopped or now_s <= each.track.lost_at_s
        ]
        self.book.update(find_closings(current, now_s, self.book.pairs.keys()), now_s, self.advisor.holds)
        if self.policy.advise:
            self.advisor.review(now_s)
        self._bulletin.publish(self.book, now_s)
        if abs(now_s - self._alerted_at_s) >= _ALERTS_EVERY_S or not outlooks:
            self._alerted_at_s = now_s
            self._alerts.update(outlooks, self.book.mmsis, self.advisor.conditions, now_s)

    def next_request(self, now_s: float) -> Request | None:
        request = self.advisor.next_request(now_s) if self.policy.advise else None
        self._bulletin.publish(self.book, now_s)
        return request

    def answer(self, request: Request, reply: Reply, now_s: float) -> bool:
        """Whether the plan was taken into use."""
        adopted = self.advisor.answer(request, reply, now_s)
        self._bulletin.publish(self.book, now_s)
        return adopted

    def report_status(
        self, now_s: float, feeds: Sequence[Feed], troubles: Sequence[str], clock_rate: float | None, every_s: float
    ) -> Status:
        """Publishes the status if it has changed, or is `every_s` old."""
        reasons = [
            f"feed {feed.name} is {feed.state}" + (f": {feed.detail}" if feed.detail else "")
            for feed in feeds
            if feed.state != "ok"
        ]
        reasons += troubles
        reasons += [
            f"the limit of {self.tracker.max_vessels} vessels is reached; new ones are not tracked"
        ] * self.tracker.is_full
        reasons += [
            f"more than {MAX_PAIRS} pairs are in danger; the least urgent are not followed"
        ] * self.book.overflowing
        old, fog = self._status, self.advisor.conditions.restricted_visibility
        if (
            old
            and (old.reasons, old.restricted_visibility) == (reasons, fog)
            and abs(now_s - old.time.timestamp()) < every_s
        ):
            return old
        self._status = Status(
            state="degraded" if reasons else "online",
            mode=self.mode,
            time=utc(now_s),
            feeds=list(feeds),
            reasons=reasons,
            clock_rate=clock_rate,
            restricted_visibility=fog,
            **self._input(),
        )
        self.outlet.publish(now_s, STATUS, None, self._status)
        return self._status

    def forget_ships(self, now_s: float) -> None:
        """End every track, and with them every encounter, advice and alert."""
        self._send_vessels(now_s, regardless=True)
        self.tracker.tracks.clear()
        self.tracker.marks.clear()
        self._vessel_sent_s.clear()
        self.sweep(now_s)

    def close(self, now_s: float, reason: str) -> None:
        """Go offline first, so that the clearing of advice cannot be read as "all clear"."""
        status = Status(state="offline", mode=self.mode, time=utc(now_s), feeds=[], reasons=[reason], **self._input())
        self.outlet.publish(now_s, STATUS, None, status)
        self.forget_ships(now_s)

    def _input(self) -> dict[str, Any]:
        return {"lines": self.tracker.tally.lines, "rejected": dict(+self.tracker.tally.rejected)}

    def _send_vessels(self, now_s: float, *, regardless: bool = False) -> None:
        for mmsi, track in list(self._vessels_changed.items()):
            every_s = MOVING_VESSEL_EVERY_S if track.speed_kn >= 0.5 else STOPPED_VESSEL_EVERY_S
            if regardless or now_s - self._vessel_sent_s[mmsi] >= every_s:
                del self._vessels_changed[mmsi]
                self._send_vessel(track, now_s)

    def _send_vessel(self, track: Track, now_s: float) -> None:
        report, particulars = track.report, track.particulars
        self._vessel_sent_s[report.mmsi] = now_s
        vessel = Vessel(
            mmsi=report.mmsi,
            time=utc(report.time_s),
            lat=report.lat,
            lon=report.lon,
            sog_kn=report.sog_kn,
            cog_deg=report.cog_deg,
            heading_deg=report.heading_deg,
            name=particulars.name,
            length_m=particulars.length_m,
            destination=particulars.destination,
            watched=self.lookout.watches(track),
            expires_at=utc(track.expires_at_s),
        )
        self.outlet.publish(now_s, VESSELS, report.mmsi, vessel)
