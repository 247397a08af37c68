"""Files past the reader's limits, and what it costs to refuse one."""

import gzip
import io
import json
import subprocess
import sys
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

_REFUSE = """
import json, re, resource, sys, time
from pathlib import Path
from h2sched.base.errors import InputError
from h2sched.readers import history_table, read_history
from h2sched.readers.formats import detection

mapped_kib = re.search(r"VmData:\\s*(\\d+)", Path("/proc/self/status").read_text())[1]
resource.setrlimit(resource.RLIMIT_DATA, [1024 * int(mapped_kib) + 2**30 + 2**29] * 2)
started, message = time.perf_counter(), "read"
try:
    read_history(sys.argv[1], "UTC", name="file")
except InputError as error:
    message = error.message
peak_kib = re.search(r"VmHWM:\\s*(\\d+)", Path("/proc/self/status").read_text())[1]
print(json.dumps([message, time.perf_counter() - started, int(peak_kib) / 1024]))
"""


class Outcome(NamedTuple):
    message: str
    seconds: float
    peak_mib: float


def refuse_in_new_process(path: Path) -> Outcome:
    """Peak memory belongs to a process, so each file gets its own. Linux only.

    The system lets it map 1.5 GiB beyond its imports, used or merely reserved.
    """
    output = subprocess.check_output([sys.executable, "-c", _REFUSE, str(path)])
    return Outcome(*json.loads(output))


def _gzip(block: bytes, times: int, opening: bytes = b"") -> bytes:
    return gzip.compress(opening) + gzip.compress(block) * times


def _zip(name: str, block: bytes, times: int) -> bytes:
    content = io.BytesIO()
    with (
        zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open(name, "w") as member,
    ):
        for _ in range(times):
            member.write(block)
    return content.getvalue()


def _entities() -> bytes:
    levels = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))
    declaration = f'<!DOCTYPE a [<!ENTITY e0 "ha">{levels}]>'
    return f"{declaration}<A_MarketDocument>&e9;</A_MarketDocument>".encode()


def _repeated(value: bytes, size: int) -> bytes:
    return b"[%b%b]" % ((value + b",") * (size // (len(value) + 1) - 1), value)


def _unknown_keys(size: int) -> bytes:
    return b"{%b}" % b",".join(b'"k%x":0' % number for number in range(size // 12))


JUNK: dict[str, Callable[[int], bytes]] = {
    **{
        value: partial(_repeated, value.encode())
        for value in ("0.5", "0", "{}", "[]", '""', '"ab"', '{"a":0}', "[45000]", '"2024-01-01"')
    },
    "unknown keys": _unknown_keys,
    "one wide text": lambda size: f'["{"a" * size}\N{GRINNING FACE}"]'.encode(),
}
"""JSON of about a given size, and of absurd shape. `oversized_bodies` sends it to a server."""

OVERSIZED = {
    "gzip of 1 GiB": lambda: _gzip(b"0" * 2**20, 1024),
    "zip of 256 MiB": lambda: _zip("history.csv", b"0" * 2**20, 256),
    "workbook of 20 million tags": lambda: _zip("xl/workbook.xml", b"<row/>" * 10**5, 200),
    "5 million rows": lambda: _gzip(b"2024-01-01T00:00Z,1,1,1\n" * 10**4, 500),
    "100 million empty cells": lambda: _gzip((b"," * 499 + b"\n") * 1000, 200, b"a,b\n"),
    "40 million JSON values": lambda: _gzip(b"[]," * 10**5, 400, b"["),
    "5 million unknown JSON keys": lambda: _unknown_keys(60_000_000),
    "30 million XML tags": lambda: _gzip(b"<a/>" * 10**5, 300, b"<A_MarketDocument>"),
    "XML entities": _entities,
}
