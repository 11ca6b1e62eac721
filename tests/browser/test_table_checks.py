"""The checks of a table, and their ways out, on the screen of columns and rows."""

import numpy as np
from playwright.sync_api import expect

import fswidgets as fs
from tests.browser import analyst
from tests.browser.screen import press


def test_rows_are_paired_left_out_and_split(windows, servers, tmp_path):
    table = fs.datasets.simulate_trade(120).drop(columns="group").rename_axis("entry").reset_index()
    table["currency"] = np.resize(["EUR", "EUR", "SEK"], 120)
    table.loc[3, "origin"] = "World"
    keys = [name for name in table if name not in ("value", "weight")]
    table.melt(keys, var_name="indicator", value_name="figure").to_csv(
        tmp_path / "long.csv", index=False
    )
    with windows.open() as page:
        analyst.choose(analyst.arrive(page, servers.app()), tmp_path / "long.csv")
        found = page.locator(".fsw-pitfalls")
        expect(found).to_contain_text("stand in separate rows")
        press(page, "Pair the rows")
        expect(found).to_contain_text("mixes currencies")
        press(page, "Leave it out")
        expect(page.locator(".fsw-count")).to_have_text("119 paired rows from 240 rows.")
        press(page, "Split by currency")
        expect(found.locator(".fsw-doubt")).to_have_count(0)
        found.get_by_role("button", name="Undo").nth(1).click()
        expect(found).to_contain_text("its origin is 'World'")
        press(page, "Analyse each currency (2)")
        expect(page.locator(".fsw-doubt:visible")).to_contain_text("its origin is 'World'")
        expect(found).to_be_hidden()
        press(page, "Rows and columns")
        press(page, "Analyse all together")
        expect(page.locator(".fsw-doubt:visible").first).to_contain_text("mixes currencies")
