"""Take the pictures of the README and the manual, on simulated data: `make screenshot`."""

import io
import sys
import tempfile
from pathlib import Path

import pandas as pd
from PIL import Image
from playwright.sync_api import Page, sync_playwright

import fswidgets as fs
from tests.browser import analyst
from tests.browser.screen import Figure, launch, press
from tests.browser.servers import Servers


def take(page: Page, path: Path, height: int | None = None) -> None:
    """Once all work has ended, and down to `height`. A palette keeps the file small."""
    page.mouse.move(0, 0)
    page.locator(".fsw-progress progress").wait_for(state="detached")
    page.wait_for_timeout(1500)
    path.parent.mkdir(exist_ok=True)
    picture = Image.open(io.BytesIO(page.screenshot())).convert("RGB")
    picture = picture.crop((0, 0, picture.width, height or picture.height))
    picture.quantize(method=Image.Quantize.FASTOCTREE).save(path, optimize=True)


def faulty_table() -> bytes:
    """A CSV file with a title and a footnote, a total, and 20 rows that were pasted twice."""
    table = fs.datasets.simulate_trade(200).drop(columns="group")
    total = table[["weight", "value"]].sum().round(2).to_frame().T.assign(origin="World")
    rows = pd.concat([total, table, table.iloc[40:60]])[table.columns].to_csv(index=False)
    return f"Imports of 2024\n\n{rows}\nSource: simulated data\n".encode()


def main(docs: Path) -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        Servers(folder) as servers,
        sync_playwright() as playwright,
    ):
        page = launch(playwright).new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(120_000)
        page.goto(servers.app("--example"))
        Figure(page, "carbike").ready()
        take(page, docs / "explorer.png")

        press(page, "Open…")
        press(page, "Many products")
        analyse = page.get_by_role("button", name="Analyse each")
        analyse.wait_for()
        take(page, docs / "pictures/choice.png")
        analyse.click()
        analyst.rows(page).first.wait_for()
        take(page, docs / "pictures/products.png")

        analyst.turn_to(page, "Cases")
        analyst.rows(page).first.get_by_role("checkbox").click()
        analyst.give(page.locator(".fsw-verdict-bar:visible"), "To check", "Ask for the invoice")
        page.locator(".fsw-verdict").wait_for()
        take(page, docs / "pictures/cases.png")
        analyst.rows(page).first.get_by_role("button").first.click()
        Figure(page, "carbike").ready()
        take(page, docs / "pictures/product.png")

        press(page, "← Cases")
        analyst.turn_to(page, "Parties")
        analyst.rows(page).first.get_by_role("button").click()
        Figure(page, "party-page").ready()
        take(page, docs / "pictures/party.png")

        analyst.drop(page, "imports.csv", faulty_table())
        page.get_by_role("button", name="Leave them out").wait_for()
        take(page, docs / "pictures/checks.png", 600)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
