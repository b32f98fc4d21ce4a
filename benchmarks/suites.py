"""`tss-advisor plan` with default settings under the outside judge: the range over five seeds.

python -m benchmarks.suites [SUITE...]
"""

import sys

from benchmarks.material import judged, reference
from tests.support.machine import cli

SUITES = ("gdansk", "gdansk-crowded", "gdansk-passages", "imazu", "imazu-own-ship", "dnv")
SEEDS = range(5)


def main():
    for suite in sys.argv[1:] or SUITES:
        path = reference(f"bench/suites/{suite}.jsonl")
        rows = [judged(suite, cli("plan", path, "--json", "--seed", seed).stdout) for seed in SEEDS]
        spans = {key: sorted({pick(row[key] for row in rows) for pick in (min, max)}) for key in rows[0]}
        print(suite, *(f"{key}={'-'.join(map(str, span))}" for key, span in spans.items()), flush=True)
        print("  delay_pct by seed:", *(row["delay_pct"] for row in rows), flush=True)


if __name__ == "__main__":
    main()
