"""A replay of the Danish log beside bare pyais decoding of it, and at ten times its length.

python -m benchmarks.replay
"""

import asyncio
import gzip
import re
import resource
import tempfile
import time
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from multiprocessing import get_context
from pathlib import Path

from pyais import IterMessages
from pyais.exceptions import AISBaseException

from benchmarks.material import reference
from streamer.ais.tally import Tally
from streamer.conditions import Policy
from streamer.feeds.archives import Archives
from streamer.feeds.logs import LogOptions, read_logs
from streamer.pipeline import Pipeline
from streamer.replay import Replay
from tests.support import ais
from tss_catalog import load_area

ROUNDS = 7
STAMP = re.compile(rb"\$PGHP,1,((?:\d+,){6})(.*)\*\w\w")


def bare_pyais(path):
    for message in IterMessages(gzip.decompress(path.read_bytes()).splitlines()):
        with suppress(AISBaseException):
            message.decode()


def replay(path):
    """What `replay --area bornholmsgat --no-advice` does once it has started."""
    tally = Tally()
    pipeline = Pipeline(AREA, Policy(advise=False), "replay", [lambda _: None], tally)
    pipeline.publishes_vessels = False
    with Archives() as archives:
        asyncio.run(Replay(pipeline, None).run(read_logs([str(path)], archives, LogOptions(), tally, print)))
    return tally.lines


def timed_s(work, path):
    started_s = time.perf_counter()
    work(path)
    return time.perf_counter() - started_s


def alone(path):
    seconds = min(timed_s(replay, path) for _ in range(3))
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def lengthened(path, times, target):
    """The log again and again, each copy beginning as the last one ends."""
    data = gzip.decompress(path.read_bytes())

    def moment(found):
        return datetime(*map(int, found[1].split(b",")[:6]), tzinfo=UTC)

    moments = sorted(map(moment, STAMP.finditer(data)))
    span = moments[-len(moments) // 1000] - moments[len(moments) // 1000] + timedelta(seconds=1)
    with gzip.open(target, "wb") as file:
        for copy in range(times):

            def later(found, shift=copy * span):
                fields = b",".join(b"%d" % each for each in (moment(found) + shift).timetuple()[:6])
                return b"$" + ais.summed(b"PGHP,1,%s,%s" % (fields, found[2]))

            file.write(STAMP.sub(later, data))
    return target


AREA = load_area("bornholmsgat")


def main():
    path = reference("recordings/nmea/denmark-2013-11-12-pghp.txt.gz")
    rounds = [(timed_s(bare_pyais, path), timed_s(replay, path)) for _ in range(ROUNDS)]
    theirs_s, ours_s = map(min, zip(*rounds, strict=True))
    print(f"{replay(path)} lines: pyais {theirs_s:.2f} s, replay {ours_s:.2f} s, ratio {ours_s / theirs_s:.2f}")
    with tempfile.TemporaryDirectory() as folder, get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for times in (1, 10):
            seconds, peak_mb = pool.apply(alone, [lengthened(path, times, Path(folder, f"{times}.gz"))])
            print(f"{times:2} times the log: {seconds:.2f} s, peak {peak_mb:.0f} MB")


if __name__ == "__main__":
    main()
