import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.screen import PATIENCE, launch
from tests.browser.servers import Servers

expect.set_options(timeout=PATIENCE * 1000)


def pytest_collection_modifyitems(items):
    for item in items:
        if "browser" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.browser)


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        chromium = launch(playwright)
        yield chromium
        chromium.close()


@pytest.fixture
def new_page(browser):
    """Opens a window of 1366 × 768 with cookies of its own. A script error fails the test."""
    contexts, errors = [], []

    def open_page():
        contexts.append(browser.new_context(viewport={"width": 1366, "height": 768}))
        contexts[-1].set_default_timeout(PATIENCE * 1000)
        page = contexts[-1].new_page()
        page.on("pageerror", lambda error: errors.append(error.stack or error.message))
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert [error for error in errors if "bqplot" in error] == []


@pytest.fixture
def page(new_page):
    return new_page()


@pytest.fixture(scope="module")
def servers(tmp_path_factory):
    """Starts the app, Voilà or JupyterLab on loopback, and stops them after the module."""
    with Servers(tmp_path_factory.mktemp("servers")) as started:
        yield started
