import pickle
import threading
from dataclasses import FrozenInstanceError

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import fswidgets as fs
from fswidgets.base.work import supervised, threads
from fswidgets.batch.store import open_results
from fswidgets.prices import appraisal
from fswidgets.report.formats import as_bytes, write_csv
from tests.batch.trade import MODEL, first_products


def test_each_product_gets_the_answer_it_gets_alone(month, batch):
    for key, table in month.groupby("product"):
        alone = fs.analyze(fs.Dataset(table, **MODEL))
        assert_frame_equal(batch.rows.loc[table.index], alone.rows, check_exact=True)
        assert_frame_equal(batch.groups.loc[key], alone.groups, check_exact=True)
        facts = batch.summary.loc[key, ["rows", "k", "outliers", "status"]].tolist()
        assert facts == [len(table), alone.k, len(alone.outliers), "ok"]
    assert_frame_equal(batch[key].rows, alone.rows, check_exact=True)
    assert_frame_equal(batch[key].data.table, table)
    assert batch.outliers.equals(month.index[batch.labels == -1])


def test_the_order_of_products_and_the_threads_do_not_matter(month, batch):
    with threads(1):
        other = fs.analyze_each(
            month.sort_values("product", ascending=False, kind="stable"), "product", **MODEL
        )
    assert as_bytes(write_csv, other.summary) == as_bytes(write_csv, batch.summary)
    assert as_bytes(write_csv, other.groups) == as_bytes(write_csv, batch.groups)
    assert_frame_equal(other.rows.sort_index(), batch.rows, check_exact=True)


def test_a_bad_product_gets_a_status_and_changes_no_other(month, batch, monkeypatch):
    monkeypatch.setattr(appraisal, "rounding", lambda values: 0 / (len(values) - 11))
    steps = np.arange(1.0, 21)
    bad = {
        "Too few rows": (steps[:3], steps[:3]),
        "no usable rows": (0 * steps, 0.0),
        "value is zero": (steps, 0.0),
        "holds text": (steps, [*steps[1:], "ask"]),
        "ZeroDivisionError": (steps[:11], steps[:11]),
    }
    good = first_products(month, 3)
    tables = [
        pd.DataFrame({"product": key, "weight": x, "value": y}) for key, (x, y) in bad.items()
    ]
    table = pd.concat([good.astype({"value": object}), *tables], ignore_index=True)
    result = fs.analyze_each(table, "product", **MODEL)
    assert set(result.summary.index[3:]) == set(bad)
    for key in bad:
        assert key in result.summary["status"][key]
        assert result.labels[table["product"] == key].isna().all()
        assert result.rows["reason"][table["product"] == key].str.contains(key).all()
    assert_frame_equal(result.rows[: len(good)].set_axis(good.index), batch.rows.loc[good.index])
    with pytest.raises(fs.InputError, match=r"was not analysed\. Too few rows"):
        result["Too few rows"]


def test_several_keys_missing_keys_and_clashing_names(month, tmp_path):
    table = first_products(month, 2).rename(columns={"product": "status"})
    table = table.assign(year=np.resize([2023, 2024], len(table))).set_axis(["a"] * len(table))
    table.iloc[:20, 0] = None
    result = fs.analyze_each(table, ["status", "year"], **MODEL, out=tmp_path)
    assert result.summary["status"].tolist() == ["ok"] * 4 + ["status is missing"] * 2
    assert result.summary["rows"].sum() == len(table)
    assert result.labels.isna().tolist() == [True] * 20 + [False] * (len(table) - 20)
    code, year = next(iter(result))
    mine = ((table["status"] == code) & (table["year"] == year)).to_numpy()
    assert result[code, year].labels.equals(result.labels[mine])
    assert (code, year) in result
    assert code not in result
    assert list(pd.read_csv(tmp_path / "summary.csv"))[:3] == ["status_input", "year", "rows"]


