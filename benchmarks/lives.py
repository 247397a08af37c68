"""Random plants live for nine weeks each over HTTP, and a referee checks after every step.

It is `tests/service/test_lives.py` with every trait left to chance, on SQLite and PostgreSQL in
turn. A life that fails prints its last steps, and runs alone with `--first SEED --lives 1`.

    python -m benchmarks.lives [--first 1] [--lives 20] [--days 63]
"""

import argparse
import sys
import tempfile
import time
import traceback
from collections import Counter

from benchmarks.verdicts import report, timed
from tests.service.lives.life import live
from tests.service.postgres import throwaway_cluster


def run(url, seed, days, totals):
    name = f"seed {seed} on {url.partition(':')[0]}"
    try:
        seconds, seen = timed(live, url, seed, days)
    except AssertionError:
        traceback.print_exc(limit=-1)
        return report(name, False)
    totals.update(seen)
    return report(f"{name}: {seen['requests']} requests over {days} days in {seconds:.0f} s", True)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--first", type=int, default=1, help="the first life's seed")
    parser.add_argument("--lives", type=int, default=20)
    parser.add_argument("--days", type=int, default=63, choices=range(14, 151), metavar="14..150")
    options = parser.parse_args()
    totals, met, began = Counter(), [], time.perf_counter()
    with throwaway_cluster(fsync=False) as cluster, tempfile.TemporaryDirectory() as folder:
        for seed in range(options.first, options.first + options.lives):
            url = f"sqlite:///{folder}/{seed}.db" if seed % 2 else cluster.new_schema()
            met.append(run(url, seed, options.days, totals))
    print(", ".join(f"{name}: {count:,}" for name, count in sorted(totals.items())))
    line = (
        f"{sum(met)} of {len(met)} lives kept a true record, in {time.perf_counter() - began:.0f} s"
    )
    sys.exit(not report(line, all(met)))


if __name__ == "__main__":
    main()
