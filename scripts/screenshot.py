"""Take the README's picture of the real app, on simulated data: `make screenshot`."""

import sys
import tempfile

from playwright.sync_api import sync_playwright

from tests.browser.screen import Figure, launch
from tests.browser.servers import Servers


def main(path: str) -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        Servers(folder) as servers,
        sync_playwright() as playwright,
    ):
        page = launch(playwright).new_page(viewport={"width": 1366, "height": 768})
        page.set_default_timeout(120_000)
        page.goto(servers.app("--example"))
        Figure(page, "carbike").ready()
        page.locator(".fsw-progress progress").wait_for(state="detached")
        page.wait_for_timeout(1000)
        page.screenshot(path=path)


if __name__ == "__main__":
    main(sys.argv[1])
