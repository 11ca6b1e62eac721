import gc
import os
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings

import fswidgets as fs
from fswidgets.io import published as sets

OFFLINE = "the published data cannot be downloaded offline; set FSWIDGETS_DATA to a copy"
NO_CLASSIC = "the textbook tables are read from the folder classic in FSWIDGETS_DATA"

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def published_folder():
    """The folder of published data: the one in FSWIDGETS_DATA, or else the cache of downloads."""
    if folder := os.environ.get("FSWIDGETS_DATA"):
        return os.path.expanduser(folder)
    try:
        for name in sets.SETS:
            fs.datasets.load(name)
    except sets.Offline:
        pytest.skip(OFFLINE)
    return str(sets._cache())


@pytest.fixture(scope="session")
def published(published_folder):
    """`published("pinus")` is that table."""
    return fs.datasets.load


@pytest.fixture(scope="session")
def classic(published_folder):
    """`classic("penguins")` is that textbook table. These are never downloaded."""
    folder = Path(published_folder, "classic")
    if not folder.is_dir():
        pytest.skip(NO_CLASSIC)
    return lambda name: pd.read_csv(folder / f"{name}.csv")


def pytest_collection_finish():
    gc.freeze()  # or every full collection goes through all the libraries and tests


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """In CI a skipped test is a failure, unless it needs tables that cannot be downloaded."""
    report = yield
    if report.skipped and os.environ.get("CI") and NO_CLASSIC not in str(report.longrepr):
        report.outcome = "failed"
        report.longrepr = f"skipped in CI: {report.longrepr}"
    return report


def pytest_terminal_summary(terminalreporter):
    skipped = terminalreporter.stats.get("skipped", [])
    if count := sum(OFFLINE in str(report.longrepr) for report in skipped):
        terminalreporter.write_line(f"{count} skipped: {OFFLINE}.", yellow=True)
