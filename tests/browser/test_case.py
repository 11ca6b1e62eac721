"""The analyst's path: from a file to a report on one party, and back to the saved work."""

import io
import itertools
import re

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import fswidgets as fs
from tests.browser import analyst
from tests.browser.screen import Figure, eventually, press

CHEAT = "<b>Low & Co"
GOODS = {"0901": ("Roasted coffee", 12.0), "0902": ("Green tea", 30.0), "0904": ("Pepper", 5.0)}
CHEAP = [10, 41, 75, 102, 133, 170]
FIRST_ROW = 2  # of a spreadsheet, under the names

_TOP = """box => {
    const edge = box.querySelector("th").getBoundingClientRect().bottom;
    const rows = [...box.querySelectorAll(".fsw-listed tr")].filter(row => {
        const { top, bottom } = row.getBoundingClientRect();
        return bottom > edge + 1 && top < box.getBoundingClientRect().bottom;
    });
    return rows.map(row => +row.cells[1].textContent);
}"""


def imports():
    """Three goods at known prices, with a scatter of 4%. One declarant states 40% of the value."""
    random, count = np.random.default_rng(2), 240
    codes = np.array(list(GOODS))[np.arange(count) % 3]
    weight = random.integers(100, 900, count)
    worth = weight * np.array([GOODS[code][1] for code in codes])
    table = pd.DataFrame(
        {
            "product": codes,
            "description": [GOODS[code][0] for code in codes],
            "declarant": [f"Firm {n}" for n in random.integers(8, size=count)],
            "weight": weight,
            "value": (worth * np.exp(random.normal(0, 0.04, count))).round(2),
        }
    )
    table.loc[CHEAP, "declarant"], table.loc[CHEAP, "value"] = CHEAT, 0.4 * worth[CHEAP]
    return table


def figure(text):
    return float(text.replace(",", ""))


def test_from_an_upload_to_the_report_on_a_party(servers, page, new_page, tmp_path):
    table = imports()
    table.to_csv(tmp_path / "imports.csv", index=False)
    batch = fs.analyze_each(
        table, "product", y="value", x="weight", model="prices", party="declarant"
    )
    cases, ours = batch.cases, table.loc[CHEAP]
    assert sorted(cases.index) == CHEAP

    analyst.arrive(page, servers.app())
    analyst.choose(page, tmp_path / "imports.csv")
    press(page, "Analyse each product (3)")
    expect(analyst.rows(page)).to_have_count(3)
    expect(analyst.rows(page).first).to_contain_text(GOODS[batch.summary.index[0]][0])
    finding = page.locator("td.fsw-finding").first
    expect(finding).to_have_text(batch.summary.answer.iloc[0])
    assert finding.evaluate("cell => cell.scrollWidth <= cell.clientWidth")

    analyst.turn_to(page, "Cases")
    numbers = page.locator(".fsw-grid:visible .fsw-listed td:nth-child(2)")
    expect(numbers).to_have_text([str(row + FIRST_ROW) for row in cases.index])
    numbers.first.click()
    stake = batch.summary.at_stake[cases["product"].iloc[0]]
    expect(analyst.sentences(page)).to_contain_text(f"{stake:,.0f} at stake")
    expect(Figure(page, "scatter").plot).to_contain_text(f"row {cases.index[0] + FIRST_ROW}")
    analyst.give(page.locator(".fsw-verdicts"), "To check", "Ask for the <invoice>")
    expect(page.locator(".fsw-rows .fsw-verdict")).to_have_text("to check")
    expect(page).to_have_url(re.compile(r"results/product/\d$"))
    page.go_back()
    expect(analyst.rows(page).first).to_contain_text("Ask for the <invoice>")

    page.get_by_role("button", name=CHEAT).first.click()
    expect(page.locator(".fsw-party-page .fsw-headline")).to_contain_text("6 rows in 3 products.")
    plot = Figure(page, "party-page").ready()
    plot.reads(cases.fair_price, ours.value / ours.weight, log="xy")
    plot.click(*np.log10(cases[["fair_price", "declared_price"]].iloc[1]))
    expect(page.get_by_text("Mark 1 row")).to_be_visible()
    analyst.give(page.locator(".fsw-party-verdict"), "Explained", "Wrong button")
    expect(page.locator(".fsw-party-verdict .mod-active")).to_have_text("Explained")
    press(page, "Undo")
    expect(page.locator(".fsw-party-verdict .mod-active")).to_have_count(0)
    analyst.give(page.locator(".fsw-party-verdict"), "To check", "Cheap in every product")
    assert analyst.fits_the_window(page)

    name, content = analyst.download(page, "Report on this party")
    assert name == "imports-b_Low_Co.html"
    report = new_page()
    report.set_content(content.decode())
    expect(report.locator("h1")).to_have_text(f"The prices of {CHEAT}")
    said = " ".join(report.locator("body").inner_text().split())
    assert "has 6 rows in 3 products" in said and "lies 60% below its fair price" in said
    assert "verdict on this party: to check. Cheap in every product" in said
    assert "Ask for the <invoice>" in said and "no finding of fault" in said
    declared = re.search(r"declared value is ([\d,.]+) in all", said)[1]
    assert figure(declared) == pytest.approx(ours.value.sum(), abs=0.5)
    shortfall = figure(re.search(r"6 rows are cheap, with a shortfall of ([\d,]+)", said)[1])
    assert shortfall == round(cases.shortfall.sum())
    assert shortfall == pytest.approx(1.5 * ours.value.sum(), rel=0.03)  # what was planted
    cheap = report.locator("h2:text('Cheap rows') ~ * table, h2:text('Cheap rows') ~ table").first
    heads = cheap.locator("thead th").all_inner_texts()
    lines = [line.locator("th, td").all_inner_texts() for line in cheap.locator("tbody tr").all()]
    listed = pd.DataFrame(lines, columns=[head.lower().replace("_", " ") for head in heads])
    assert listed["row"].map(figure).tolist() == (cases.index + FIRST_ROW).tolist()
    true = [GOODS[code][1] for code in cases["product"]]
    assert listed["fair price"].map(figure).tolist() == pytest.approx(true, rel=0.03)
    assert listed["shortfall"].map(figure).tolist() == pytest.approx(cases.shortfall, abs=0.5)

    book = pd.read_excel(io.BytesIO(analyst.download(page, "Workbook")[1]), None, engine="calamine")
    assert book["Cases"]["note"][0] == "Ask for the <invoice>"
    assert "Cheap in every product" in analyst.download(page, "Report on marked")[1].decode()
    analyst.drop(page, *analyst.download(page, "Save work"))
    expect(analyst.rows(page)).to_have_count(3)
    analyst.turn_to(page, "Parties")
    expect(analyst.rows(page).first).to_contain_text("Cheap in every product")

    # Another analysis of the same rows keeps the verdicts.
    press(page, "Rows and columns")
    analyst.pick(page, "described", "none")
    press(page, "Analyse each product (3)")
    expect(page.locator(".fsw-products:visible")).not_to_contain_text("Pepper")
    analyst.turn_to(page, "Cases")
    expect(analyst.rows(page).first).to_contain_text("Ask for the <invoice>")


