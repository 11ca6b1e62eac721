from contextlib import ExitStack

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.screen import PATIENCE, launch
from tests.browser.servers import Servers
from tests.browser.windows import Windows

expect.set_options(timeout=PATIENCE * 1000)


def pytest_collection_modifyitems(items):
    for item in items:
        if "browser" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.browser)


@pytest.fixture(scope="module")
def browser():
    """While Playwright is open, this thread seems to have a running event loop, which never turns.

    A Workspace in a later test would leave its work to that loop, so it ends with the module.
    """
    with sync_playwright() as playwright:
        chromium = launch(playwright)
        yield chromium
        chromium.close()


@pytest.fixture(scope="module")
def windows(browser):
    return Windows(browser)


@pytest.fixture(autouse=True)
def expected_errors(request):
    """An error in any window fails the test, unless the test adds a pattern for it to this list."""
    patterns = []
    windows = request.getfixturevalue("windows") if "browser" in request.fixturenames else None
    yield patterns
    if windows:
        windows.check(patterns)


@pytest.fixture
def new_page(windows):
    """Opens a window with cookies of its own."""
    with ExitStack() as stack:
        yield lambda: stack.enter_context(windows.open())


@pytest.fixture
def page(new_page):
    return new_page()


@pytest.fixture(scope="module")
def servers(tmp_path_factory):
    """Starts the app, Voilà or JupyterLab on loopback, and stops them after the module."""
    with Servers(tmp_path_factory.mktemp("servers")) as started:
        yield started
