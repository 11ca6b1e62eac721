"""From a file to an answer, as a new user goes."""

import io
from pathlib import Path
from urllib.parse import urljoin

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import fswidgets as fs
from tests.browser import analyst
from tests.browser.screen import Figure, eventually, press

PRICES = {"model": "prices", "date": "DATE", "party": "DECLARANT"}


@pytest.fixture(scope="module")
def url(servers):
    return servers.app()


@pytest.fixture(scope="module")
def window(windows, url):
    """One visit for most tests: the app has to go on after whatever came before."""
    with windows.open() as page:
        yield analyst.arrive(page, url)


@pytest.fixture(scope="module")
def fishery(published_folder):
    return Path(published_folder, "regression", "Fishery2004.txt")


def german_export(source, target):
    """As Excel saves CSV in Germany: semicolons, 3.747,98, 01.12.2004, CRLF and cp1252."""
    lines = [
        "Einfuhren von Hummer, Jahresübersicht 2004;;;",
        ";;;",
        "Melder;Menge (t);Wert (1000 €);Datum",
    ]
    for line in source.read_text().splitlines()[1:]:
        declarant, *figures, date = line.split("\t")
        figures = [f"{float(text):,.2f}".translate(str.maketrans(",.", ".,")) for text in figures]
        lines.append(";".join([declarant, *figures, date.replace("/", ".")]))
    target.write_bytes("\r\n".join(lines).encode("cp1252"))
    return target


def opened(page, name):
    expect(page.locator(".fsw-roomy:visible")).to_contain_text(name)


def analyse(page):
    press(page, "Analyse")
    expect(analyst.sentences(page)).to_contain_text("Recommendation")


def rows_of(page):
    name, content = analyst.export(page, "Rows (CSV)")
    assert name.endswith("-rows.csv")
    return pd.read_csv(io.BytesIO(content), dtype=str)


def test_the_fishery_imports_from_upload_to_report_and_back(window, fishery, tmp_path):
    page = window
    analyst.choose(page, fishery)
    opened(page, "Fishery2004.txt")
    expect(page.locator(".fsw-y select")).to_have_value("VALUE_1000EURO")
    expect(page.locator(".fsw-x select")).to_have_value("QUANTITY_TON")
    expect(page.get_by_role("radio", name="Prices.")).to_be_checked()
    expect(page.locator(".fsw-why")).to_contain_text("Proposed: prices")
    expect(page.locator(".fsw-date select")).to_have_value("DATE")
    expect(page.locator(".fsw-party select")).to_have_value("DECLARANT")
    press(page, "Set aside (2)")
    expect(page.locator(".fsw-preview tbody tr")).to_have_count(2)
    expect(page.locator(".fsw-preview")).to_contain_text("QUANTITY_TON is not above zero")
    assert analyst.fits_the_window(page)
    analyse(page)

    table = fs.read_table(fishery)
    answer = fs.analyze(fs.Dataset(table, "VALUE_1000EURO", "QUANTITY_TON", **PRICES))
    used = table[answer.labels.notna()]
    expect(analyst.sentences(page)).to_contain_text(f"{answer.at_stake:,.0f} at stake")
    expect(page.locator(".fsw-rows:visible")).to_be_in_viewport(ratio=0.8)
    press(page, "y on x")
    Figure(page, "scatter").ready().shows(
        used.QUANTITY_TON, used.VALUE_1000EURO, answer.labels.dropna()
    )
    low = table.DECLARANT[answer.labels.fillna(0) == 1].value_counts()
    assert answer.k > 1
    for declarant in low.index[low >= 6]:
        expect(page.locator(".fsw-remarks")).to_contain_text(declarant)
    assert analyst.fits_the_window(page)

    rows = rows_of(page)
    assert rows.DECLARANT.tolist() == table.DECLARANT.tolist()
    assert rows.group.astype("Int64").tolist() == answer.labels.tolist()
    name, report = analyst.export(page, "Report")
    assert name == "Fishery2004-report.html"
    assert b"Fishery2004.txt" in report and b"<img" in report

    page.locator(".fsw-settings select").first.select_option("4")
    expect(analyst.sentences(page)).to_contain_text("Chosen fit: k 4")
    chosen = rows_of(page)
    name, saved = analyst.export(page, "Save exploration")
    (tmp_path / name).write_bytes(saved)
    analyst.arrive(page, urljoin(page.url, "./"))  # a new visit
    analyst.choose(page, tmp_path / name)
    expect(analyst.sentences(page)).to_contain_text("Chosen fit: k 4")
    assert rows_of(page).equals(chosen)

    analyst.choose(page, german_export(fishery, tmp_path / "Einfuhren.csv"))
    opened(page, "Einfuhren.csv")
    expect(page.locator(".fsw-y select")).to_have_value("Wert (1000 €)")
    press(page, "Lines left out (1)")
    expect(page.locator(".fsw-preview")).to_contain_text("Jahresübersicht")
    analyse(page)
    german = rows_of(page)
    assert german.group.equals(rows.group)
    assert german.Melder.tolist() == rows.DECLARANT.tolist()


