"""Any table as a DataFrame whose columns pandas can select from, sort and store."""

import json
import sys
from collections.abc import Hashable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fswidgets.base.arrays import Ints, Mask
from fswidgets.base.errors import InputError

_WITH_GAPS = {pa.bool_(): pd.BooleanDtype()} | {
    pa.type_for_alias(f"{kind}{bits}"): pd.api.types.pandas_dtype(f"{kind}{bits}")
    for kind in ("Int", "UInt")
    for bits in (8, 16, 32, 64)
}


def as_frame(table: Any) -> pd.DataFrame:
    """A DataFrame, or a table of Polars, Arrow or another library that speaks Arrow."""
    if not isinstance(table, pd.DataFrame):
        return _converted(table)
    odd = [place for place, kind in enumerate(table.dtypes) if _is_odd(kind)]
    if odd:
        table = table.copy(deep=False)
        for place in odd:
            table.isetitem(place, _ordinary(table.iloc[:, place].array))
    if any(map(_is_odd, getattr(table.index, "dtypes", [table.index.dtype]))):
        levels = as_frame(table.index.set_names(range(table.index.nlevels)).to_frame(index=False))
        index = pd.MultiIndex.from_frame(levels, names=table.index.names)
        table = table.set_axis(index if index.nlevels > 1 else index.get_level_values(0))
    return table


def is_foreign_table(value: Any) -> bool:
    """Whether this is a table of another library than pandas, which has no index."""
    tabular = any(hasattr(type(value), name) for name in ("columns", "schema"))
    return tabular and (_speaks_arrow(value) or _is_polars(value))


def as_native(value: Any) -> Any:
    """Another library's table as a DataFrame, and its column as a list. All else stays as it is."""
    if is_foreign_table(value):
        return _converted(value)
    if isinstance(value, pa.Scalar):
        return value.as_py()
    if _is_polars(value) and hasattr(value, "to_list"):
        return value.to_list()
    if isinstance(value, pa.Array | pa.ChunkedArray):
        return value.to_pylist()
    return value


def _speaks_arrow(value: Any) -> bool:
    return hasattr(value, "__arrow_c_stream__") and not isinstance(value, pd.DataFrame | pd.Series)


def _is_polars(value: Any) -> bool:
    """Polars is no dependency, but whoever holds one of its objects has imported it."""
    pl = sys.modules.get("polars")
    return pl is not None and isinstance(value, pl.DataFrame | pl.LazyFrame | pl.Series)


def _converted(table: Any) -> pd.DataFrame:
    kind = type(table).__name__
    if _is_polars(table) and is_foreign_table(table):
        table = _collected(table)
    if not _speaks_arrow(table):
        raise InputError(
            f"The table must be a pandas DataFrame, or of Polars or Arrow, not {kind}. "
            "For a file, use fs.read_table(path)."
        )
    try:
        return _from_foreign(pa.table(table))
    except (pa.ArrowException, TypeError, ValueError) as error:
        raise InputError(f"This {kind} is not a table that can be read: {error}.") from error


def _collected(table: Any) -> Any:
    """A Polars table in memory, with text in place of the types that Arrow lacks."""
    pl = sys.modules["polars"]
    try:
        table = table.collect() if isinstance(table, pl.LazyFrame) else table
    except (pl.exceptions.PolarsError, OSError) as error:
        raise InputError(f"This LazyFrame cannot be collected: {error}") from error
    return table.with_columns(
        pl.Series(column.name, _as_text(column.to_list()), pl.String)
        for column in table
        if str(column.dtype) in ("Object", "Int128", "UInt128")
    )


def _as_text(cells: list[Any]) -> list[str | None]:
    return [None if cell is None else str(cell) for cell in cells]


def _from_foreign(table: pa.Table) -> pd.DataFrame:
    metadata, described = table.schema.metadata, table.schema.pandas_metadata or {}
    table = pa.table([_plain(column) for column in table.columns], table.column_names)
    frame = from_arrow(table.replace_schema_metadata(metadata))
    index = described.get("index_columns", [])
    columns = [table[j] for j, name in enumerate(table.column_names) if name not in index]
    for place, column in enumerate(columns):
        # With a gap, whole numbers would become floats, in which two long codes can be one.
        if column.null_count and column.type in _WITH_GAPS:
            frame.isetitem(place, column.to_pandas(types_mapper=_WITH_GAPS.get).array)
    return frame


