"""Polars and Arrow give what pandas gives, wherever a table, rows or a column go in."""

import datetime as dt
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pandas.testing import assert_frame_equal, assert_series_equal

import fswidgets as fs

PRICES = {"y": "value", "x": "weight", "model": "prices", "date": "day", "party": "firm"}
PRICES["given"] = ["origin", "grade", "bulk"]
LINES = {"y": "value", "x": "weight", "log": True}
N = 120


def cells():
    """Python values with a gap in each column, from which each library makes its own table."""
    rng = np.random.default_rng(0)
    weight, origin = rng.integers(10, 900, N), rng.choice(["VN", "CN"], N)
    price = np.where(origin == "VN", 8, 12) * rng.lognormal(0, 0.04, N)
    price[[20, 41]] /= 4
    days = rng.integers(0, 300, N).tolist()
    columns = {
        "product": ["tea", "rice"] * (N // 2),
        "value": [Decimal(f"{value:.2f}") for value in price * weight],
        "weight": weight.tolist(),
        "origin": origin.tolist(),
        "grade": rng.choice(["low", "high"], N).tolist(),
        "bulk": (rng.random(N) < 0.5).tolist(),
        "firm": (2**60 + rng.integers(0, 5, N)).tolist(),  # As floats, these are one number.
        "day": [dt.date(2024, 1, 1) + dt.timedelta(day) for day in days],
        "time": [dt.datetime(2024, 1, 1, tzinfo=dt.UTC) + dt.timedelta(day) for day in days],
    }
    for row, values in enumerate(list(columns.values())[1:]):
        values[row] = None
    return columns


def in_pandas():
    kinds = {"value": float, "weight": "Int64", "bulk": "boolean", "firm": "Int64"}
    kinds |= {"grade": pd.CategoricalDtype(["low", "high"], ordered=True)}
    kinds |= {"day": "datetime64[us]", "time": "datetime64[us, Europe/Rome]"}
    return pd.DataFrame({k: pd.Series(v, dtype=kinds.get(k)) for k, v in cells().items()})


def in_polars():
    kinds = {"product": pl.Categorical, "value": pl.Decimal(12, 2)}
    kinds |= {"grade": pl.Enum(["low", "high"])}
    table = pl.DataFrame(cells(), schema_overrides=kinds)
    return table.with_columns(pl.col("time").dt.convert_time_zone("Europe/Rome"))


def in_arrow():
    """In two chunks, whose dictionaries of products differ."""
    kinds = {"product": pa.dictionary(pa.int8(), pa.string()), "value": pa.decimal128(12, 2)}
    kinds |= {"time": pa.timestamp("us", "Europe/Rome")}
    columns = {k: pa.chunked_array([v[:51], v[51:]], kinds.get(k)) for k, v in cells().items()}
    codes = pa.array([{"low": 0, "high": 1}.get(grade) for grade in cells()["grade"]], pa.uint8())
    columns["grade"] = pa.DictionaryArray.from_arrays(codes, ["low", "high"], ordered=True)
    return pa.table(columns)


TABLES = {
    "polars": lambda rows=slice(None): in_polars()[rows],
    "lazy": lambda rows=slice(None): in_polars()[rows].lazy(),
    "arrow": lambda rows=slice(None): in_arrow()[rows],
    "batch": lambda rows=slice(None): in_arrow()[rows].combine_chunks().to_batches()[0],
}
COLUMNS = {
    "polars": pl.Series,
    "array": pa.array,
    "chunked": lambda values: pa.chunked_array([pa.array(values)[:1], pa.array(values)[1:]]),
}
tables = pytest.mark.parametrize("make", TABLES.values(), ids=TABLES)
columns = pytest.mark.parametrize("column", COLUMNS.values(), ids=COLUMNS)


@pytest.fixture(scope="module")
def lines():
    return fs.Dataset(in_pandas(), **LINES)


@pytest.fixture(scope="module")
def batch():
    return fs.analyze_each(in_pandas(), "product", **PRICES)


@pytest.fixture
def space(lines):
    space = fs.Workspace(lines)
    yield space
    space.close()


@tables
def test_a_dataset_holds_the_same_table(make, lines):
    data = fs.Dataset(make(), **LINES)
    assert_frame_equal(data.table, in_pandas(), check_exact=True)
    assert_series_equal(data.set_aside, lines.set_aside)


@tables
@pytest.mark.parametrize(
    "model",
    [PRICES, PRICES | {"date": "time"}, {"y": "value", "x": ["weight", "day", "bulk"]}],
    ids=["prices", "time zone", "lines"],
)
def test_analyze(make, model):
    ours, theirs = (fs.analyze(fs.Dataset(t, **model), k=1) for t in (in_pandas(), make()))
    assert_frame_equal(theirs.rows, ours.rows, check_exact=True)
    assert theirs.summary() == ours.summary()
    if "party" in model:
        assert_frame_equal(theirs.parties, ours.parties)
        assert sum(str(firm).startswith("1152") for firm in theirs.parties.index) == 5


@tables
def test_analyze_each(make, batch, tmp_path):
    theirs = fs.analyze_each(make(), "product", **PRICES, out=tmp_path)
    for name in ("summary", "rows", "cases", "parties"):
        assert_frame_equal(getattr(theirs, name), getattr(batch, name))
    assert sorted(fs.Review(tmp_path).cases.index) == sorted(batch.cases.index)


@tables
def test_check_table(make):
    def doubled(table):
        if isinstance(table, pd.DataFrame):
            return pd.concat([table, table[:40]], ignore_index=True)
        if isinstance(table, pl.DataFrame | pl.LazyFrame):
            return pl.concat([table, table.head(40)])
        return pa.concat_tables([pa.table(table), pa.table(table[:40])])

    ours, theirs = (
        fs.check_table(doubled(t), y="value", x="weight") for t in (in_pandas(), make())
    )
    assert len(ours)
    assert [(str(p), list(p.rows)) for p in theirs] == [(str(p), list(p.rows)) for p in ours]


@tables
def test_explore_and_save(make, tmp_path):
    explorer = fs.explore(make(), **PRICES)
    try:
        assert_series_equal(explorer.labels, fs.analyze(fs.Dataset(in_pandas(), **PRICES)).labels)
        explorer.selected = make(slice(20, 22))
        explorer.save(tmp_path / "saved.fsw")
    finally:
        explorer.close()
    loaded = fs.Workspace.load(tmp_path / "saved.fsw")
    loaded.close()
    assert_frame_equal(loaded.data.table, in_pandas())
    assert list(loaded.selected.index) == [20, 21]


@tables
def test_rows_without_an_index_are_known_by_their_cells(make, space, lines, batch):
    review = fs.Review(batch)
    for rows in (slice(0, 9), slice(50, 53)):  # with gaps, and without
        expected = list(range(N)[rows])
        space.select(make(rows))
        assert list(space.selected.index) == expected
        for holder in (space, review):
            holder.mark(make(rows), "error")
            assert list(holder.marks.index) == expected
            holder.undo()
    start = fs.forward_search(lines, start=make(slice(50, 55))).start
    assert list(start) == [50, 51, 52, 53, 54]


def test_rows_of_a_result_and_of_a_pandas_table_of_objects(batch):
    review = fs.Review(batch)
    review.mark(pl.from_pandas(batch.cases), "to check")
    assert {20, 41} <= set(review.marks.index) == set(batch.cases.index)
    table = pd.DataFrame(cells(), dtype=object).set_axis(range(1000, 1000 + N))
    space = fs.Workspace(fs.Dataset(table, **LINES))
    space.select(in_polars()[:9])
    assert list(space.selected.index) == list(range(1000, 1009))
    space.select(in_polars()[:0])
    assert space.selected.empty
    space.close()


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (pl.DataFrame({"other": [1]}), "none of the table's columns"),
        (in_polars()[10:12].with_columns(weight=-1), "no row with the cells of row 0"),
        (in_polars()[10:11].select("product"), "60 rows of the table have the cells of row 0"),
    ],
)
def test_rows_that_cannot_be_told_are_refused(space, rows, cause):
    with pytest.raises(fs.InputError, match=cause):
        space.mark(rows, "error")
    with pytest.raises(fs.InputError, match=cause):
        space.select(rows)


