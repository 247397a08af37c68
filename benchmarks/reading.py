"""How fast twenty years at 15 minutes are read, and what refusing an oversized file costs.

Run: python -m benchmarks.reading
"""

import gzip
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.oversized_files import OVERSIZED, refuse_in_new_process
from h2sched.market.history import History
from h2sched.readers import read_history

ZONE = "Europe/Copenhagen"
REPEATS = 3


def twenty_years() -> pd.DataFrame:
    times = pd.date_range("2005-01-01", "2025-01-01", freq="15min", tz=ZONE, inclusive="left")
    random = np.random.default_rng(0)
    values = {
        "electricity_price": random.normal(60, 40, len(times)).round(2),
        "hydrogen_price": random.uniform(1, 5, len(times)).round(3),
        "wind_capacity_factor": random.uniform(0, 1, len(times)).round(4),
    }
    return pd.DataFrame({"time": times, **values})


def forms(clean: pd.DataFrame) -> dict[str, bytes]:
    utc = np.datetime_as_string(clean["time"].dt.tz_convert(None), "s", "UTC")
    plain = clean.assign(time=utc).to_csv(index=False).encode()
    wall = pd.Series(np.datetime_as_string(clean["time"].dt.tz_localize(None), "m"), dtype="str")
    dotted = wall.str.replace(r"(\d+)-(\d+)-(\d+)T", r"\3.\2.\1 ", regex=True)
    danish = clean.assign(time=dotted)[::-1].to_csv(index=False, sep=";", decimal=",")
    return {
        "clean CSV": plain,
        "clean CSV, gzipped": gzip.compress(plain, 1),
        "UTF-16, decimal commas, local, newest first": danish.encode("utf-16"),
        "every cell quoted": clean.assign(time=utc).to_csv(index=False, quoting=1).encode(),
        "Parquet": clean.to_parquet(),
    }


def with_pandas(path: Path) -> History:
    """The baseline: a reader that takes the clean form and no other."""
    frame = pd.read_csv(path)
    frame["time"] = pd.to_datetime(frame["time"], format="ISO8601")
    return History.from_frame(frame, ZONE)


def best_seconds(read: Callable[[], History], digest: str) -> float:
    seconds = []
    for _ in range(REPEATS):
        started = time.perf_counter()
        history = read()
        seconds.append(time.perf_counter() - started)
        if history.digest() != digest:
            raise SystemExit("the history was misread")
    return min(seconds)


def main() -> None:
    clean = twenty_years()
    digest, contents = History.from_frame(clean, ZONE).digest(), forms(clean)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "history"
        path.write_bytes(contents["clean CSV"])
        baseline = best_seconds(partial(with_pandas, path), digest)
        whole = refuse_in_new_process(path)
        print(f"{len(clean):,} rows, best of {REPEATS}")
        print(f"{'pandas.read_csv of the clean CSV':46}{baseline:6.2f} s  1.00x")
        for name, content in contents.items():
            path.write_bytes(content)
            seconds = best_seconds(partial(read_history, path, ZONE), digest)
            print(f"{name:46}{seconds:6.2f} s  {seconds / baseline:.2f}x")
        print(
            f"\nRefusals, beside reading the clean CSV in a new process: "
            f"{whole.seconds:.2f} s, {whole.peak_mib:.0f} MiB at the peak"
        )
        for name, make in OVERSIZED.items():
            path.write_bytes(make())
            outcome = refuse_in_new_process(path)
            print(
                f"{name:30}{outcome.seconds:5.2f} s {outcome.seconds / whole.seconds:5.2f}x "
                f"{outcome.peak_mib:5.0f} MiB {outcome.peak_mib / whole.peak_mib:5.2f}x  "
                f"{outcome.message.partition(';')[0]}"
            )


if __name__ == "__main__":
    main()
