"""A person's verdicts. Rows are known by their positions in the table, as labels may repeat."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fswidgets.base import checks
from fswidgets.base.arrays import Ints
from fswidgets.base.errors import InputError
from fswidgets.model.tables import as_native, is_foreign_table, matching, shared_columns

VERDICTS = ("to check", "explained", "error")
NO_ERRORS = 'No row is marked as "error", so there is none to leave out.'

_LONGEST_NOTE = 10_000  # characters; a cell of Excel holds some more


class Mark(NamedTuple):
    verdict: str
    note: str


Marks = Mapping[Any, Mark]  # by a row's position, or by party; never changed in place
Changes = Mapping[Any, Mark | None]


def checked(verdict: str | None, note: str) -> Mark | None:
    """The mark that these arguments mean. None clears one."""
    if not isinstance(note, str):
        raise InputError(f"note takes text, not {type(note).__name__}.")
    if len(note) > _LONGEST_NOTE:
        raise InputError(f"A note holds {_LONGEST_NOTE:,} characters, and this has {len(note):,}.")
    if verdict is None:
        return None
    return Mark(checks.one_of("verdict", verdict, VERDICTS), note.encode(errors="replace").decode())


def changed(marks: Marks, changes: Changes) -> Marks:
    """The marks after these changes: the same object, if they change nothing."""
    if all(marks.get(key) == mark for key, mark in changes.items()):
        return marks
    return {key: mark for key, mark in {**marks, **changes}.items() if mark is not None}


def difference(before: Marks, after: Marks) -> Changes:
    keys = () if before is after else before.keys() | after.keys()
    return {key: after.get(key) for key in keys if before.get(key) != after.get(key)}


def marked_rows(marks: Marks, verdict: str | None = None) -> Ints:
    """The positions with this verdict, or with any, in the table's order."""
    rows = [row for row, mark in marks.items() if verdict in (None, mark.verdict)]
    return np.array(sorted(rows), dtype=np.int64)


def verdicts(marks: Marks, keys: Iterable[Hashable]) -> pd.DataFrame:
    """The `verdict` and the `note` of each of these keys. Without a mark, both are empty text."""
    keys = keys.tolist() if isinstance(keys, np.ndarray | pd.Index) else keys
    blank = Mark("", "")
    return pd.DataFrame([marks.get(key, blank) for key in keys], columns=Mark._fields, dtype=str)


def marks_table(marks: Marks, index: pd.Index) -> pd.DataFrame:
    """The marked rows, under their labels in this index."""
    rows = marked_rows(marks)
    return verdicts(marks, rows).set_axis(index[rows])


def stored(marks: Marks) -> list[list[Any]]:
    return [[row, *mark] for row, mark in sorted(marks.items())]


def revived(entries: Iterable[list[Any]], count: int) -> Marks:
    """What `stored` made of the marks on a table of `count` rows."""
    marks = {row: Mark(verdict, str(note)) for row, verdict, note in entries}
    for row, mark in marks.items():
        if type(row) is not int or not 0 <= row < count or mark.verdict not in VERDICTS:
            raise ValueError("not a mark")
    return marks


def located(table: pd.DataFrame, rows: Any) -> Ints:
    """The positions of rows that are given by index label. A repeated label names all its rows.

    The rows of a DataFrame are told from others of the same label by their cells. Those of
    a Polars or Arrow table are known by their cells alone.
    """
    if is_foreign_table(rows):
        return np.flatnonzero(matching(table, rows))
    given = rows.index if isinstance(rows, pd.DataFrame) else as_native(rows)
    one = isinstance(given, tuple) and table.index.nlevels > 1 and given in table.index
    names = pd.Index([given] if one or not pd.api.types.is_list_like(given) else list(given))
    if not len(names):
        return np.empty(0, dtype=np.int64)
    if names.dtype == bool and table.index.dtype != bool:
        raise InputError("rows takes index labels, not True and False: table.index[mask].")
    places = np.flatnonzero(table.index.isin(names) if names.nlevels == table.index.nlevels else [])
    if len(unknown := names[~names.isin(table.index[places])] if len(places) else names):
        raise InputError(f"rows: the table has no row {unknown.tolist()[0]!r} in its index.")
    if isinstance(rows, pd.DataFrame) and not table.index[places].is_unique:
        return places[_among(table.iloc[places], rows)]
    return places


def _among(table: pd.DataFrame, rows: pd.DataFrame) -> np.ndarray:
    """Which of the table's rows are in `rows`, going by their labels and the columns of both."""
    table, rows = (frame.loc[:, ~frame.columns.duplicated()] for frame in (table, rows))
    pairs = shared_columns(table, rows)
    have, want = (
        pd.util.hash_pandas_object(frame[list(names)].astype(str).assign(_=0)).to_numpy()
        for frame, names in ((table, pairs), (rows, pairs.values()))
    )
    if len(lost := rows.index[~np.isin(want, have)]):
        raise InputError(
            f"rows: several rows have the label {lost.tolist()[0]!r}, and none has these cells."
        )
    return np.isin(have, want)
