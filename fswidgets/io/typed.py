"""The table of a file whose columns have their types already."""

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fswidgets.base.errors import InputError
from fswidgets.io.boundaries import NO_ROWS, column_names
from fswidgets.io.convert import text_columns
from fswidgets.io.reading import Reading


def typed_table(table: pa.Table, reading: Reading) -> pd.DataFrame:
    """The table, with the same types of column as from any other file."""
    if not table.num_rows or not table.num_columns:
        raise InputError(NO_ROWS)
    names = column_names(table.column_names, reading)
    forced = text_columns(names, reading)
    columns = {name: _plain(table[j], name in forced) for j, name in enumerate(names)}
    return pd.DataFrame({name: column.to_pandas() for name, column in columns.items()}, copy=False)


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
