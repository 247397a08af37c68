"""Run `h2sched convert` on files that a test gives by name."""

import io
import shlex
from contextlib import chdir

import pandas as pd

from tests.command_line import h2sched


def _run(folder, arguments, files):
    for name, content in files.items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    with chdir(folder):
        return h2sched("convert", *shlex.split(arguments))


def converted(folder, arguments, **files):
    """The table, and what was said."""
    result = _run(folder, arguments, files)
    assert result.code == 0, result.err
    return pd.read_csv(io.StringIO(result.out)), result.err


def failure(folder, arguments, **files):
    result = _run(folder, arguments, files)
    assert (result.code, result.out) == (1, "")
    return result.err
