"""All ships' tracks, and the gate through which reports reach them."""

from collections.abc import Container

from streamer.ais.reports import MarkReport, PositionReport, Report, StaticReport
from streamer.ais.tally import Tally
from streamer.tracks.track import Particulars, Track
from tss_catalog.sailings import apart_nm

MAX_VESSELS = 10_000
MAX_PARTICULARS = 50_000
MAX_MARKS = 2_000
DEAD_RECKONING_S = 1200.0
"""A ship that falls silent in an encounter is carried for this long."""
_MARK_LIFE_S = 1800.0
_COARSE_YIELDS_FOR_S = 600.0
_REPORTS_TO_RECOVER = 3


class Tracker:
    def __init__(self, tally: Tally, max_vessels: int = MAX_VESSELS) -> None:
        self.tally, self.max_vessels = tally, max_vessels
        self.tracks: dict[int, Track] = {}
        self.particulars: dict[int, Particulars] = {}
        """Kept after a track has expired, the least recently heard first."""
        self.marks: dict[int, MarkReport] = {}
        self.is_full = False

    def accept(self, report: Report) -> Track | None:
        """The track that the report changed, if any."""
        if isinstance(report, PositionReport):
            return self._position(report)
        if isinstance(report, StaticReport):
            return self._static(report)
        if isinstance(report, MarkReport) and (report.mmsi in self.marks or len(self.marks) < MAX_MARKS):
            self.marks[report.mmsi] = report
        return None

    def expire(self, now_s: float, carried: Container[int]) -> list[int]:
        """Drop the tracks that have gone silent, and return their MMSIs."""
        gone = [
            mmsi
            for mmsi, track in self.tracks.items()
            if now_s - track.report.time_s > (DEAD_RECKONING_S if mmsi in carried else 360.0)
            and now_s > track.expires_at_s
        ]
        for mmsi in gone:
            del self.tracks[mmsi]
        self.marks = {mmsi: mark for mmsi, mark in self.marks.items() if now_s - mark.time_s < _MARK_LIFE_S}
        self.is_full &= len(self.tracks) >= self.max_vessels
        return gone

    def _position(self, report: PositionReport) -> Track | None:
        track = self.tracks.get(report.mmsi)
        if track is None:
            if len(self.tracks) >= self.max_vessels:
                self.is_full = True
                self.tally.rejected["vessel limit reached"] += 1
                return None
            return self._start(report)
        last = track.report
        elapsed_s = report.time_s - last.time_s
        if elapsed_s < 0 or (report.coarse and not last.coarse and elapsed_s < _COARSE_YIELDS_FOR_S):
            self.tally.skipped["late report" if elapsed_s < 0 else "coarse report"] += 1
        elif elapsed_s < 1 and _same(last, report):
            self.tally.skipped["duplicate"] += 1
        elif _can_follow(last, report):
            track.suspects.clear()
            track.advance(report)
            return track
        else:
            return self._doubt(track, report)
        return None

    def _doubt(self, track: Track, report: PositionReport) -> Track | None:
        """A jump is refused, but a few in a row that agree with each other show that the track was wrong."""
        if track.suspects and not _can_follow(track.suspects[-1], report):
            track.suspects.clear()
        track.suspects.append(report)
        if len(track.suspects) >= min(_REPORTS_TO_RECOVER, track.reports + 1):
            return self._start(report)
        self.tally.rejected["position jump"] += 1
        return None

    def _start(self, report: PositionReport) -> Track:
        track = self.tracks[report.mmsi] = Track(report, self.particulars.get(report.mmsi) or Particulars())
        return track

    def _static(self, report: StaticReport) -> Track | None:
        track = self.tracks.get(report.mmsi)
        old = self.particulars.pop(report.mmsi, None) or (track.particulars if track else Particulars())
        new = self.particulars[report.mmsi] = Particulars(
            report.name or old.name,
            report.length_m or old.length_m,
            report.draught_m or old.draught_m,
            old.destination if report.destination is None else report.destination or None,
            report.ship_type or old.ship_type,
        )
        if len(self.particulars) > MAX_PARTICULARS:
            del self.particulars[next(iter(self.particulars))]
        if track is None or new == track.particulars:
            return None
        track.particulars = new
        return track


def _same(a: PositionReport, b: PositionReport) -> bool:
    return abs(a.lat - b.lat) + abs(a.lon - b.lon) < 1e-6 and (a.sog_kn, a.cog_deg) == (b.sog_kn, b.cog_deg)


def _can_follow(last: PositionReport, report: PositionReport) -> bool:
    """Whether a ship could get from one to the other. Feeds' times may be some seconds out."""
    slack_nm = 0.25 if last.coarse or report.coarse else 0.08
    if abs(report.lat - last.lat) + abs(report.lon - last.lon) < slack_nm / 61:
        return True
    known = [speed for speed in (last.sog_kn, report.sog_kn) if speed is not None]
    elapsed_s = abs(report.time_s - last.time_s)
    # In a long gap she may have got under way and stopped again.
    top_kn = 1.3 * max(known, default=35.0) + (8.0 if elapsed_s < 120 else 30.0)
    return apart_nm(last.lat, last.lon, report.lat, report.lon) < slack_nm + top_kn * (elapsed_s + 20) / 3600
