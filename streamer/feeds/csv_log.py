"""A table of AIS positions, as reports in order of time."""

import csv
import heapq
import io
import pickle
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from itertools import islice
from operator import attrgetter
from typing import IO

from streamer.ais.reports import Report
from streamer.ais.tally import Tally
from streamer.ais.times import AmbiguousDateError, TimeParser, order_shown
from streamer.errors import UserError
from streamer.feeds.csv_columns import Layout, RowError

SORT_RUN_REPORTS = 100_000
_BY_TIME = attrgetter("time_s")
_DANISH_AUTHORITY_TIME = re.compile(r"\d\d/\d\d/\d{4} \d\d:\d\d:\d\d")


def csv_reports(
    chunks: Iterator[bytes], layout: Layout, times: TimeParser, tally: Tally, notice: Callable[[str], None]
) -> Iterator[Report]:
    missing = {"mmsi", "lat", "lon"} - layout.columns.keys() | (
        {"time"} if not {"time", "date"} & layout.columns.keys() else set()
    )
    if missing:
        raise UserError(f"line {layout.header_line + 1}: the header has no column for {' or '.join(sorted(missing))}")
    with ExitStack() as stack:
        # The table is read twice, for any row may be the one that shows the order of day and month.
        spool = stack.enter_context(tempfile.TemporaryFile())
        spool.writelines(chunks)
        text = io.TextIOWrapper(spool, "utf-8", errors="surrogateescape", newline="")
        if times.order is None:
            _settle_order(_rows(text, layout, lambda _: None), layout, times, notice)
        reports = _reports(_rows(text, layout, notice), layout, times, tally, notice)
        runs: list[Iterator[Report]] = []
        while len(run := sorted(islice(reports, SORT_RUN_REPORTS), key=_BY_TIME)) == SORT_RUN_REPORTS:
            runs.append(_spilled(run, stack.enter_context(tempfile.TemporaryFile())))
        if times.assumed_utc:
            notice("its times name no zone and are read as UTC; --timezone settles it")
        yield from heapq.merge(*runs, run, key=_BY_TIME)


def _rows(text: IO[str], layout: Layout, notice: Callable[[str], None]) -> Iterator[tuple[int, list[str]]]:
    """Each line is parsed alone, so that one stray quotation mark cannot swallow the rest of the file."""
    text.seek(0)
    guessed = False
    for number, line in enumerate(islice(text, layout.header_line + 1, None), layout.header_line + 2):
        if not line.isascii() and (raw := line.encode(errors="surrogateescape")).decode(errors="replace") != line:
            if not guessed:
                notice(f"line {number} is not UTF-8; such lines are read as Windows-1252, so names may be wrong")
            line, guessed = raw.decode("cp1252", "replace"), True
        row = next(csv.reader([line[:4096].replace("\0", "")], delimiter=layout.delimiter, skipinitialspace=True), [])
        if any(cell.strip() for cell in row):
            yield number, row


def _settle_order(
    rows: Iterator[tuple[int, list[str]]], layout: Layout, times: TimeParser, notice: Callable[[str], None]
) -> None:
    text = ""
    for _, row in rows:
        text = layout.time_text(row) or text
        times.order = order_shown(text)
        if times.order or re.match(r"\d{4}", text):
            return
    if layout.is_danish_authority and _DANISH_AUTHORITY_TIME.fullmatch(text):
        times.order = "day-first"
        notice(f"{text[:10]} is read day first, as the Danish Maritime Authority writes it; --date-order settles it")


def _reports(
    rows: Iterator[tuple[int, list[str]]],
    layout: Layout,
    times: TimeParser,
    tally: Tally,
    notice: Callable[[str], None],
) -> Iterator[Report]:
    for number, row in rows:
        tally.lines += 1
        try:
            time_s = times.parse(layout.time_text(row))
            if time_s is None:
                raise RowError("unreadable time")
            reports = layout.reports(row, time_s)
        except AmbiguousDateError as error:
            raise UserError(f"line {number}: {error} could be day first or month first; give --date-order") from None
        except RowError as error:
            if not tally.rejected[str(error)]:
                notice(f"line {number}: {error}, in {layout.delimiter.join(row)[:80]!r}; such rows are left out")
            tally.rejected[str(error)] += 1
            continue
        tally.skipped.update(["not a ship"] * (not reports))
        yield from reports


def _spilled(run: list[Report], file: IO[bytes]) -> Iterator[Report]:
    """Park a sorted run on disk, so that memory does not grow with the table."""
    starts = range(0, len(run), 500)
    for start in starts:
        pickle.dump(run[start : start + 500], file)
    file.seek(0)
    return (report for _ in starts for report in pickle.load(file))
