"""A fit is a Classification, and both monitors are one type."""

import pickle
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fswidgets as fs
from fswidgets.tclust.monitor import consistent
from tests.tclust.tables import simulated


def test_a_fit_describes_its_groups_and_rows():
    fit = fs.fit(simulated(200, gap=2.0, outliers=6), 2, alpha=0.03)
    assert isinstance(fit, fs.Classification)
    assert fit.groups["rows"].tolist() == fit.sizes["rows"].loc[1:].tolist()
    assert fit.outliers.equals(fit.labels.index[fit.labels == -1]) and len(fit.outliers) == 6
    assert_allclose(fit.rows["probability"], fit.posterior.max(axis=1))
    assert "6 trimmed rows" in fit.summary()
    assert pickle.loads(pickle.dumps(fit)).rows.equals(fit.rows)


def test_a_workspace_shows_the_fit_itself():
    fit = fs.fit(simulated(), 2)
    space = fs.Workspace(fit)
    assert space.result is fit
    space.choose(k=3, c=4, alpha=0.02)
    assert isinstance(space.result, fs.Fit)
    assert (space.result.k, space.result.c, space.result.alpha) == (3, 4, 0.02)
    space.close()


def test_a_fit_of_prices_prints_its_scatter_as_a_share():
    table = fs.datasets.simulate_trade(400, prices=[1000], variation=0.1, outliers=0)
    printed = repr(fs.fit(fs.Dataset(table, "value", "weight", model="prices"), 1, alpha=0))
    assert "sigma2" not in printed
    assert float(printed.split("% of the price")[0].split()[-1]) == pytest.approx(10, abs=1.5)


def test_a_grid_holds_about_a_byte_a_row_and_cell():
    data = simulated(20_000, gap=20.0)
    fs.fit(data, 2)
    tracemalloc.start()
    grid = fs.fit_grid(data, k=2)
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 3 * data.n * grid.ic.size
    assert grid[2, 8] is grid[2, 8]


def test_a_monitor_along_c_x_has_all_the_tables():
    trace = fs.monitor_c_x(simulated(), 2, c_x=[4, 1])
    assert isinstance(trace, fs.Monitor)
    assert trace.levels.tolist() == [1, 4] and trace.labels.columns.name == "c_x"
    assert_allclose(trace.sigma2.loc[4], trace[4].sigma2)
    assert trace.best.criteria["MIXMIX"] == pytest.approx(trace.ic["MIXMIX"].min())
    assert trace.suggested_alpha == trace.alpha == 0.05


def test_the_best_fit_along_alpha_is_the_suggested_one():
    assert fs.monitor_alpha(simulated(200, outliers=6), 2, 8).best.alpha == 0.03


def test_labels_are_matched_so_that_most_rows_keep_theirs():
    """Pairing the largest overlap first would keep 40 rows, and the other way keeps 60."""
    fitted = fs.fit(simulated(100), 2)._fitted
    labels = np.repeat([[1, 1, 2], [1, 2, 1]], [40, 30, 30], axis=1)
    fits = [replace(fitted, assigned=fitted.assigned._replace(labels=row)) for row in labels]
    assert_array_equal(consistent(fits)[1].labels, 3 - labels[1])
