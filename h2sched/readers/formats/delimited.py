"""CSV and its relatives, with whatever separator, quoting and row lengths."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import compress, islice, zip_longest

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from h2sched.base.errors import InputError
from h2sched.base.quantities import IntArray
from h2sched.readers import limits
from h2sched.readers.formats.layout import LayOut, find_table
from h2sched.readers.formats.upright import HEAD_ROWS
from h2sched.readers.options import Notify
from h2sched.readers.table import RawColumn, RawTable
from h2sched.readers.timestamps import is_timestamp

# A comma comes late because it also turns up inside the numbers of the other kinds.
_SEPARATORS = ("\t", ";", ",", "|")
_BLOCK_CELLS = 100_000
_WRAPPED_LINE = re.compile(rb'^"((?:[^"\n]|"")*+)"[;,\t ]*$', re.MULTILINE)

Block = tuple[IntArray, list[pa.Array]]
"""Line numbers and columns of some consecutive rows."""


def read_delimited(
    text: bytes, name: str, notify: Notify, lay_out: LayOut = find_table
) -> RawTable:
    _check_lines(text, name)
    separator, dated = _separator(text)
    if not dated and b'"' in text:
        # A spreadsheet that expected another separator saves each line as one quoted field.
        inner = _WRAPPED_LINE.sub(lambda line: line[1].replace(b'""', b'"'), text)
        inner_separator, dated = _separator(inner)
        if dated:
            text, separator = inner, inner_separator
    limits.check_limit(text.count(separator.encode()), limits.MAX_CELLS, "cells", name)
    blocks: list[Block] = []
    rows = width = 0
    for block in _blocks(text, separator, name):
        rows, width = rows + len(block[0]), max(width, len(block[1]))
        limits.check_shape(rows, width, name)
        blocks.append(block)
    columns = [RawColumn("", _joined(blocks, position)) for position in range(width)]
    grid = RawTable(name, columns, np.concatenate([lines for lines, _ in blocks]))
    return lay_out(replace(grid, separator=separator), notify)


def _check_lines(text: bytes, name: str) -> None:
    limits.check_limit(text.count(b"\n"), limits.MAX_ROWS, "rows", name)
    longest = max(map(len, io.BytesIO(text)))
    limits.check_limit(longest, limits.MAX_LINE_BYTES, "bytes in one line", name)


def _cells(line: str, separator: str) -> list[str]:
    return next(csv.reader([line[:20_000]], delimiter=separator, skipinitialspace=True))


def _separator(text: bytes) -> tuple[str, bool]:
    """The separator, and whether it sets timestamps apart."""
    lines = text[:200_000].decode(errors="ignore").split("\n")[:HEAD_ROWS]
    scores = {}
    for separator in _SEPARATORS:
        rows = [_cells(line, separator) for line in lines]
        rows = [row for row in rows if sum(bool(cell.strip()) for cell in row) > 1]
        dated = sum(any(is_timestamp(cell.strip()) for cell in row[:50]) for row in rows)
        scores[separator] = dated, max(Counter(map(len, rows)).values(), default=0)
    best = max(scores, key=lambda separator: scores[separator])
    if not scores[best][0] and 2 * sum("\t" in line for line in lines) >= len(lines):
        # With no dates to go by, the commas beside tabs are those of numbers.
        return "\t", False
    return best, scores[best][0] > 0


def _blocks(text: bytes, separator: str, name: str) -> Iterator[Block]:
    """Arrow splits a regular body ten times as fast; Python's reader copes with the rest."""
    head = b"".join(islice(io.BytesIO(text), HEAD_ROWS))
    body = None
    if len(head) < len(text) and _plainly_quoted(head, text):
        width = len(_cells(head.rsplit(b"\n", 2)[-2].decode(), separator)) or 1
        limits.check_shape(text.count(b"\n"), width, name)
        body = _regular_block(memoryview(text)[len(head) :], separator, width)
        # A cell with a line break in it would put the line numbers out.
        if body and len(body[0]) != text.count(b"\n", len(head), -1) + 1:
            body = None
    yield from _irregular_blocks(text if body is None else head, separator, name)
    if body is not None:
        yield body


def _plainly_quoted(head: bytes, text: bytes) -> bool:
    """Whether quotes pair up, with none after a space, where Arrow would take it for text."""
    paired = head.count(b'"') % 2 == 0 and text.count(b'"') % 2 == 0
    return paired and text.find(b' "', len(head)) < 0


def _regular_block(body: memoryview, separator: str, width: int) -> Block | None:
    names = [str(position) for position in range(width)]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(body),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowInvalid:
        return None
    lines = np.arange(len(table), dtype=np.int64) + HEAD_ROWS + 1
    return lines, [column.combine_chunks() for column in table.columns]


def _irregular_blocks(text: bytes, separator: str, name: str) -> Iterator[Block]:
    # The added empty line comes back as an empty row unless an open quote has swallowed it.
    stream = io.TextIOWrapper(io.BytesIO(text + b"\n\n"), encoding="utf-8", newline="\n")
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=True)
    rows: list[list[str]] = []
    lines: list[int] = []
    width, line = 1, 1
    try:
        for row in reader:
            if len(row) > width:
                width = len(row)
                limits.check_shape(len(rows), width, name)
            if len(rows) * width >= _BLOCK_CELLS:
                yield _transposed(lines, rows)
                rows, lines = [], []
            rows.append(row)
            lines.append(line)
            line = reader.line_num + 1
    except csv.Error:
        raise _open_quote(line, name) from None
    if rows[-1]:
        raise _open_quote(lines[-1], name)
    # Left among the others, an empty row would cost a copy of the whole table to remove.
    yield _transposed(list(compress(lines, rows)), list(filter(None, rows)))


def _open_quote(line: int, name: str) -> InputError:
    return InputError(f"line {line}: a cell never ends; close or remove its quote mark", name)


def _transposed(lines: list[int], rows: list[list[str]]) -> Block:
    columns = [pa.array(cells, pa.string()) for cells in zip_longest(*rows, fillvalue="")]
    return np.array(lines, dtype=np.int64), columns


def _joined(blocks: list[Block], position: int) -> "pd.Series[str]":
    parts = [
        columns[position] if position < len(columns) else pa.repeat("", len(lines))
        for lines, columns in blocks
    ]
    return pd.Series(pc.utf8_trim_whitespace(pa.concat_arrays(parts)), dtype="str")
