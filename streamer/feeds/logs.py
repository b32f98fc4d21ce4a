"""Recorded logs of any kind, as one stream of reports in order of time."""

import heapq
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from itertools import chain
from operator import attrgetter

from streamer.ais.decoder import Decoder
from streamer.ais.lines import LineSplitter
from streamer.ais.reports import Report
from streamer.ais.tally import Tally
from streamer.ais.times import AmbiguousDateError, DateOrder, TimeParser
from streamer.errors import UserError
from streamer.feeds.archives import MAX_OPEN_LOGS, Archives, Stream
from streamer.feeds.csv_columns import find_layout
from streamer.feeds.csv_log import csv_reports
from streamer.feeds.timeline import timed


@dataclass(frozen=True)
class LogOptions:
    """What a user can say to settle a log's times."""

    zone: tzinfo | None = None
    date_order: DateOrder | None = None
    start_s: float | None = None


def read_logs(
    paths: Sequence[str], archives: Archives, options: LogOptions, tally: Tally, notice: Callable[[str], None]
) -> Iterator[Report]:
    """Raises `UserError` for a file with no usable AIS. Inside a zip file, such a member is only mentioned."""
    if len(paths) > MAX_OPEN_LOGS:
        raise UserError(f"{len(paths)} logs; the limit is {MAX_OPEN_LOGS}")
    logs = []
    for path in paths:
        before, usable = tally.rejected.copy(), []
        streams = archives.open(path)
        for stream in streams:
            reports = _named(stream, options, tally, notice)
            if first := next(reports, None):
                usable.append(chain([first], reports))
            elif len(streams) > 1:
                notice(f"{stream.name}: holds no usable AIS")
        if not usable:
            reasons = ", ".join(f"{reason}: {count}" for reason, count in (tally.rejected - before).most_common(3))
            raise UserError(f"{path}: holds no usable AIS" + (f" ({reasons})" if reasons else ""))
        logs += usable
    return logs[0] if len(logs) == 1 else iter(heapq.merge(*logs, key=attrgetter("time_s")))


def _named(stream: Stream, options: LogOptions, tally: Tally, notice: Callable[[str], None]) -> Iterator[Report]:
    try:
        yield from _reports(stream, options, tally, lambda text: notice(f"{stream.name}: {text}"))
    except AmbiguousDateError as error:
        raise UserError(f"{stream.name}: {error} could be day first or month first; give --date-order") from None
    except UserError as error:
        raise UserError(f"{stream.name}: {error}") from None
    if stream.cut_short:
        notice(f"{stream.name}: is damaged or cut short ({stream.cut_short}); what came before was read")


def _reports(stream: Stream, options: LogOptions, tally: Tally, notice: Callable[[str], None]) -> Iterator[Report]:
    times = TimeParser(options.zone, options.date_order)
    chunks = stream.chunks()
    head = next(chunks, b"")
    chunks = chain([head], chunks)
    if layout := find_layout([line.decode(errors="replace") for line in head.splitlines()]):
        return csv_reports(chunks, layout, times, tally, notice)
    return timed(_decoded(chunks, Decoder(tally, times)), times, options.start_s, tally, notice)


def _decoded(chunks: Iterator[bytes], decoder: Decoder) -> Iterator[Report]:
    splitter = LineSplitter(decoder.tally)
    for chunk in chain(chunks, [b"\n"]):
        yield from chain.from_iterable(map(decoder.decode, splitter.feed(chunk)))
