import os

import pytest
from hypothesis import HealthCheck, settings

import fswidgets as fs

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
    """The folder of published data. Tests never download it."""
    folder = os.environ.get("FSWIDGETS_DATA")
    if not folder or not os.path.isdir(folder):
        pytest.skip("set FSWIDGETS_DATA to the folder of published data")
    return folder


@pytest.fixture(scope="session")
def published(published_folder):
    """`published("pinus")` is that table."""
    return fs.datasets.load


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """In CI a skipped test is a failure."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"skipped in CI: {report.longrepr}"
    return report
