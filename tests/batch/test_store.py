import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import fswidgets as fs
from fswidgets.base.words import short
from fswidgets.batch import result, store
from fswidgets.batch.store import open_results
from tests.batch.trade import MODEL, first_products

SAVED = Path(__file__).parent / "saved"


@pytest.fixture
def copy(batch, folder, tmp_path):
    return shutil.copytree(folder, tmp_path / "moved")


@pytest.fixture
def old(tmp_path):
    return shutil.copytree(SAVED / "format-1", tmp_path / "old")


@pytest.mark.parametrize("left", ["journal", "rows.csv", "rows.parquet"])
def test_a_folder_of_format_1_opens_whole(old, left):
    """Commit ca5cf7b wrote the folder and gave the labels. Never write them again."""
    folder = SAVED / "format-1"
    if left == "rows.parquet":
        pd.read_csv(old / "rows.csv", dtype={"product": str}).to_parquet(old / left)
    if left != "rows.csv":
        (old / "rows.csv").unlink()
    if left != "journal":
        shutil.rmtree(old / store.ANSWERS)
    stored = open_results(old)
    labels = pd.read_csv(SAVED / "format-1-labels.csv", index_col="row")["group"]
    rows, summary = (
        pd.read_csv(folder / f"{name}.csv", dtype={"product": str}) for name in ("rows", "summary")
    )
    facts = ["rows", "k", "outliers", "status", "rank", "at_stake", "low_rows", "answer"]
    assert len(stored) == 3
    assert list(stored) == summary["product"].tolist()
    for name in facts:
        assert stored.summary[name].tolist() == pytest.approx(summary[name].tolist())
    columns = ["weight", "value", "declarant", "origin", "month", "product"]
    for key in stored:
        answer, own = stored[key], rows["product"] == key
        assert (answer.data.intercept, answer.data.spread) == (False, "proportional")
        assert answer.data.table[columns].to_dict() == rows.loc[own, columns].to_dict()
        assert answer.labels.to_dict() == labels[own].to_dict()
        assert not answer.internal.of_prices
    assert stored.cases.empty
    assert stored.parties.empty


@pytest.mark.parametrize("column", ["value", "group"])
def test_labels_of_format_1_are_not_taken_from_another_runs_rows(old, column):
    shutil.rmtree(old / store.ANSWERS)
    rows = pd.read_csv(old / "rows.csv", dtype=str)
    rows.assign(**{column: "-1"}).to_csv(old / "rows.csv", index=False)
    assert open_results(old).opening(0)[1] is None


def test_the_answers_of_format_1_are_not_resumed(old, analysed):
    fs.analyze_each(**open_results(old).arguments(), out=old)
    assert len(analysed) == 3
    assert "shortfall" in open_results(old).cases


def test_a_folder_of_format_2_opens_whole():
    folder = SAVED / "format-2"
    stored = open_results(folder)
    rows, cases, parties = (
        pd.read_csv(folder / f"{name}.csv", dtype={"product": str, "declarant": str})
        for name in ("rows", "cases", "parties")
    )
    assert len(stored) == 3
    for key in stored:
        answer = stored[key]
        assert answer.labels.to_dict() == rows["group"][rows["product"] == key].to_dict()
        assert (answer.data.given, answer.data.date) == (("origin",), "month")
    assert stored.cases.index.tolist() == cases["row"].tolist()
    assert stored.parties.index.tolist() == parties["declarant"].tolist()


def test_a_product_opens_as_stored_though_the_answer_has_changed(batch, copy, monkeypatch):
    monkeypatch.setattr(result, "analyze", lambda data, **options: fs.analyze(data, k=1))
    key = batch.summary["k"].idxmax()
    shown = open_results(copy)[key]
    assert shown.k > 1
    assert shown.labels.equals(batch.labels[shown.labels.index])


def test_the_files_hold_the_result(month, batch, folder):
    rows, summary, groups = (
        pd.read_csv(folder / f"{name}.csv", dtype={"product": str})
        for name in ("rows", "summary", "groups")
    )
    assert_frame_equal(rows.iloc[:, :6].set_axis(month.columns, axis=1), month, check_dtype=False)
    assert rows["group"].tolist() == batch.labels.tolist()
    assert summary["product"].tolist() == list(batch)
    assert list(summary)[:5] == ["product", "rows", "k", "outliers", "status"]
    assert groups["product"].tolist() == summary["product"].repeat(summary["k"]).tolist()
    page = (folder / "report.html").read_text("utf-8")
    assert f"1. product {summary['product'][0]}" in page
    assert page.count("<img") == min(20, (summary["at_stake"] > 0).sum())
    second = page.split('id="case-2"')[1].split("</section>")[0]
    prices = batch.groups.loc[summary["product"][1], "coef_weight"]
    assert all(f">{short(price, 4)}<" in second for price in prices)


def test_a_moved_folder_opens_with_the_same_answers(batch, copy):
    stored = open_results(copy)
    assert_frame_equal(stored.summary, batch.summary)
    for key in list(batch)[::11]:
        assert_frame_equal(stored[key].data.table, batch[key].data.table)
        assert_frame_equal(stored[key].rows, batch[key].rows, check_exact=True)


def test_odd_names_options_and_products_across_row_groups(month, tmp_path, monkeypatch):
    monkeypatch.setattr("fswidgets.report.formats.SLICE", 25)
    table = first_products(month, 3).rename(columns={"value": 0, "product": "<b>"})
    table = table.set_axis([1, "a", *range(2, len(table))])
    batch = fs.analyze_each(table, "<b>", y=0, x="weight", log=True, seed=9, out=tmp_path)
    stored = open_results(tmp_path)
    for key in batch:
        assert stored[key].rows["fitted"].tolist() == batch[key].rows["fitted"].tolist()
    assert stored.options["seed"] == 9
    assert "<b>" not in (tmp_path / "report.html").read_text("utf-8")


def test_a_folder_that_is_rewritten_while_open_is_noticed(month, copy):
    stored = open_results(copy)
    fs.analyze_each(first_products(month, 1), "product", **MODEL, out=copy)
    with pytest.raises(fs.InputError, match="Another run"):
        stored.dataset(0)


def test_a_folder_that_cannot_be_opened_says_why(copy):
    (copy / store.RANKING).write_text("not Parquet")
    with pytest.raises(fs.InputError, match="damaged"):
        open_results(copy)
    (copy / store.RUN).write_text(json.dumps({"format": 3}))
    with pytest.raises(fs.InputError, match=r"format 3.*Upgrade"):
        open_results(copy)
    (copy / store.RUN).unlink()
    with pytest.raises(fs.InputError, match="has not finished"):
        open_results(copy)
    with pytest.raises(fs.InputError, match="holds no ranking"):
        open_results(copy.parent)