def test_an_old_exploration_is_analysed_again_on_request(window):
    page, file = window, Path(__file__).parents[1] / "workspace" / "saved" / "format-1-trade.fsw"
    analyst.drop(page, file.name, file.read_bytes())
    expect(analyst.sentences(page)).to_contain_text("As saved")
    press(page, "Analyse again")
    expect(analyst.sentences(page)).to_contain_text("at stake")
    expect(page.get_by_role("button", name="Analyse again")).to_be_hidden()
    press(page, "Undo")
    expect(page.get_by_role("button", name="Analyse again")).to_be_visible()


def test_a_picture_an_empty_file_and_a_huge_one_get_a_sentence(window, tmp_path):
    page = window
    analyst.drop(page, "fine.csv", fs.datasets.simulate_trade(60).to_csv(index=False).encode())
    opened(page, "fine.csv")
    analyst.drop(page, "photo.png", page.screenshot())
    expect(page.get_by_role("alert").filter(has_text="a picture")).to_be_visible()
    analyst.drop(page, "nothing.csv", b"")
    expect(page.get_by_role("alert").filter(has_text="empty")).to_be_visible()
    press(page, "Close")
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(101 * 2**20)
    analyst.choose(page, tmp_path / "huge.csv")
    expect(
        page.get_by_role("alert").filter(has_text="larger than the limit of 100 MB")
    ).to_be_visible()
    press(page, "Close")
    press(page, "← Back to fine.csv")
    analyse(page)


def test_filters_and_totals_reach_the_exported_code(window, tmp_path, monkeypatch):
    page, table = window, fs.datasets.simulate_trade(600).drop(columns="group")
    table.loc[300.5] = [table.weight.sum(), table.value.sum(), "TOTAL", "East", "2024-05"]
    table = table.sort_index().reset_index(drop=True)
    with pd.ExcelWriter(tmp_path / "flows.xlsx", engine="xlsxwriter") as book:
        table[:50].to_excel(book, sheet_name="Draft", index=False)
        table.to_excel(book, sheet_name="It's final", index=False)
    analyst.choose(page, tmp_path / "flows.xlsx")
    press(page, "Draft")
    expect(page.locator(".fsw-roomy:visible")).to_contain_text("50 rows")
    analyst.pick(page, "sheet", "It's final")
    expect(page.locator(".fsw-choice .fsw-doubt")).to_contain_text("its declarant is 'TOTAL'")
    press(page, "Leave it out")
    expect(page.locator(".fsw-count")).to_have_text("600 of 601 rows.")
    analyst.pick(page, "filter", "origin")
    analyst.pick(page, "values", "East")
    expect(page.locator(".fsw-condition .fsw-chips")).to_have_text("East")
    analyst.pick(page, "values", "North")
    analyst.pick(page, "filter", "month")
    expect(page.locator(".fsw-condition")).to_have_count(2)
    analyst.pick(page, "test", "is from")
    page.locator(".fsw-condition").nth(1).get_by_label("to", exact=True).fill("2024-09")
    page.keyboard.press("Enter")
    wanted = table.query(
        "origin in ['East', 'North'] and month <= '2024-09' and declarant != 'TOTAL'"
    )
    expect(page.locator(".fsw-count")).to_have_text(f"{len(wanted)} of 601 rows.")
    analyse(page)

    shown = rows_of(page)
    monkeypatch.chdir(tmp_path)
    names = analyst.run(analyst.export(page, "Python code")[1].decode())
    assert names["table"].index.tolist() == wanted.index.tolist()
    assert names["labels"].tolist() == shown.group.astype(int).tolist()
    press(page, "Rows and columns")
    expect(page.locator(".fsw-condition")).to_have_count(2)


