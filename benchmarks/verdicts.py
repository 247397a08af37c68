"""Time a piece of work, and say whether a figure meets its target."""

import subprocess
import sys
import time

import psutil


def timed(function, *arguments, **options):
    start = time.perf_counter()
    result = function(*arguments, **options)
    return time.perf_counter() - start, result


def report(line, met):
    print(f"{'ok  ' if met else 'MISS'} {line}", flush=True)
    return met


def measured_command(*arguments):
    """Seconds, peak resident MB summed over all its processes, and output of `h2sched`."""
    command = [sys.executable, "-c", "from h2sched.cli import main; main()", *map(str, arguments)]
    start, peak = time.perf_counter(), 0
    with psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        while True:
            try:
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
                output = process.communicate(timeout=0.2)[0]
                break
            except (subprocess.TimeoutExpired, psutil.NoSuchProcess):
                continue
    assert process.returncode == 0, command
    return time.perf_counter() - start, peak / 1e6, output
