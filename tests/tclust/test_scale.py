"""Threads, large data, progress and cancellation."""

import threading
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fswidgets as fs
from fswidgets.base import work
from fswidgets.tclust import adaptive_search, kernel_model
from tests.tclust.tables import dataset, lines, simulated

CALLS = {
    "fit": lambda data: fs.fit(data, 4),
    "starts": lambda data: fs.fit(data, 3, starts=120, steps=10),
    "thinning": lambda data: fs.fit(data, 2, thinning="bernoulli", effort=0.3),
    "grid": lambda data: fs.fit_grid(data, k=[2, 4], c=[1, 8, 64])[4, 8],
    "monitor": lambda data: fs.monitor_alpha(data, 3)[0.02],
}


@pytest.mark.parametrize("name", CALLS)
def test_threads_change_nothing(name):
    data, fits = simulated(k=3, gap=2.0, outliers=5), []
    for count in (1, 2, 5):
        with work.threads(count):
            fits.append(CALLS[name](data))
    for other in fits[1:]:
        assert_array_equal(other.coef, fits[0].coef)
        assert_array_equal(other.objectives, fits[0].objectives)


def test_threads_change_nothing_in_a_grid_of_many_rows():
    data, tables = simulated(5000, k=3, gap=3.0, outliers=50), []
    for count in (1, 3):
        with work.threads(count):
            tables.append(fs.fit_grid(data, k=[2, 4], c=[1, 8, 64]).ic)
    assert_array_equal(*tables)


def test_pauses_for_cancellation_do_not_change_the_optimum(monkeypatch):
    data = simulated(k=3, gap=3.0, outliers=5)
    whole = [fs.fit(data, 3, **options).loglik for options in ({}, {"starts": 30})]
    monkeypatch.setattr(kernel_model, "_WORK_A_CALL", 50_000)
    assert_allclose([fs.fit(data, 3, **o).loglik for o in ({}, {"starts": 30})], whole)


@pytest.mark.parametrize("options", [{}, {"likelihood": "classification"}, {"c_x": 8}])
def test_a_sample_leads_to_the_optimum_of_all_rows(monkeypatch, options):
    data = simulated(6000, k=3, gap=3.0, outliers=100)
    fit = fs.fit(data, 3, **options)
    monkeypatch.setattr(adaptive_search, "_FIRST", 6000)
    assert fit.loglik > fs.fit(data, 3, **options).loglik - 0.05
    assert fit.objectives.max() == fit.loglik
    assert fit.subsets.to_numpy().max() > 2048


@pytest.mark.parametrize("likelihood", ["mixture", "classification"])
def test_cells_that_share_their_steps_match_single_fits(likelihood):
    rng = np.random.default_rng(0)
    x, group = rng.uniform(0, 10, 6000), rng.integers(0, 2, 6000)
    data, cs = dataset(x, rng.normal(x + 6 * group, 1 + group)), [1, 2, 8, 32]
    grid = fs.fit_grid(data, k=2, c=cs, likelihood=likelihood)
    for c in cs:
        assert grid[2, c].sigma2.max() <= c * grid[2, c].sigma2.min() * (1 + 1e-9)
        assert grid[2, c].loglik > fs.fit(data, 2, c, likelihood=likelihood).loglik - 0.01


def test_a_search_in_single_precision_ends_where_one_in_double_does(monkeypatch):
    data = simulated(k=3, gap=3.0, outliers=5)
    rough = fs.fit(data, 3)
    monkeypatch.setattr(kernel_model, "_LARGEST_SINGLE", 0)
    exact = fs.fit(data, 3)
    assert rough.loglik == pytest.approx(exact.loglik, abs=1e-7)
    assert_allclose(rough.coef, exact.coef, atol=1e-4)


def test_many_rows_take_memory_in_proportion():
    x, y, truth = lines(200_000, k=3, gap=20.0, outliers=2000)
    data = dataset(x, y)
    fs.fit(simulated(), 2)
    tracemalloc.start()
    fit = fs.fit(data, 3, alpha=0.01)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_array_equal(fit.labels, truth)
    assert peak < 300 * data.n


@pytest.mark.parametrize("options", [{"x_trim_level": 0.99}, {"thinning": "probability"}])
def test_rare_options_on_many_rows(options):
    x, y, _ = lines(6000, outliers=60)
    fit = fs.fit(dataset(x, y), 2, effort=0.3, weights=1 + np.arange(6000) % 3, **options)
    assert_allclose(fit.coef, [[0, 1], [10, 1.2]], atol=0.1)


def test_thirty_columns():
    x, y, truth = lines(600, q=30, outliers=12)
    assert_array_equal(fs.fit(dataset(x, y), 2, alpha=0.02).labels, truth)


@pytest.mark.parametrize("name", CALLS)
@pytest.mark.parametrize("first", [2048, 50], ids=["all rows", "a sample"])
def test_progress_runs_to_the_end_and_a_stop_ends_the_work(monkeypatch, name, first):
    monkeypatch.setattr(adaptive_search, "_FIRST", first)
    data, shares, stop = simulated(500, k=3), [], threading.Event()
    with work.supervised(stop, lambda label, share: shares.append(share)):
        CALLS[name](data)
    assert shares == sorted(shares)
    assert shares[0] < shares[-1] == pytest.approx(1)
    with pytest.raises(work.Cancelled), work.supervised(stop, lambda label, share: stop.set()):
        CALLS[name](data)