@columns
def test_a_column_of_index_labels(column, space, lines, batch):
    labels = [30, 31, 40, 45, 50, 77]
    space.select(column(labels))
    assert list(space.selected.index) == labels
    for holder in (space, fs.Review(batch)):
        holder.mark(column(labels), "explained")
        holder.mark(column(labels)[0], None)
        assert list(holder.marks.index) == labels[1:]
    search = fs.forward_search(lines, start=column(labels))
    assert list(search.start) == labels
    assert_frame_equal(search.residuals(column(labels)), search.residuals(labels))
    space.remove_group(column(labels))
    assert list(space.labels.index[space.labels.eq(1).fillna(False)]) == labels
    with pytest.raises(fs.InputError, match="not True and False"):
        space.select(column([True, False]))


@columns
def test_a_column_of_weights_or_of_groups(column, lines):
    weights = [None, *range(1, N)]  # The first row is set aside.
    ours, theirs = (fs.fit(lines, 2, weights=w(weights)) for w in (pd.Series, column))
    assert_frame_equal(theirs.coef, ours.coef)
    groups = [{"VN": 1, "CN": 2}.get(origin) for origin in cells()["origin"]]
    ours, theirs = (fs.confirm(lines, g(groups)) for g in (pd.Series, column))
    assert_frame_equal(theirs.rows, ours.rows)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (pl.Series([2**100, None], dtype=pl.Int128), [str(2**100), None]),
        (pl.Series([Decimal(7), None], dtype=pl.Object), ["7", None]),
        (pl.Series([["a"], None], dtype=pl.List(pl.Categorical)), ["['a']", None]),
        (pl.Series([{"a": "b"}, None]), ["{'a': 'b'}", None]),
        (pa.array([Decimal(2**60 + 1), None]), [2**60 + 1, None]),
        (pa.array([Decimal(2**70), None]), [str(2**70), None]),
        (pa.array([2**64 - 1, None], pa.uint64()), [2**64 - 1, None]),
        (pa.array(["a", None]).dictionary_encode(null_encoding="encode"), ["a", None]),
        (pa.RunEndEncodedArray.from_arrays([2], [5]), [5, 5]),
        (pa.array([dt.date(9999, 12, 31), None]), [dt.datetime(9999, 12, 31), None]),
        (pa.nulls(2), [None, None]),
    ],
)
def test_rare_types(values, expected):
    build = pl.DataFrame if isinstance(values, pl.Series) else pa.table
    table = build({"x": [1, 2], "odd": values, "y": [1, 3]})
    table = pl.concat([table] * 2) if build is pl.DataFrame else pa.concat_tables([table] * 2)
    read = fs.Dataset(table, "y", "x").table["odd"].tolist()
    assert [None if pd.isna(cell) else cell for cell in read] == expected * 2


