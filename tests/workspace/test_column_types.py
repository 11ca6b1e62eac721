"""Whatever is saved opens again, whatever the types of the table's columns."""

import datetime as dt
import io
import uuid
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import fswidgets as fs
from fswidgets.batch.store import open_results
from fswidgets.model.tables import from_arrow

DAYS = pd.to_datetime(["2024-01-31 10:30", "2024-07-01 00:00", None])
WORDS, BYTES = ["007", "é", None], [b"a", b"\xff\x00", None]
ARROW = {
    pa.dictionary(pa.int32(), pa.string()): WORDS,
    pa.dictionary(pa.uint8(), pa.int64()): [4, 5, None],
    **dict.fromkeys([pa.string(), pa.large_string(), pa.string_view()], WORDS),
    **dict.fromkeys([pa.binary(), pa.large_binary(), pa.binary_view()], BYTES),
    pa.binary(2): [b"ab", b"\xff\x00", None],
    **dict.fromkeys([pa.int8(), pa.uint64(), pa.float32()], (1, 2, None)),
    pa.bool_(): [True, False, None],
    pa.null(): [None] * 3,
    pa.decimal128(9, 2): [Decimal("1.10"), Decimal("-2.25"), None],
    **dict.fromkeys([pa.date32(), pa.date64()], (dt.date(2024, 1, 31), dt.date(1, 1, 1), None)),
    **dict.fromkeys([pa.time32("s"), pa.time64("us")], (dt.time(1, 2), dt.time(3), None)),
    **dict.fromkeys([pa.timestamp("s"), pa.timestamp("ns", "Europe/Rome")], DAYS),
    pa.duration("ms"): [dt.timedelta(1), dt.timedelta(seconds=1), None],
    **dict.fromkeys([pa.list_(pa.int64()), pa.large_list(pa.int64())], ([1, 2], [], None)),
    pa.list_(pa.int64(), 2): [[1, 2], [3, 4], [5, 6]],
    pa.struct({"a": pa.int64()}): [{"a": 1}, {"a": 2}, None],
    pa.map_(pa.string(), pa.int64()): [[("a", 1)], [], None],
}
COLUMNS = {
    **{
        f"{kind}[pyarrow]": pd.arrays.ArrowExtensionArray(pa.array(cells, kind))
        for kind, cells in ARROW.items()
    },
    **{
        kind: np.array([1, 0, 2], kind) for kind in ("bool", "int8", "uint64", "float16", "complex")
    },
    **{kind: pd.array([1, 0, None], kind) for kind in ("boolean", "Int16", "UInt64", "Float32")},
    **{kind: pd.array(WORDS, kind) for kind in ("string[python]", "string[pyarrow]", "category")},
    "sparse": pd.arrays.SparseArray([0.0, 1.5, np.nan]),
    "seconds": DAYS.as_unit("s").array,
    "zoned": DAYS.tz_localize("Europe/Rome").array,
    "durations": (DAYS - DAYS[0]).array,
    "periods": DAYS.to_period("M").array,
    "intervals": pd.interval_range(0, 3).array,
    "ranges": pd.cut([1, 5, 9], [0.5, 2.5, 6.5]),
    "ordered numbers": pd.Categorical([3, 1, None], [3, 2, 1], ordered=True),
    "categories of dates": pd.Categorical(DAYS),
    "categories of periods": pd.Categorical(DAYS.to_period("M")),
    "mixed categories": pd.Categorical([1, "a", None]),
    **{
        name: pd.Series(cells, dtype=object).to_numpy()
        for name, cells in {
            "bytes": BYTES,
            "mixed": [1, "a", dt.date(2024, 1, 1)],
            "huge": [2**70, 1, None],
            "arrays": [np.arange(2), np.arange(1), None],
            "identifiers": [uuid.UUID(int=1), uuid.UUID(int=2), None],
            "sets": [{1}, set(), None],
        }.items()
    },
}


@pytest.fixture(scope="module")
def table():
    rows = fs.datasets.simulate_products(2, 30)[["product", "weight", "value"]]
    cycle = np.arange(len(rows)) % 3
    # Arrow cannot take rows from a view, but it can join them.
    columns = {
        name: pd.concat([pd.Series(cells, dtype=cells.dtype)] * len(rows), ignore_index=True)
        for name, cells in COLUMNS.items()
    }
    return pd.concat([rows, pd.DataFrame(columns)[: len(cycle)]], axis=1)


def shown(values):
    """Cells as a person reads them."""
    cells = [str(cell) if isinstance(cell, np.ndarray) else cell for cell in values]
    return [
        None
        if pd.api.types.is_scalar(cell) and pd.isna(cell)
        else str(int(cell) if isinstance(cell, float) and cell % 1 == 0 else cell).replace(",", "")
        for cell in cells
    ]


def differing(table, opened):
    assert list(opened) == list(table)
    return {
        name: (shown(table[name])[:3], shown(opened[name])[:3])
        for name in table
        if shown(table[name]) != shown(opened[name])
    }


def test_an_exploration_opens(table, tmp_path):
    fs.Workspace(fs.Dataset(table, "value", "weight")).save(tmp_path / "a.fsw")
    assert differing(table, fs.Workspace.load(tmp_path / "a.fsw").data.table) == {}


@pytest.mark.parametrize("model", ["prices", "lines"])
def test_a_folder_and_a_review_open_and_export(table, tmp_path, model):
    batch = fs.analyze_each(table, "product", y="value", x="weight", model=model, out=tmp_path)
    assert differing(table, open_results(tmp_path).whole.products.table) == {}
    review = fs.Review(batch)
    review.mark(table.index[:3], "to check")
    review.save(tmp_path / "a.fsw")
    opened = fs.Review.load(tmp_path / "a.fsw")
    opened.to_excel(tmp_path / "a.xlsx")
    assert opened.marks.index.tolist() == [0, 1, 2]
    assert len(pd.read_csv(tmp_path / "rows.csv")) == len(table)


@pytest.mark.parametrize(
    "name",
    [
        name
        for name in COLUMNS
        if name.startswith(("dict", "string", "binary", "per", "cat", "ran"))
    ],
)
def test_a_key_a_party_and_an_index_of_such_a_type_open(table, tmp_path, name):
    rows = table[["value", "weight", name]].assign(party=table[name]).set_axis(table[name].array)
    model = {"y": "value", "x": "weight", "model": "prices", "party": "party"}
    batch = fs.analyze_each(rows, name, **model, out=tmp_path)
    assert shown(open_results(tmp_path).summary.index) == shown(batch.summary.index)
    fs.Review(batch).save(tmp_path / "a.fsw")
    assert shown(fs.Review.load(tmp_path / "a.fsw").parties.index) == shown(batch.parties.index)


def test_a_dictionary_column_that_an_earlier_release_stored_opens():
    kind = pd.ArrowDtype(pa.dictionary(pa.int32(), pa.string()))
    stored = pd.DataFrame({"0": pd.array(WORDS, kind)}).to_parquet()
    assert shown(from_arrow(pq.read_table(io.BytesIO(stored)))["0"]) == WORDS
