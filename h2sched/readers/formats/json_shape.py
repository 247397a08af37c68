"""What a JSON text holds, counted in little memory before any of it is built.

Parsed, `{},` takes 24 times its size, so a limit on bytes is no limit on memory.
"""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

_STRING_PATTERN = rb'"(?:[^"\\]++|\\.)*+"?(?:\s*+:)?'
"""A key comes with its colon."""
_STRING = re.compile(rb"(%b)" % _STRING_PATTERN, re.DOTALL)
_PIECE = re.compile(rb'(?:%b|[^"]{1,64}+){1,10000}+' % _STRING_PATTERN, re.DOTALL)
_ALL_BUT_MARKS = bytes(set(range(256)) - set(b"[]{},"))
_STEPS = np.array([(byte in b"[{") - (byte in b"]}") for byte in range(256)])
_TABLE_DEPTH = 8
"""No table is looked for below this."""
_TIME_NUMBER = rb"\d{8}|[2-7]\d{4}\b"
"""Unix time, a date without marks, or a spreadsheet's day."""
_BARE_TIME = re.compile(rb"[,:\[]\s*+(?:%b)" % _TIME_NUMBER)
_QUOTED_TIME = re.compile(
    rb'\d:\d\d|\d[-./]\w{1,9}[-./]\d|[ ,]\d{4}\b|"(?:%b)' % _TIME_NUMBER, re.ASCII
)
_WIDE = re.compile(rb"[\x80-\xff]|\\u")


@dataclass
class JsonShape:
    depth: int = 0
    values: int = 0
    longest: int = 0
    """The most entries in one list or object, down to the depth of a table."""
    lists: int = 0
    objects: int = 0
    keys: int = 0
    distinct_keys: int = 0
    """At most; a parser keeps each once."""
    texts: int = 0
    """Strings that are not keys."""
    text_bytes: int = 0
    """The most that the characters of the texts and the distinct keys take in memory."""
    times: int = 0
    """Keys and values that could be a time, judged generously."""

    @property
    def memory_bytes(self) -> int:
        """About what CPython takes for the parsed document."""
        containers = 64 * self.lists + 160 * self.objects
        strings = 32 * self.texts + 160 * self.distinct_keys + self.text_bytes
        return 32 * self.values + containers + strings


def json_shape(content: bytes) -> JsonShape:
    """Of any bytes: whether they are valid JSON is for the parser to say."""
    shape, level, entries = JsonShape(), 0, [0] * _TABLE_DEPTH
    for piece in _PIECE.finditer(content):
        parts = _STRING.split(piece[0])
        _count_strings(shape, Counter(parts[1::2]))
        bare = b":".join(parts[::2])
        lists, objects = bare.count(b"["), bare.count(b"{")
        shape.lists += lists
        shape.objects += objects
        shape.values += bare.count(b",") + lists + objects
        shape.times += len(_BARE_TIME.findall(bare))
        steps = _STEPS[np.frombuffer(bare.translate(None, _ALL_BUT_MARKS), np.uint8)]
        levels = level + steps.cumsum()
        level += int(steps.sum())
        shape.depth = int(levels.max(initial=shape.depth))
        for at in range(min(shape.depth, _TABLE_DEPTH)):
            # At one level, an opening bracket starts a count and each comma adds to it.
            marks = steps[(levels == at + 1) & (steps >= 0)]
            counts = np.diff(np.flatnonzero(marks), prepend=-entries[at], append=len(marks))
            shape.longest, entries[at] = int(counts.max(initial=shape.longest)), int(counts[-1])
    return shape


def _count_strings(shape: JsonShape, strings: Counter[bytes]) -> None:
    for string, count in strings.items():
        if _QUOTED_TIME.search(string, 0, 80):
            shape.times += count
        # One wide character widens all of its string.
        size = len(string) * (4 if _WIDE.search(string) else 1)
        if string.endswith(b":"):
            shape.keys += count
            shape.distinct_keys += 1
            shape.text_bytes += size
        else:
            shape.texts += count
            shape.text_bytes += size * count
