"""The ranking of many products: from a folder, from an upload, and in a notebook."""

import io
import shutil

import pandas as pd
import pytest
from playwright.sync_api import expect

import fswidgets as fs
from tests.batch.test_store import SAVED
from tests.browser import analyst
from tests.browser.screen import Figure, press

MODEL = {"y": "value", "x": "weight", "intercept": False, "spread": "proportional"}


@pytest.fixture(scope="module")
def table():
    products = fs.datasets.simulate_products(30, 80, planted=3).drop(columns=["group", "planted"])
    products.loc[len(products)] = ["<i>lone</i>", 1.0, 2.0, "D01"]
    return products


@pytest.fixture(scope="module")
def batch(table, servers):
    return fs.analyze_each(
        table, "product", **MODEL, seed=3, effort=2, out=servers.folder / "results"
    )


def listed(page):
    return page.locator(".fsw-products td button")


def shows(page, answer):
    rows = answer.data.table
    press(page, "y on x")
    Figure(page, "scatter").ready().shows(rows.weight, rows.value, answer.labels)


def test_a_folder_of_results_and_then_an_upload(servers, batch, table, page, tmp_path, monkeypatch):
    summary = batch.summary
    page.goto(servers.app("results"))
    expect(listed(page)).to_have_text(list(summary.index))
    assert analyst.fits_the_window(page)
    expect(page.get_by_role("button", name="Analyse all again")).to_be_hidden()
    cases = (servers.folder / "results/cases.csv").read_bytes()
    assert analyst.table(page, "Cases")[1] == cases
    listed(page).last.click()
    expect(page.get_by_role("alert")).to_contain_text("<i>lone</i> was not analysed")
    press(page, "Rows")
    expect(listed(page).first).to_have_text(summary.rows.idxmax())
    press(page, "Rows")
    expect(listed(page).first).to_have_text("<i>lone</i>")

    key = summary.index[1]
    page.get_by_placeholder("Search").fill(key[1:])
    expect(listed(page)).to_have_text([key])
    page.locator(".fsw-products td.fsw-finding").click()
    expect(analyst.sentences(page)).to_contain_text(summary.answer[key])
    shows(page, batch[key])
    assert analyst.fits_the_window(page)
    names = analyst.run(analyst.export(page, "Python code")[1].decode())
    assert names["labels"].equals(batch[key].labels)
    press(page, "← Ranking")
    expect(listed(page)).to_have_text([key])
    assert (
        analyst.download(page, "Report")[1] == (servers.folder / "results/report.html").read_bytes()
    )

    table.to_csv(tmp_path / "month.csv", index=False)
    analyst.choose(page, tmp_path / "month.csv")
    press(page, "Analyse each product (31)")
    plain = fs.analyze_each(table, "product", **MODEL)
    expect(listed(page)).to_have_text(list(plain.summary.index))
    name, content = analyst.table(page, "Rows")
    assert name == "month-rows.csv"
    assert pd.read_csv(io.BytesIO(content)).group.astype("Int64").tolist() == plain.labels.tolist()
    listed(page).first.click()
    expect(analyst.sentences(page)).to_contain_text(plain.summary.answer.iloc[0])
    page.get_by_title("Next product").click()
    second = plain[plain.summary.index[1]]
    expect(analyst.sentences(page)).to_contain_text(plain.summary.answer.iloc[1])
    shows(page, second)
    monkeypatch.chdir(tmp_path)
    assert analyst.run(analyst.export(page, "Python code")[1].decode())["labels"].equals(
        second.labels
    )

    press(page, "← Ranking")
    expect(listed(page)).to_have_count(31)
    many = fs.datasets.simulate_products(3000, 40).drop(columns=["group", "planted"])
    many.to_parquet(tmp_path / "many.parquet")
    analyst.choose(page, tmp_path / "many.parquet")
    press(page, "Analyse each product (3,000)")
    expect(page.locator(".fsw-actions progress[value]")).to_be_visible()
    press(page, "Cancel")
    expect(page.locator(".fsw-actions progress")).to_have_count(0)
    expect(page.locator(".fsw-choice")).to_be_visible()


def test_an_old_folder_is_analysed_again_on_request(servers, page):
    old = shutil.copytree(SAVED / "format-1", servers.folder / "old")
    rows = pd.read_csv(old / "rows.csv", dtype={"product": str})
    anew = fs.analyze_each(rows, "product", **MODEL)
    page.goto(servers.app("old"))
    press(page, "Analyse all again")
    expect(page.locator(".fsw-headline")).to_have_text(anew._headline())
    expect(page.get_by_role("button", name="Analyse all again")).to_be_hidden()
    cases = pd.read_csv(io.BytesIO(analyst.table(page, "Cases")[1]))
    assert cases["row"].tolist() == anew.cases.index.tolist()
    listed(page).last.click()
    expect(analyst.sentences(page)).to_contain_text(anew.summary.answer.iloc[-1][:40])
    names = analyst.run(analyst.export(page, "Python code")[1].decode())
    assert names["labels"].equals(anew[anew.summary.index[-1]].labels)


def test_the_ranking_in_a_notebook(servers, batch, page):
    page.goto(
        servers.voila(servers.notebook("import fswidgets as fs\nfs.views.Ranking('results')"))
    )
    key = batch.summary.index[0]
    listed(page).first.click()
    shows(page, batch[key])
    press(page, "← Ranking")
    expect(page.locator(".fsw-opened")).to_contain_text(key)
