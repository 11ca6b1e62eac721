import pytest

import fswidgets as fs
from tests.batch.trade import MODEL


@pytest.fixture(scope="session")
def month():
    """24 small products, two of them with an under-priced group."""
    return fs.datasets.simulate_products(24, 60, planted=2, unevenness=0.3)


@pytest.fixture(scope="session")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("results")


@pytest.fixture(scope="session")
def batch(month, folder):
    """The answers for `month`, on threads. They are written to `folder`."""
    return fs.analyze_each(month, "product", **MODEL, out=folder)


@pytest.fixture
def analysed(monkeypatch):
    """The number of rows of each product that is analysed from now on."""
    from fswidgets.batch import analysis

    sizes, facts = [], analysis._facts

    def counting(answer, values, *more):
        sizes.append(len(values))
        return facts(answer, values, *more)

    monkeypatch.setattr(analysis, "_facts", counting)
    return sizes
