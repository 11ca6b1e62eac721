import re
import shutil

import ipywidgets as widgets
import numpy as np
import pandas as pd
import pytest

import fswidgets as fs
from tests.batch.test_store import SAVED

MODEL = {"y": "value", "x": "weight", "intercept": False, "spread": "proportional"}
LONE = "<b>$lone$"


@pytest.fixture(scope="module")
def table():
    products = fs.datasets.simulate_products(6, 60, planted=1).drop(columns=["group", "planted"])
    products.loc[len(products)] = [LONE, 1.0, 2.0, "D01"]
    return products


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("results")


@pytest.fixture(scope="module")
def batch(table, folder):
    return fs.analyze_each(table, "product", **MODEL, seed=5, effort=2, out=folder)


def plain(results):
    return fs.views.Ranking(results, screen=lambda space: widgets.HTML())


def listed(view):
    html = view._finder.grids["products"]._table.value
    return re.findall(r'<button class="fsw-open-\d+">(.*?)</button>', html)


@pytest.mark.parametrize("stored", [False, True])
def test_a_product_opens_with_the_answer_of_the_ranking(batch, folder, stored):
    view = plain(folder if stored else batch)
    assert view.product is view.workspace is None
    for key in batch.summary.index[:3]:
        view.product = key
        shown = view.workspace.result
        assert view.product == key
        assert shown.labels.tolist() == batch.labels[shown.labels.index].tolist()
        assert view.workspace.data.model == "prices"
        assert shown.internal.settings == batch[key].internal.settings
    view.product = None
    assert view.workspace is None


def test_an_old_folder_opens_as_stored_or_says_that_it_cannot(tmp_path):
    old = shutil.copytree(SAVED / "format-1", tmp_path / "old")
    labels = pd.read_csv(SAVED / "format-1-labels.csv", index_col="row")["group"]
    view = plain(old)
    for key in view.review.products.index:
        view.product = key
        shown = view.workspace.labels
        assert view.workspace.data.model == "lines"
        assert shown.tolist() == labels[shown.index].tolist()
    assert "no longer" not in str(view._product.children)
    shutil.rmtree(old / "fswidgets-run/answers")
    (old / "rows.csv").unlink()
    view = plain(old)
    view.product = key
    assert "no longer holds" in view._product.children[0].value


def test_mistakes_are_named(batch, tmp_path):
    view = plain(batch)
    with pytest.raises(fs.InputError, match="no product 'tea'"):
        view.product = "tea"
    with pytest.raises(fs.InputError, match="was not analysed"):
        view.product = LONE
    with pytest.raises(fs.InputError, match="not DataFrame"):
        plain(batch.summary)
    with pytest.raises(fs.InputError, match="holds no ranking"):
        plain(tmp_path)


def test_search_takes_text_literally_and_keys_stay_text(batch):
    view = plain(batch)
    for text, count in ((".*", 0), ("$LONE", 1), ("not analysed", 1), ("", 7)):
        view._finder.search.value = text
        assert len(listed(view)) == count
    assert listed(view)[-1] == "&lt;b&gt;$lone$"


def test_several_key_columns(table):
    origins = table.assign(origin=np.where(table.index % 2, "East", "West"))
    batch = fs.analyze_each(
        origins[origins["product"] == table["product"][0]], ["product", "origin"], **MODEL
    )
    view = plain(batch)
    view._finder.search.value = "west"
    assert listed(view) == [table["product"][0], "West"]
    view.product = key = table["product"][0], "West"
    assert view.product == key
    assert set(view.workspace.data.table.origin) == {"West"}


def test_opening_products_leaves_no_widgets_behind(batch):
    def alive():
        return len(widgets.widgets.widget._instances)

    before, view = alive(), plain(batch)
    closed = alive()
    for key in batch.summary.index[:2]:
        view.product = key
        assert view.workspace.k >= 1
    view.product = None
    assert alive() == closed
    fs.views.base.dispose(view)
    assert alive() == before
