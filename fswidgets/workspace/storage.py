"""An exploration as one file: a zip of JSON and Parquet. docs/saved-files.md gives the format.

Every later release has to open what this one wrote. To change the format, raise VERSION, convert
older documents in `unpack`, and add a file of the new version to tests/workspace/saved/.
"""

import datetime
import io
import json
import os
import zipfile
from decimal import Decimal
from typing import IO, Any, NamedTuple, get_args

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from fswidgets.base import checks
from fswidgets.base.arrays import REMOTE, Ints
from fswidgets.base.errors import InputError
from fswidgets.base.version import __version__
from fswidgets.io.limits import NONE, Limits
from fswidgets.model.dataset import Dataset, as_prices
from fswidgets.report.folder import file_name
from fswidgets.report.tables import with_columns
from fswidgets.workspace.gestures import plain_options
from fswidgets.workspace.results import Results
from fswidgets.workspace.script import reloading
from fswidgets.workspace.state import Origin, Pick, State

SUFFIX = ".fsw"
FORMAT = "fswidgets exploration"
VERSION = 2
DOCUMENT, _TABLE = "exploration.json", "table.parquet"

_READERS: dict[str, Any] = {
    "tuple": lambda items: tuple(map(_revived, items)),
    "list": lambda items: list(map(_revived, items)),
    "dict": lambda items: {_revived(key): _revived(value) for key, value in items},
    "float": float,
    "decimal": Decimal,
    "bytes": bytes.fromhex,
    "timestamp": pd.Timestamp,
    "date": datetime.date.fromisoformat,
    "time": datetime.time.fromisoformat,
    "timedelta": pd.Timedelta,
    "missing": lambda text: pd.NaT if text == "NaT" else pd.NA,
}


class Stored(NamedTuple):
    state: State
    name: str
    recipe: str
    notes: tuple[str, ...]


def pack(results: Results) -> bytes:
    state, pick, shown = results.state, results.state.pick, results.classification
    data = as_prices(results.data) if shown.internal.of_prices else results.data
    table, layout = encode_table(data.internal.table)
    document = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": __version__,
        **state.provenance._asdict(),
        "table": layout,
        "model": with_columns(data.internal.arguments, list(data.internal.table.columns).index),
        "seed": state.seed,
        "effort": state.effort,
        "origin": state.origin,
        "k": state.k,
        "c": state.c,
        "alpha": results.alpha,
        "options": state.options,
        "criterion": state.criterion,
        "order": state.order,
        "groups": [rows.tolist() for rows in state.groups],
        "outliers": state.outliers.tolist(),
        "pick": pick
        and {
            "rows": pick.rows.tolist(),
            "start": pick.start,
            "covers": pick.covers,
            "through": pick.through,
        },
        "selection": state.selection.tolist(),
        "labels": shown.internal.labels.tolist(),
    }
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(DOCUMENT, json.dumps(document), zipfile.ZIP_DEFLATED)
        archive.writestr(_TABLE, table)
    return buffer.getvalue()


def unpack(source: str | os.PathLike[str] | IO[bytes], *, limits: Limits = NONE) -> Stored:
    """Read a saved exploration."""
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else "The file"
    try:
        with zipfile.ZipFile(source) as archive:
            limits.check_unpacked(sum(member.file_size for member in archive.infolist()))
            document = json.loads(archive.read(DOCUMENT))
            if document["format"] != FORMAT:
                raise ValueError(document["format"])
            if document["version"] > VERSION:
                raise InputError(
                    f"{name} was saved in format {document['version']} by a newer fswidgets. "
                    "Upgrade fswidgets to open it."
                )
            table = decode_table(archive.read(_TABLE), document["table"], limits)
        model = with_columns(document["model"], lambda place: table.columns[place])
        limits.check_x(len(model["x"]))
        state = _state(Dataset(table, **model), document)
        title = str(document["name"])
        file = name if isinstance(source, str | os.PathLike) else file_name(title, SUFFIX)
        recipe, notes = reloading(str(document["recipe"]), file), map(str, document["notes"])
        return Stored(state, title, recipe, tuple(notes))
    except InputError:
        raise
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"Cannot open {name}: {error.strerror}.") from error
    except Exception as error:  # zipfile, zlib, json and pyarrow each have their own
        raise InputError(f"{name} is not a saved exploration, or it is damaged.") from error


