"""A study of 1,000 years by 5 volumes, fitting included, on one worker and on two.

Run with `python -m benchmarks.study`. It needs the real market data that the tests use.
"""

import sys

from benchmarks.verdicts import measured_command, report
from tests.real_data import ZONES, shared_file


def main():
    command = ["study", shared_file("data/dk1_trailing.csv.gz"), "--timezone", ZONES["dk1"]]
    command += ["--scenarios", 1000, "--volume-shares", "0.2,0.4,0.6,0.8,0.95", "--json"]
    two_s, two_mb, two = measured_command(*command, "--workers", 2)
    one_s, one_mb, one = measured_command(*command, "--workers", 1)
    met = [
        report(f"two workers: {two_s:.0f} s (under 300)", two_s < 300),
        report(f"all processes together: {two_mb:.0f} MB (under 1,000)", two_mb < 1000),
        report(
            f"one: {one_s:.0f} s and {one_mb:.0f} MB, so two are {one_s / two_s:.2f} times as fast "
            "(at least 1.6)",
            one_s / two_s >= 1.6,
        ),
        report("both give the same document", one == two),
    ]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
