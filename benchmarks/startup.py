"""How long a person waits for the import, the app and the first run."""

import os
import subprocess
import sys
import tempfile
import time

import numpy as np
from playwright.sync_api import sync_playwright

from benchmarks.measure import Row, seconds, timed
from tests.browser.screen import launch
from tests.browser.servers import Servers

_IMPORT = "import fswidgets as fs; fs.Dataset, fs.fit, fs.analyze, fs.forward_search"
# All that the Explorer computes when it opens.
_FIRST_RUN = """
import fswidgets as fs
table = fs.datasets.simulate_trade()
data = fs.Dataset(table, "value", "weight", intercept=False, spread="proportional")
fs.analyze(data).summary(), fs.fit_grid(data), fs.monitor_alpha(data, 3)
fs.random_starts(data).peaks
"""


def python(code, **settings):
    command = [sys.executable, "-c", code]
    subprocess.run(command, env=os.environ | settings, check=True, capture_output=True)


def first_scatter(browser):
    with tempfile.TemporaryDirectory() as folder, Servers(folder) as servers:
        page = browser.new_page()
        start = time.perf_counter()
        page.goto(servers.app("--example"))
        page.locator(".fsw-scatter .dot").first.wait_for(timeout=120_000)
        taken = time.perf_counter() - start
        page.close()
    return taken


def rows():
    taken = timed(lambda: python("import fswidgets"), 5)
    yield Row("Python's start and `import fswidgets`", "1.5 s", seconds(taken), taken <= 1.5)
    taken = timed(lambda: python(_IMPORT), 5)
    yield Row("the same, and loading the numerical modules", "1.5 s", seconds(taken), taken <= 1.5)
    with tempfile.TemporaryDirectory() as cache:
        taken = timed(lambda: python(_FIRST_RUN, NUMBA_CACHE_DIR=cache), 1, warm=False)
    yield Row(
        "first run ever: answer, grid, monitor, searches", "30 s", seconds(taken), taken <= 30
    )
    python(_FIRST_RUN)
    with sync_playwright() as playwright:
        browser = launch(playwright)
        taken = float(np.median([first_scatter(browser) for _ in range(3)]))
    yield Row("`fswidgets app` to the first scatter", "8 s", seconds(taken), taken <= 8)