def _state(data: Dataset, document: dict[str, Any]) -> State:
    def rows(values: Any, count: int = data.n, low: int = 0) -> Ints:
        array = np.array(values, dtype=np.int64)
        if array.ndim != 1 or np.any((array < low) | (array >= count)):
            raise ValueError("out of range")
        return array

    labels, pick = rows(document["labels"], low=REMOTE), document["pick"]
    if len(labels) != data.n:
        raise ValueError("inconsistent")
    k, c = document["k"], document["c"]
    alpha = checks.number("alpha", document["alpha"], 0, 0.5)
    if pick is not None:
        likely = "search" if document["groups"] else "answer" if k is c is None else "fit"
        covers = checks.one_of("covers", pick.get("covers", likely), get_args(Origin))
        start = pick["start"]
        start = tuple(rows(start).tolist()) if isinstance(start, list) else start
        pick = Pick(rows(pick["rows"]), start, covers, tuple(pick["through"]))
    return State(
        data,
        seed=checks.whole("seed", document["seed"]),
        effort=checks.number("effort", document["effort"], 0.01),
        origin=checks.one_of("origin", document["origin"], get_args(Origin)),
        k=None if k is None else checks.whole("k", k, 1),
        c=None if c is None else checks.number("c", c, 1),
        alpha=None if document["origin"] == "answer" else alpha,
        options=plain_options(document["options"]),
        criterion=checks.one_of(
            "criterion", document["criterion"], (None, "MIXMIX", "MIXCLA", "CLACLA")
        ),
        order=checks.one_of("order", document["order"], ("residual", "price")),
        groups=tuple(map(rows, document["groups"])),
        outliers=rows(document["outliers"]),
        pick=pick,
        selection=rows(document["selection"], len(data.internal.usable)),
        saved=labels,
    )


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
            values = pd.Series([json.dumps(_plain(cell)) for cell in values.astype(object)])
        columns[str(place)] = values
    file = io.BytesIO()
    pd.DataFrame(columns).to_parquet(file, index=False, compression="zstd")
    return file.getvalue(), {
        "index": [_plain(name) for name in table.index.names],
        "columns": [_plain(name) for name in table.columns],
        "json": mixed,
        "object": [place for place, part in enumerate(parts) if part.dtype == object],
    }


def decode_table(content: bytes, layout: dict[str, Any], limits: Limits = NONE) -> pd.DataFrame:
    file = pq.ParquetFile(pa.BufferReader(content))
    limits.check_parquet(file.metadata)
    frame = file.read().to_pandas()
    for place in layout["object"]:
        frame[str(place)] = frame[str(place)].astype(object)
    for place in layout["json"]:
        cells = [_revived(json.loads(cell)) for cell in frame[str(place)]]
        frame[str(place)] = pd.Series(cells, dtype=object)
    names = [_revived(name) for name in layout["index"]]
    table = frame.set_index(list(frame.columns[: len(names)])).rename_axis(names)
    return table.set_axis([_revived(name) for name in layout["columns"]], axis=1)


def _fits(values: pd.Series) -> bool:
    """Whether Parquet gives these values back as they are."""
    if values.dtype == object:
        return pd.api.types.infer_dtype(values, skipna=False) == "string"
    try:
        pa.array(values, from_pandas=True)
    except (pa.ArrowException, TypeError, ValueError):
        return False
    categories = getattr(values.dtype, "categories", None)
    return categories is None or not isinstance(categories, pd.IntervalIndex)


def _plain(value: Any) -> Any:
    """A value as JSON: itself, or an object that names its type."""
    value = value.item() if isinstance(value, np.number | np.bool_) else value
    match value:
        case _ if value is pd.NA or value is pd.NaT:
            return {"missing": str(value)}
        case float() if not np.isfinite(value):
            return {"float": str(value)}
        case None | bool() | int() | float() | str():
            return value
        case tuple() | list():
            return {"tuple" if isinstance(value, tuple) else "list": [_plain(v) for v in value]}
        case dict():
            return {"dict": [[_plain(key), _plain(item)] for key, item in value.items()]}
        case Decimal():
            return {"decimal": str(value)}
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


def _revived(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    ((kind, content),) = value.items()
    return _READERS[kind](content)
