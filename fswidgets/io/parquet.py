"""Reading a Parquet file, whose columns have their types already."""

from typing import IO

import pandas as pd
import pyarrow as pa

from fswidgets.base.errors import InputError
from fswidgets.io.limits import NONE, Limits
from fswidgets.io.reading import Reading
from fswidgets.io.source import DAMAGED
from fswidgets.io.typed import typed_table


def read_parquet(stream: IO[bytes], reading: Reading) -> pd.DataFrame:
    """The table in a Parquet file, with the same types of column as from any other."""
    try:
        table = _load(stream, reading.limits)
    except (pa.ArrowException, OSError, UnicodeError) as error:
        locked = "ncrypt" in str(error)
        cause = "The file is encrypted. Save it without encryption." if locked else DAMAGED
        raise InputError(cause) from error
    # pandas stores a filtered table's old row numbers under such a name.
    used = [
        j
        for j, part in enumerate(table.schema)
        if not (part.name == "__index_level_0__" and pa.types.is_integer(part.type))
    ]
    return typed_table(table.select(used), reading)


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