@pytest.mark.parametrize(
    "keys",
    [
        pd.Categorical(["b", "a", None], categories=["unused", "b", "a"]),
        pd.to_datetime(["2024-01-01", "2024-02-01", None]),
        pd.array([7, 10**17 + 1, None]),
        np.array([1, "1", None], dtype=object),
        np.array([0.5, -1.0, np.nan]),
    ],
    ids=lambda keys: str(keys.dtype),
)
def test_any_kind_of_key_and_of_index(month, keys, tmp_path, monkeypatch):
    monkeypatch.setattr("fswidgets.batch.ranking_page._CASES", 1)
    table = first_products(month, 1).head(45).assign(product=keys.repeat([20, 15, 10]))
    table = table.convert_dtypes().assign(product=table["product"])
    table = table.set_index(["declarant", "group"], drop=False)
    table.insert(0, "planted", "twice", allow_duplicates=True)
    result = fs.analyze_each(table, "product", **MODEL, out=tmp_path)
    assert [result[key].data.n for key in keys[:2]] == [20, 15]
    stored = open_results(tmp_path)
    assert [stored.dataset(place).n for place in (0, 1)] == result.summary["rows"].tolist()[:2]
    assert len(result) == len(stored) == 3


def test_a_batch_with_no_good_product_still_has_its_tables(month, batch, tmp_path):
    result = fs.analyze_each(month.groupby("product").head(2), "product", **MODEL, out=tmp_path)
    assert "0 products analysed; 24 could not be" in repr(result)
    assert result.groups.dtypes.equals(batch.groups.dtypes)
    assert result.labels.isna().all()
    assert "Too few rows" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"by": "prodcut"}, "Did you mean 'product'"),
        ({"by": []}, "by takes the name"),
        ({"by": ["product", "product"]}, "twice"),
        ({"by": "weight"}, "cannot be y or x"),
        ({"y": "declarant"}, "holds text"),
        ({"y": None, "spread": "constant"}, "needs a response"),
        ({"x": "value"}, "both y and x"),
        ({"log": True}, "log=False"),
        ({"model": "price"}, "model"),
        ({"given": "declarnat"}, "Did you mean 'declarant'"),
        ({"model": "lines", "party": "declarant"}, "belong to prices"),
        ({"seed": -1}, "seed"),
        ({"effort": "high"}, "effort"),
        ({"client": "a scheduler"}, "dask.distributed.Client"),
        ({"out": 3}, "path of a folder"),
        ({"table": "month.csv"}, "read_table"),
    ],
)
def test_a_mistake_that_concerns_all_products_is_raised(month, change, said):
    with pytest.raises(fs.InputError, match=said):
        fs.analyze_each(**{"table": month, "by": "product", **MODEL, **change})


def test_the_result_is_frozen_and_can_be_pickled(batch):
    with pytest.raises(FrozenInstanceError):
        batch.summary = None
    edited = batch.summary
    edited.iloc[0, 0] = -1
    assert batch.summary.iloc[0, 0] > 0
    assert repr(pickle.loads(pickle.dumps(batch))) == repr(batch)
    with pytest.raises(fs.InputError, match="no product 'cheese'"):
        batch["cheese"]


def test_progress_rises_to_the_end(month):
    heard = []
    with supervised(threading.Event(), lambda *news: heard.append(news)):
        fs.analyze_each(first_products(month, 4), "product", **MODEL)
    shares = [share for label, share in heard if label == "Analysing 4 products"]
    assert shares == sorted(set(shares))
    assert (len(shares), shares[-1]) == (4, 1)


def test_planted_products_come_to_the_top():
    table = fs.datasets.simulate_products(100, 120, planted=5, seed=3)
    ranking = fs.analyze_each(table, "product", **MODEL).summary
    assert set(table.loc[table["planted"], "product"]) <= set(ranking.index[:8])
    assert ranking["at_stake"].is_monotonic_decreasing
    assert ranking["rank"].tolist() == list(range(1, 101))
