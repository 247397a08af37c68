"""The files and values that the flags of `convert` stand for."""

import glob
import re
from collections.abc import Iterable, Sequence
from itertools import takewhile
from operator import eq
from pathlib import Path

from h2sched.base.errors import InputError
from h2sched.readers.formats.detection import file_content, read_tables
from h2sched.readers.table import RawTable
from trainer.conversion.settings import NO_MARKET, RECIPES, ConversionSettings


def with_expanded(flags: dict[str, list[str]], extra: Sequence[str]) -> dict[str, list[str]]:
    """Give each loose file name back to its flag, after a shell has expanded `--prices *.csv`.

    The parser does not keep the order, but the names from one pattern begin alike.
    """
    result = {flag: list(names) for flag, names in flags.items()}
    for name in extra:
        shared = {
            flag: max(_shared_start(name, other) for other in names)
            for flag, names in flags.items()
            if names and Path(names[0]).exists()
        }
        closest = [flag for flag, length in shared.items() if length == max(shared.values())]
        if len(closest) != 1:
            raise InputError("put --prices, --wind or --hydrogen before this file", name)
        result[closest[0]].append(name)
    return result


def _shared_start(one: str, other: str) -> int:
    return sum(takewhile(bool, map(eq, one, other)))


def paths_of(names: Sequence[str]) -> list[Path]:
    """Each name is a file, a folder of files, or a pattern such as `prices_*.csv`."""
    paths = []
    for name in names:
        path = Path(name)
        if path.is_dir():
            found = [
                p for p in path.iterdir() if p.is_file() and not p.name.startswith((".", "~$"))
            ]
        elif path.exists():
            found = [path]
        else:
            found = [Path(match) for match in glob.glob(name)]  # noqa: PTH207 (may be absolute)
        if not found:
            raise InputError("holds no file" if path.is_dir() else "no such file", name)
        paths += sorted(found)
    return list(dict.fromkeys(paths))


def tables_of(paths: Iterable[Path], settings: ConversionSettings) -> list[RawTable]:
    tables = []
    for path in paths:
        content = file_content(path, str(path))
        tables += read_tables(content, str(path), settings.read, settings.warn)
    return tables


def hydrogen_value(text: str) -> float | str | None:
    """The flat price, the recipe or the `none` that `text` names; None if it names a file."""
    if text.lower() in (*RECIPES, NO_MARKET):
        return text.lower()
    if re.fullmatch(r"\d{1,9}(?:\.\d*|,\d\d?)?|\.\d+", text, re.ASCII):
        return float(text.replace(",", "."))
    return None
