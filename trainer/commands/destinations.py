"""Check a file that a command will write, before minutes of work rather than after."""

import os
from pathlib import Path

from h2sched.base.errors import InputError


def check_writable(path: Path | None, *inputs: Path | None) -> None:
    """Refuse a path that cannot be written, or that is one of `inputs` under any name."""
    if path is None:
        return
    if path.exists() and any(given and given.exists() and path.samefile(given) for given in inputs):
        raise InputError("is also an input; name another file to write", str(path))
    if path.is_dir() or not path.parent.is_dir() or not _may_write(path):
        raise InputError("cannot be written; name a file in a folder that exists", str(path))


def check_history_destination(path: Path | None, *inputs: Path) -> None:
    if path and path.suffix.lower() in (".xlsx", ".xls", ".parquet", ".json", ".xml", ".zip"):
        raise InputError("a history file is CSV; end its name in .csv or .csv.gz", str(path))
    check_writable(path, *inputs)


def _may_write(path: Path) -> bool:
    return os.access(path if path.exists() else path.parent, os.W_OK)