def test_an_ambiguous_file_is_settled_by_a_button(window):
    lines = [f"{1 + i % 9}.{100 + 7 * i}\t{10 + i}.{900 - 11 * i}" for i in range(40)]
    analyst.drop(window, "either.txt", "\n".join(["weight\tvalue", *lines]).encode())
    window.get_by_role("button", name="has three decimals").click()
    opened(window, "either.txt")
    expect(window.locator(".fsw-preview tbody tr").nth(1)).to_contain_text("2.107")
    press(window, "Ask again")
    press(window, "1.100 is 1100")
    expect(window.locator(".fsw-preview tbody tr").nth(1)).to_contain_text("2107")


def test_markup_and_formulas_stay_text(window):
    page, markup = window, "<img src=x onerror=window.ran=1>"
    table = fs.datasets.simulate_trade(120)[["weight", "value"]].assign(a=[markup, "=1+1"] * 60)
    table.columns = [f"weight {markup}", "value US$ (in $1000)", "<b>note</b>"]
    analyst.drop(page, f"{markup}.csv", table.to_csv(index=False).encode())
    opened(page, markup)
    analyst.pick(page, "filter", "<b>note</b>")
    analyst.pick(page, "values", markup)
    expect(page.locator(".fsw-condition .fsw-chips")).to_have_text(markup)
    expect(page.locator(".fsw-preview thead")).to_contain_text("value US$ (in $1000)")
    analyse(page)
    expect(Figure(page, "scatter").plot).to_contain_text("value US$ (in $1000)")
    assert page.evaluate("window.ran") is None
    expect(page.locator("img[src=x], mjx-container")).to_have_count(0)


def test_a_mistake_on_the_command_line_can_be_corrected(servers, page):
    table = fs.datasets.simulate_trade(90).drop(columns="group").astype({"weight": object})
    table.loc[7, "weight"] = "unknown"
    table.to_csv(servers.folder / "typo.csv", index=False)
    page.goto(servers.app("typo.csv", "--y", "valeu", "--x", "weight", "--no-intercept"))
    expect(page.get_by_role("alert").first).to_contain_text("There is no column 'valeu'")
    expect(page.get_by_role("alert").last).to_contain_text("holds text, not numbers: 'unknown'")
    expect(page.get_by_role("button", name="Analyse", exact=True)).to_be_disabled()
    page.get_by_label("Set rows with such text aside").check()
    expect(page.locator(".fsw-actions")).to_contain_text("89 rows to analyse. 1 row set aside")
    analyse(page)
    names = analyst.run(analyst.export(page, "Python code")[1].decode())
    assert (names["data"].n, names["data"].intercept) == (89, False)


def test_an_upload_of_30_mb(window, tmp_path):
    """The last test here, since the visit goes on to fit every k and c on these rows."""
    page, table = window, fs.datasets.simulate_trade(120_000).drop(columns="group")
    digits = np.random.default_rng(0).integers(10**17, size=len(table)).astype(str)
    table["goods"] = ["Frozen lobsters in shell, " * 8 + f"lot {text}" for text in digits]
    table.to_csv(tmp_path / "year.csv", index=False)
    assert (tmp_path / "year.csv").stat().st_size > 30 * 2**20
    analyst.choose(page, tmp_path / "year.csv")
    expect(page.locator(".fsw-actions")).to_contain_text("120,000 rows to analyse")
    analyse(page)
    expect(analyst.sentences(page)).to_contain_text("Three prices")
    assert eventually(Figure(page, "scatter").dots)
