"""The test for k and the car-bike plot's explanation, under Voilà."""

from playwright.sync_api import expect

import fswidgets as fs
from tests.browser.screen import Figure, press, slide

TABLE = "fs.datasets.simulate_lines(300, 3, outliers=0.08)"


def test_the_test_for_k_goes_when_alpha_moves(page, servers):
    cells = "import fswidgets as fs", f"fs.explore({TABLE}, 'y', 'x')"
    page.goto(servers.voila(servers.notebook(*cells)))
    bikes, test = Figure(page, "carbike").ready().view, page.locator(".fsw-ktest")
    expect(bikes).to_contain_text(": k 3,")
    press(page, "Test the number of groups")
    space = fs.Workspace(fs.Dataset(fs.datasets.simulate_lines(300, 3, outliers=0.08), "y", "x"))
    expect(test).to_contain_text(fs.bootstrap_k(space.data, space.alpha, c=space.c).summary())
    slide(page, page.locator(".fsw-settings .widget-slider"), 0.2)
    expect(bikes).to_contain_text("so the outliers that stay in can form groups")
    expect(test).not_to_contain_text("The test finds")
    expect(test.get_by_text("Test the number of groups")).to_be_visible()
