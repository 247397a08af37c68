"""Answers kept on disk, so that a second run, or one that resumes, asks for nothing twice."""

import datetime as dt
import gzip
import hashlib
import time
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from h2sched.base.atomic_write import write_atomically
from h2sched.readers.options import Notify

_SETTLES_AFTER = dt.timedelta(days=10)
"""The reanalysis appears five days late, so an earlier answer may lack its last days."""
_FRESH_SECONDS = 3600


@dataclass(frozen=True)
class Cache:
    folder: Path
    warn: Notify
    refresh: bool = False

    def get(
        self, url: str, data_end: dt.datetime, is_whole: Callable[[bytes], bool]
    ) -> bytes | None:
        """The answer, if it is whole and came after its data had settled, or in the last hour."""
        path = self._path(url)
        try:
            saved = path.stat().st_mtime
            settled = saved > (data_end + _SETTLES_AFTER).timestamp()
            content = gzip.decompress(path.read_bytes())
        except (OSError, EOFError, zlib.error):
            return None
        if self.refresh:
            return None
        is_fresh = time.time() - saved < _FRESH_SECONDS
        return content if is_fresh or (settled and is_whole(content)) else None

    def put(self, url: str, content: bytes) -> None:
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            write_atomically(self._path(url), gzip.compress(content, 6))
        except OSError as error:
            self.warn(f"could not keep an answer in {self.folder}: {error.strerror}")

    def _path(self, url: str) -> Path:
        return self.folder / f"{hashlib.sha256(url.encode()).hexdigest()}.json.gz"
