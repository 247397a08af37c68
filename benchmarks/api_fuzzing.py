"""Every phase of Schemathesis, seeded, against a real server on each database.

The SQLite run is aimed at a booked day; the PostgreSQL run makes up its ids and dates too.

python -m benchmarks.api_fuzzing
"""

import sys

from benchmarks.requests_timing import databases
from tests.service.fuzzing import fuzz


def main():
    with databases() as makers:
        for (kind, make), aimed in zip(makers.items(), (True, False), strict=True):
            run = fuzz(make(), "examples,coverage,fuzzing,stateful", examples=30, aimed=aimed)
            print(kind, run.stdout, run.stderr, sep="\n", flush=True)
            if run.returncode:
                sys.exit(run.returncode)


if __name__ == "__main__":
    main()