_LONG = """
import numpy as np, fswidgets as fs
from dataclasses import replace
from fswidgets.batch.products import Products
table = fs.datasets.simulate_products(2, 50, planted=2)
run = fs.analyze_each(table, "product", y="value", x="weight", model="prices").internal
table = table.iloc[np.arange(100_000) % 100].reset_index(drop=True)
rows = run.rows.iloc[np.arange(100_000) % 100].reset_index(drop=True)
rows = rows.assign(shortfall=rows.index + 1.0, price_score=-5.0)
rows["reason"] = np.where(rows.index % 3, "cheap", "a reason that takes two lines " * 5)
products = Products.split(table, "product", run.model, run.options)
view = fs.views.Ranking(fs.Review(replace(run, products=products, rows=rows)))
view.place = "cases"
view
"""


def test_100_000_cases_scroll_sort_and_filter(servers, page):
    page.goto(servers.voila(servers.notebook(_LONG)))
    expect(page.get_by_role("button", name="Cases (100,000)")).to_be_visible()
    box = page.locator(".fsw-cases")

    def in_sight(accept):
        return eventually(lambda: box.evaluate(_TOP), lambda rows: len(rows) > 8 and accept(rows))

    seen = in_sight(lambda rows: rows[0] == 99_999)
    box.hover()
    turns = itertools.count()
    while seen[0] > 99_800:  # No row is skipped where one window gives way to the next.
        page.mouse.wheel(0, 250)
        page.wait_for_timeout(200)
        before, seen = seen, in_sight(bool)
        assert seen[0] in before
        assert next(turns) < 200  # The browser drops a turn that meets a redraw.
    box.evaluate("box => box.scrollTop = box.scrollHeight / 2")
    in_sight(lambda rows: abs(rows[0] - 50_000) < 200)
    box.evaluate("box => box.scrollTop = box.scrollHeight")
    in_sight(lambda rows: rows[-1] == 0)
    press(page, "Row")
    in_sight(lambda rows: rows[:3] == [0, 1, 2])
    page.locator(".fsw-least input").fill("90001")
    page.keyboard.press("Enter")
    in_sight(lambda rows: rows[0] == 90_000)
    page.get_by_label("Tick all listed rows").click()
    expect(page.get_by_text("Mark 10,000 rows")).to_be_visible()
    press(page, "Explained")
    expect(analyst.rows(page).first).to_contain_text("explained")