def test_an_arrow_table_keeps_the_index_that_pandas_gave_it():
    table = in_pandas().set_axis(pd.Index([f"r{row}" for row in range(N)], name="id"))
    assert_frame_equal(fs.Dataset(pa.table(table), **LINES).table, table)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (pl.Series([1.0]), "Series is not a table"),
        (pa.array([1.0]), "must be a pandas DataFrame, or of Polars or Arrow"),
        (pl.LazyFrame({"a": [1]}).select("b"), "LazyFrame cannot be collected"),
        (pl.DataFrame(), "no column 'value'"),
        (in_polars()[:0], "no usable rows"),
    ],
    ids=range(5),
)
def test_what_is_no_table_is_refused(table, cause):
    with pytest.raises(fs.InputError, match=cause):
        fs.Dataset(table, **LINES)


@tables
@pytest.mark.parametrize("model", [PRICES, LINES], ids=["prices", "lines"])
def test_new_rows(make, model):
    data = fs.Dataset(in_pandas(), **model)
    answer = fs.analyze(data, k=1)
    assert_frame_equal(answer.assess(make()), answer.assess(in_pandas()))
    for result in (answer, fs.fit(data, 1)):
        assert_series_equal(result.classify(make()), result.classify(in_pandas()))


@pytest.mark.parametrize("convert", [pl.DataFrame, pl.LazyFrame, pa.table])
def test_a_table_of_starts(convert, lines):
    starts = {"a": [10, 20, 30], "b": [11, 25, 33]}
    fit = fs.fit(lines, 1, starts=convert(starts))
    assert fit.subsets.to_numpy().tolist() == [[10, 11], [20, 25], [30, 33]]


@pytest.mark.parametrize("convert", [pl.DataFrame, pa.table])
def test_explore_says_that_values_and_quantities_are_in_rows_of_their_own(convert):
    table = {"id": [n // 2 for n in range(40)], "indicator": ["VALUE", "QUANTITY"] * 20}
    table["amount"] = [10.5 + n for n in range(40)]
    messages = []
    for build in (pd.DataFrame, convert):
        with pytest.raises(fs.InputError) as error:
            fs.explore(build(table), "VALUE", "QUANTITY")
        messages.append(str(error.value))
    assert messages[0] == messages[1]
    assert "There is no column" not in messages[0]