def _plain(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """The column in a type that pandas computes with, where it would hold Python objects."""
    if pa.types.is_run_end_encoded(column.type):
        column = pc.run_end_decode(column)
    if pa.types.is_nested(column.type):
        return pa.chunked_array([_as_text(column.to_pylist())], pa.large_string())
    column = column.cast(_without_views(column.type))
    # The order of an unordered dictionary is an accident, and products would be sorted by it.
    if pa.types.is_dictionary(column.type) and not column.type.ordered:
        column = column.cast(column.type.value_type)
    if pa.types.is_date(column.type):
        return column.cast(pa.timestamp("us"))
    if pa.types.is_decimal(column.type):
        digits = column.cast(pa.string())  # Arrow's direct cast misses the nearest float.
        try:
            return digits.cast(pa.float64() if column.type.scale else pa.int64())
        except pa.ArrowInvalid:  # a code that is too long for an integer
            return digits
    return column


def _is_odd(kind: Any) -> bool:
    if isinstance(kind, pd.ArrowDtype):
        kind = kind.pyarrow_dtype
        return (
            pa.types.is_dictionary(kind) or pa.types.is_nested(kind) or _without_views(kind) != kind
        )
    return isinstance(kind, pd.SparseDtype)


def _ordinary(values: Any) -> Any:
    if isinstance(values.dtype, pd.SparseDtype):
        return values.to_dense()
    column = pa.chunked_array(pa.array(values))
    if pa.types.is_nested(column.type):
        return pd.Series(column.to_pylist(), dtype=object).to_numpy()
    column = column.cast(_without_views(column.type))
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    return pd.arrays.ArrowExtensionArray(column)


def _without_views(kind: pa.DataType) -> pa.DataType:
    """Arrow cannot take rows from its "view" types, nor pandas codes without a sign."""
    if pa.types.is_dictionary(kind):
        return pa.dictionary(pa.int32(), _without_views(kind.value_type), kind.ordered)
    if pa.types.is_string_view(kind):
        return pa.large_string()
    return pa.large_binary() if pa.types.is_binary_view(kind) else kind


def from_arrow(table: pa.Table) -> pd.DataFrame:
    """`to_pandas`, also where pandas cannot read the name that it gave to a column's type."""
    metadata = dict(table.schema.metadata or {})
    if described := table.schema.pandas_metadata:
        for column in described["columns"]:
            if not _is_known(column["numpy_type"]):
                column["numpy_type"] = "object"
        metadata[b"pandas"] = json.dumps(described)
    fields = [field.with_type(_without_views(field.type)) for field in table.schema]
    return table.cast(pa.schema(fields, metadata)).to_pandas()


def _is_known(name: str) -> bool:
    try:
        return not _is_odd(pd.api.types.pandas_dtype(name))
    except (TypeError, ValueError, NotImplementedError):
        return False


def matching(table: pd.DataFrame, rows: Any, option: str = "rows") -> Mask:
    """Which of the table's rows are in `rows`, a table that has no index to say so."""
    table, rows = (frame.loc[:, ~frame.columns.duplicated()] for frame in (table, as_frame(rows)))
    advice = "Give the rows' index labels, which in Polars and Arrow are their numbers from 0."
    if not (pairs := shared_columns(table, rows)):
        raise InputError(f"{option} has none of the table's columns. {advice}")
    codes = np.zeros(len(table) + len(rows), dtype=np.int64)
    for name, twin in pairs.items():
        cells = _codes(table[name], rows[twin])
        codes = pd.factorize(codes * (cells.max(initial=0) + 1) + cells)[0]
    have, want = codes[: len(table)], codes[len(table) :]
    held, given = (np.bincount(part, minlength=len(codes))[want] for part in (have, want))
    for place in np.flatnonzero(held == 0):
        raise InputError(f"{option}: the table has no row with the cells of row {place}. {advice}")
    for place in np.flatnonzero(held > given):
        raise InputError(
            f"{option}: {held[place]:,} rows of the table have the cells of row {place}. {advice}"
        )
    return np.isin(have, want)


def shared_columns(table: pd.DataFrame, rows: pd.DataFrame) -> dict[Hashable, Hashable]:
    """Those of the table's columns that `rows` has, each with its name there."""
    return {
        name: twin
        for name in table.columns
        for twin in (name, str(name), f"{name}_input")  # as it is called beside our columns
        if twin in rows.columns and (twin == name or twin not in table.columns)
    }


def _codes(ours: pd.Series, theirs: pd.Series) -> Ints:
    """A number for each cell of both columns: the same for equal cells, and 0 for a gap."""
    if ours.dtype == object:  # Such cells may have become numbers, dates or text on their way.
        with suppress(pa.ArrowException, TypeError, ValueError):
            ours = _from_foreign(pa.table({"": ours})).iloc[:, 0]
    if all(isinstance(part.dtype, pd.DatetimeTZDtype) for part in (ours, theirs)):
        theirs = theirs.dt.tz_convert(ours.dt.tz)
    cells = pd.concat([ours, theirs] if len(theirs) else [ours], ignore_index=True)
    return pd.factorize(cells.astype("string") if cells.dtype == object else cells)[0] + 1


def in_one_piece(values: pd.Series) -> pd.Series:
    """The same column. Taking a few rows from one of Arrow's in many pieces would copy it all."""
    cells: Any = values.array
    if not isinstance(cells, pd.arrays.ArrowExtensionArray):
        return values
    pieces = cells.__arrow_array__()
    if pieces.num_chunks < 2 or pieces.nbytes >= 2**31:
        return values
    whole = pd.array(pieces.combine_chunks(), dtype=values.dtype)
    return pd.Series(whole, values.index, name=values.name, copy=False)


def kept(table: pd.DataFrame) -> pd.DataFrame:
    """A table that later changes to this one do not reach, and from which rows are soon taken."""
    table = table.copy(deep=int(pd.__version__.split(".")[0]) < 3)  # Later ones copy on writing.
    for place, (_, values) in enumerate(list(table.items())):
        if (whole := in_one_piece(values)) is not values:
            table.isetitem(place, whole.array)
    return table
