import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import fswidgets as fs
from fswidgets.batch import store
from fswidgets.batch.store import open_results
from tests.batch.trade import MODEL, first_products

SAVED = Path(__file__).parent / "saved"


@pytest.fixture
def copy(batch, folder, tmp_path):
    return shutil.copytree(folder, tmp_path / "moved")


def test_a_folder_of_format_1_opens_whole():
    """Commit ca5cf7b wrote the folder and gave the labels. Never write them again."""
    folder = SAVED / "format-1"
    stored = open_results(folder)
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
    assert all(line in second for line in batch.groups.loc[summary["product"][1], "line"])


def test_a_moved_folder_opens_with_the_same_answers(batch, copy):
    stored = open_results(copy)
    assert_frame_equal(stored.summary, batch.summary)
    for key in list(batch)[::11]:
        assert_frame_equal(stored[key].data.table, batch[key].data.table)
        assert_frame_equal(stored[key].rows, batch[key].rows, check_exact=True)


def test_odd_names_options_and_products_across_row_groups(month, tmp_path, monkeypatch):
    monkeypatch.setattr(store, "SLICE", 25)
    table = first_products(month, 3).rename(columns={"value": 0, "product": "<b>"})
    table = table.set_axis([1, "a", *range(2, len(table))])
    batch = fs.analyze_each(table, "<b>", y=0, x="weight", log=True, seed=9, out=tmp_path)
    stored = open_results(tmp_path)
    for key in batch:
        assert stored[key].rows["fitted"].tolist() == batch[key].rows["fitted"].tolist()
    assert stored._options["seed"] == 9
    assert "<b>" not in (tmp_path / "report.html").read_text("utf-8")


def test_a_folder_that_is_rewritten_while_open_is_noticed(month, copy):
    stored = open_results(copy)
    fs.analyze_each(first_products(month, 1), "product", **MODEL, out=copy)
    with pytest.raises(fs.InputError, match="Another run"):
        stored._dataset(0)


def test_a_folder_that_cannot_be_opened_says_why(copy):
    (copy / store.RANKING).write_text("not Parquet")
    with pytest.raises(fs.InputError, match="damaged"):
        open_results(copy)
    (copy / store.RUN).write_text(json.dumps({"format": 2}))
    with pytest.raises(fs.InputError, match=r"format 2.*Upgrade"):
        open_results(copy)
    (copy / store.RUN).unlink()
    with pytest.raises(fs.InputError, match="has not finished"):
        open_results(copy)
    with pytest.raises(fs.InputError, match="holds no ranking"):
        open_results(copy.parent)
