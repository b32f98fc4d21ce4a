"""A million damaged lines through the decoder and the pipeline, watching memory.

python -m benchmarks.fuzz
"""

import psutil

from tests.support.mutations import fed


def main():
    for number, positions in fed(seed=100, count=1_000_000):
        if number % 100_000 == 0:
            print(f"{number:9} lines, {positions:6} positions, {psutil.Process().memory_info().rss / 2**20:.1f} MB")


if __name__ == "__main__":
    main()
