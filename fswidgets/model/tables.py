"""Any table as a DataFrame whose columns pandas can select from, sort and store."""

import json
from typing import Any

import pandas as pd
import pyarrow as pa

from fswidgets.base.errors import InputError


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


def _converted(table: Any) -> pd.DataFrame:
    kind = type(table).__name__
    if hasattr(table, "__arrow_c_stream__") and not isinstance(table, pd.Series):
        try:
            return from_arrow(pa.table(table))
        except (pa.ArrowException, TypeError) as error:
            raise InputError(f"This {kind} is not a table that can be read: {error}.") from error
    advice = (
        "Call .collect() on it." if kind == "LazyFrame" else "For a file, use fs.read_table(path)."
    )
    raise InputError(
        f"The table must be a pandas DataFrame, or of Polars or Arrow, not {kind}. {advice}"
    )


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
