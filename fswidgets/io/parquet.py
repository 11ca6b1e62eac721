"""Reading a Parquet file, whose columns have their types already."""

from typing import IO

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fswidgets.base.errors import InputError
from fswidgets.io.boundaries import NO_ROWS, column_names
from fswidgets.io.convert import text_columns
from fswidgets.io.limits import NONE, Limits
from fswidgets.io.reading import Reading
from fswidgets.io.source import DAMAGED


def read_parquet(stream: IO[bytes], reading: Reading) -> pd.DataFrame:
    """The table in a Parquet file, with the same types of column as from any other."""
    try:
        table = _load(stream, reading.limits)
    except (pa.ArrowException, OSError, UnicodeError) as error:
        locked = "ncrypt" in str(error)
        cause = "The file is encrypted. Save it without encryption." if locked else DAMAGED
        raise InputError(cause) from error
    if not table.num_rows or not table.num_columns:
        raise InputError(NO_ROWS)
    # pandas stores a filtered table's old row numbers under such a name.
    used = [
        j
        for j, part in enumerate(table.schema)
        if not (part.name == "__index_level_0__" and pa.types.is_integer(part.type))
    ]
    names = column_names([table.column_names[j] for j in used], reading)
    forced = text_columns(names, reading)
    columns = {name: _plain(table[j], name in forced) for j, name in zip(used, names, strict=True)}
    return pd.DataFrame({name: column.to_pandas() for name, column in columns.items()}, copy=False)


def _load(stream: IO[bytes], limits: Limits) -> pa.Table:
    from pyarrow.parquet import ParquetFile

    file = ParquetFile(stream, pre_buffer=False)
    limits.check_parquet(file.metadata)
    if limits is NONE:
        return file.read(use_threads=False)
    # A repeated text is stored once, so the true size only shows while reading.
    batches, size = [], 0
    for batch in file.iter_batches(batch_size=1024, use_threads=False):
        batches.append(batch)
        size += sum(_size(column) for column in batch.columns)
        limits.check_unpacked(size)
    return pa.Table.from_batches(batches, file.schema_arrow)


def _size(column: pa.Array) -> int:
    return (column.dictionary_decode() if pa.types.is_dictionary(column.type) else column).nbytes


def _plain(column: pa.ChunkedArray, as_text: bool) -> pa.ChunkedArray:
    kinds = pa.types
    if kinds.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    kind = column.type
    if kinds.is_integer(kind) or (kinds.is_decimal(kind) and kind.scale == 0):
        # As a float, a long code would lose its last digits.
        largest = pc.max(pc.abs(column.cast(pa.float64(), safe=False))).as_py() or 0
        return column.cast(pa.string() if as_text or largest >= 1e15 else pa.int64())
    if kinds.is_floating(kind) or kinds.is_decimal(kind) or kinds.is_null(kind):
        column = column.cast(pa.string()) if kinds.is_decimal(kind) else column
        return column.cast(pa.string() if as_text else pa.float64())
    if not as_text:
        if kinds.is_date(kind) or kinds.is_timestamp(kind):
            return column.cast(pa.timestamp("us", getattr(kind, "tz", None)), safe=False)
        if kinds.is_duration(kind) or (kinds.is_boolean(kind) and not column.null_count):
            return column
    try:
        return column.cast(pa.string())
    except pa.ArrowException:  # lists, records and raw bytes
        cells = [None if cell is None else str(cell) for cell in column.to_pylist()]
        return pa.chunked_array([cells], pa.string())
