"""How long a person waits for the import, the app and the first run.

`python -m benchmarks.startup` times only `make app` in a fresh clone of the last commit.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from benchmarks.measure import Row, seconds, timed
from tests.browser.screen import Figure, eventually, launch
from tests.browser.servers import ROOT, Servers

_IMPORT = "import fswidgets as fs; fs.Dataset, fs.fit, fs.analyze, fs.forward_search"
# All that the Explorer computes when it opens.
_FIRST_RUN = """
import fswidgets as fs
table = fs.datasets.simulate_trade()
data = fs.Dataset(table, "value", "weight", model="prices")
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


def fresh_clone(browser):
    """From `make app` to coloured groups, with nothing downloaded or compiled before."""
    with tempfile.TemporaryDirectory() as folder, Servers(folder) as servers:
        clone = Path(folder, "clone")
        subprocess.run(["git", "clone", "--quiet", ROOT, clone], check=True)
        caches = {f"{tool}_CACHE_DIR": str(Path(folder, tool)) for tool in ("UV", "PIP", "NUMBA")}
        page = browser.new_page()
        start = time.time()
        link = servers.make("app", cwd=clone, **caches)
        linked = time.time() - start
        page.goto(link)
        eventually(Figure(page, "scatter").sizes, lambda drawn: {1, 2, 3} <= set(drawn))
        taken = time.time() - start
        installed = (clone / ".venv" / "installed").stat().st_mtime - start
        page.close()
    result = f"{seconds(taken)} (installed at {installed:.0f} s, link at {linked:.0f} s)"
    return Row("`make app` in a fresh clone to the groups", "60 s", result, taken <= 60)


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
    python("from fswidgets.app.server.processes import compile_all; compile_all()")
    with sync_playwright() as playwright:
        browser = launch(playwright)
        taken = float(np.median([first_scatter(browser) for _ in range(3)]))
        fresh = fresh_clone(browser)
    yield Row("`fswidgets app` to the first scatter", "8 s", seconds(taken), taken <= 8)
    yield fresh


if __name__ == "__main__":
    with sync_playwright() as playwright:
        row = fresh_clone(launch(playwright))
    print(f"{row.work}: {row.measured}; the target is {row.target}.")
