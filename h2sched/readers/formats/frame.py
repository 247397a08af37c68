"""Data frames, and Parquet files, which store them."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from h2sched.base.errors import InputError
from h2sched.readers import limits
from h2sched.readers.table import RawColumn, RawTable, column_of


def frame_table(frame: pd.DataFrame, name: str) -> RawTable:
    limits.check_shape(len(frame), len(frame.columns), name)
    columns = [_column(str(heading), cells) for heading, cells in frame.items()]
    headings = {column.name for column in columns}
    for level in range(frame.index.nlevels):
        index = frame.index.get_level_values(level)
        heading = str(index.name or "time")
        if heading not in headings and (index.name or index.dtype.kind not in "iuf"):
            columns.append(_column(heading, index.to_series()))
    return RawTable(name, columns, np.arange(1, len(frame) + 1, dtype=np.int64), "row")


def _column(heading: str, cells: "pd.Series[Any]") -> RawColumn:
    cells = cells.reset_index(drop=True)
    if isinstance(cells.dtype, pd.StringDtype):
        return RawColumn(heading, cells.astype("str").fillna("").str.strip())
    if cells.dtype == np.float32:
        # By way of its shortest spelling, 41.2 stays 41.2 and does not become 41.200001.
        return RawColumn(heading, cells.astype("str").astype(np.float64))
    if cells.dtype.kind in "fiu":
        return RawColumn(heading, pd.Series(cells.to_numpy(np.float64, na_value=np.nan)))
    if cells.dtype.kind == "M" and not isinstance(cells.dtype, pd.ArrowDtype):
        return RawColumn(heading, cells)
    return column_of(heading, cells)


def read_parquet(content: bytes, name: str) -> RawTable:
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        groups = [file.metadata.row_group(at) for at in range(file.metadata.num_row_groups)]
        rows = sum(group.num_rows for group in groups)
        limits.check_shape(rows, file.metadata.num_columns, name)
        limits.check_size(sum(group.total_byte_size for group in groups), name)
        flat = [field.name for field in file.schema_arrow if _is_small_or_text(field.type)]
        # Text stays in its dictionary until its size when spelled out is known.
        file = pq.ParquetFile(pa.BufferReader(content), read_dictionary=flat)
        table = file.read(flat, use_threads=False)
        limits.check_size(sum(map(_text_bytes, table.columns)), name)
        frame = table.to_pandas(ignore_metadata=True)
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError):
        raise InputError("is a damaged Parquet file; write it again", name) from None
    return frame_table(frame, name)


def _is_small_or_text(kind: pa.DataType) -> bool:
    plain = (pa.types.is_primitive, pa.types.is_decimal, pa.types.is_dictionary)
    return any(test(kind) for test in (*plain, pa.types.is_string, pa.types.is_large_string))


def _text_bytes(column: pa.ChunkedArray) -> int:
    if not pa.types.is_dictionary(column.type) or pa.types.is_primitive(column.type.value_type):
        return 0
    lengths = (pc.binary_length(chunk.dictionary).take(chunk.indices) for chunk in column.chunks)
    return sum(pc.sum(length).as_py() or 0 for length in lengths)
