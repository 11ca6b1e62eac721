"""Any table as Parquet, and any name or cell as JSON, so that both come back as they were."""

import datetime
import io
import json
from decimal import Decimal
from typing import Any
from uuid import UUID

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from fswidgets.base.errors import InputError
from fswidgets.io.limits import NONE, Limits
from fswidgets.model.tables import from_arrow

DOCUMENT = "exploration.json"  # the member of every .fsw file that says what it holds

_READERS: dict[str, Any] = {
    "tuple": lambda items: tuple(map(revived, items)),
    "list": lambda items: list(map(revived, items)),
    "dict": lambda items: {revived(key): revived(value) for key, value in items},
    "set": lambda items: set(map(revived, items)),
    "float": float,
    "complex": complex,
    "uuid": UUID,
    "decimal": Decimal,
    "bytes": bytes.fromhex,
    "timestamp": pd.Timestamp,
    "date": datetime.date.fromisoformat,
    "time": datetime.time.fromisoformat,
    "timedelta": pd.Timedelta,
    "missing": lambda text: pd.NaT if text == "NaT" else pd.NA,
}


def encode_table(table: pd.DataFrame) -> tuple[bytes, dict[str, Any]]:
    """Any DataFrame as a Parquet file, and the layout that `decode_table` needs.

    Parquet wants distinct text names and one type a column. So the columns are stored under their
    numbers, and the names, like the cells of a mixed column, as JSON.
    """
    levels = [table.index.get_level_values(i) for i in range(table.index.nlevels)]
    parts = [*levels, *(table.iloc[:, i] for i in range(table.shape[1]))]
    columns, mixed = {}, []
    for place, part in enumerate(parts):
        values = pd.Series(part.array, dtype=part.dtype)
        if not _fits(values):
            mixed.append(place)
            values = pd.Series([json.dumps(plain(cell)) for cell in values.astype(object)])
        columns[str(place)] = values
    file = io.BytesIO()
    pd.DataFrame(columns).to_parquet(file, index=False, compression="zstd")
    return file.getvalue(), {
        "index": [plain(name) for name in table.index.names],
        "columns": [plain(name) for name in table.columns],
        "json": mixed,
        "object": [place for place, part in enumerate(parts) if part.dtype == object],
    }


def decode_table(content: bytes, layout: dict[str, Any], limits: Limits = NONE) -> pd.DataFrame:
    file = pq.ParquetFile(pa.BufferReader(content))
    limits.check_parquet(file.metadata)
    frame = from_arrow(file.read())
    for place in layout["object"]:
        frame[str(place)] = frame[str(place)].astype(object)
    for place in layout["json"]:
        cells = [revived(json.loads(cell)) for cell in frame[str(place)]]
        frame[str(place)] = pd.Series(cells, dtype=object)
    names = [revived(name) for name in layout["index"]]
    table = frame.set_index(list(frame.columns[: len(names)])).rename_axis(names)
    return table.set_axis([revived(name) for name in layout["columns"]], axis=1)


def _fits(values: pd.Series) -> bool:
    """Whether Parquet gives these values back as they are."""
    if values.dtype == object:
        return pd.api.types.infer_dtype(values, skipna=False) == "string"
    try:
        pa.array(values, from_pandas=True)
    except (pa.ArrowException, TypeError, ValueError):
        return False
    categories = getattr(values.dtype, "categories", None)
    return categories is None or not isinstance(categories, pd.IntervalIndex | pd.PeriodIndex)


def plain(value: Any) -> Any:
    """A value as JSON: itself, or an object that names its type."""
    value = value.tolist() if isinstance(value, np.number | np.bool_ | np.ndarray) else value
    match value:
        case _ if value is pd.NA or value is pd.NaT:
            return {"missing": str(value)}
        case float() if not np.isfinite(value):
            return {"float": str(value)}
        case None | bool() | int() | float() | str():
            return value
        case tuple() | list():
            return {"tuple" if isinstance(value, tuple) else "list": [plain(v) for v in value]}
        case dict():
            return {"dict": [[plain(key), plain(item)] for key, item in value.items()]}
        case set() | frozenset():
            return {"set": [plain(item) for item in value]}
        case Decimal() | complex() | UUID():
            return {type(value).__name__.lower(): str(value)}
        case bytes():
            return {"bytes": value.hex()}
        case datetime.datetime():
            return {"timestamp": value.isoformat()}
        case datetime.date() | datetime.time():
            return {"date" if isinstance(value, datetime.date) else "time": value.isoformat()}
        case datetime.timedelta():
            return {"timedelta": str(pd.Timedelta(value))}
        case pd.Interval() | pd.Period():
            return str(value)
    raise InputError(
        f"The table holds a value of the type {type(value).__name__}, which cannot be saved: "
        f"{str(value)[:40]}. Turn its column into text, or leave it out."
    )


def revived(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    return _READERS[kind](content)
