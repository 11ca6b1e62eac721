import pickle
import threading
import tracemalloc
from dataclasses import FrozenInstanceError

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fswidgets as fs
from fswidgets.base.work import Cancelled, supervised
from fswidgets.model.dataset import only
from tests.forward.samples import lines, points, regression
from tests.naive import search as naive


def test_pinus_trajectory_is_fsdas(published):
    data = fs.Dataset(published("pinus"), y="height", x="diameter")
    trajectory = fs.forward_search(data, start=[0, 100, 200]).trajectory
    expected = [0.03066867, 0.31266699, 1.2355958, 1.17931707]
    np.testing.assert_allclose(trajectory.loc[3:6], expected, atol=1e-7)
    assert list(trajectory.index) == list(range(3, 362))


@pytest.mark.parametrize("order", ["residual", "price"])
@pytest.mark.parametrize("step", [None, 7])
def test_all_that_is_monitored_equals_plain_numpy(order, step):
    data, _ = lines([50, 30])
    x, y = np.c_[np.ones(80), data.table.x0], data.table.y.to_numpy()
    search = fs.forward_search(data, start=[3, 40, 60], order=order, step=step)
    weights, steps = x[:, 1] ** -2 if order == "price" else 1, list(search.trajectory.index)
    inside, residuals, joined = (
        search.internal.membership(np.arange(80), steps),
        search.residuals(),
        {},
    )
    plain = list(naive.regression(x, y, [3, 40, 60], weights, steps))
    for t, (m, subset, value, beta, s2) in enumerate(plain):
        assert list(search.subset(m)) == sorted(subset) == list(np.flatnonzero(inside[:, t]))
        r2 = 1 - s2 * (m - 2) / (m * y[subset].var())
        found = search.trajectory[m], search.s2[m], search.r2[m], *search.coef.loc[m]
        np.testing.assert_allclose(found, [value, s2, r2, *beta], rtol=1e-7)
        scaled = (y - x @ beta) / np.sqrt(search.s2[80])
        np.testing.assert_allclose(residuals[m], scaled, atol=1e-8)
        joined = {row: joined.get(row, m) for row in subset}
    assert list(search.joined) == [joined.get(row, 80) for row in range(80)]
    np.testing.assert_allclose(search.coef.loc[80], np.linalg.lstsq(x, y)[0])


def test_multivariate_monitoring_equals_plain_numpy():
    values = np.random.default_rng(0).normal(size=(60, 3)) * [1, 50, 0.01] + [5, -900, 0]
    search = fs.forward_search(points(values), start=range(5))
    for m, subset, value, mean, covariance in naive.multivariate(values, np.arange(5)):
        assert list(search.subset(m)) == sorted(subset)
        size = np.linalg.det(covariance) ** (1 / 3)
        nearest = search.residuals(steps=[m])[m].drop(subset).min()
        found = search.trajectory[m], search.s2[m], nearest, *search.coef.loc[m]
        scaled = value * np.sqrt(size / search.s2[60])
        np.testing.assert_allclose(found, [value, size, scaled, *mean], rtol=1e-7)
    with pytest.raises(fs.InputError, match="R²"):
        _ = search.r2


def test_proportional_spread_searches_the_divided_rows():
    generator = np.random.default_rng(0)
    x = generator.lognormal(size=70)
    y = x * generator.normal(10, 1, 70)
    data = regression(x, y, intercept=False, spread="proportional")
    plain = [step[2] for step in naive.regression(np.ones((70, 1)), y / x, [4])]
    for order in ("residual", "price"):
        search = fs.forward_search(data, start=[4], order=order)
        np.testing.assert_allclose(search.trajectory, plain, rtol=1e-7)
        assert search.outliers.empty


def test_the_order_of_price_tests_nothing_and_says_so():
    x = np.arange(40.0)
    search = fs.forward_search(regression(x, 3 * x + np.cos(x), intercept=False), order="price")
    assert "do not apply" in repr(search)
    assert search.joined[0] == 40  # no quantity, so no price
    with pytest.raises(fs.InputError, match="model='prices'"):
        _ = search.outliers


@given(st.integers(0, 999), st.sampled_from([1e-9, -0.3, 1e9]), st.sampled_from([1e-7, -7.0, 1e12]))
def test_units_do_not_matter(seed, x_unit, y_unit):
    table = lines([50, 6], seed=seed)[0].table.round(1)
    one = fs.forward_search(regression(table.x0, table.y))
    other = regression((table.x0 + 50) * x_unit, (table.y - 1000) * y_unit)
    # In a few of a thousand such tables, the robust start differs with the units.
    again = fs.forward_search(other, start=one.start)
    np.testing.assert_allclose(one.trajectory, again.trajectory, rtol=1e-6)
    assert one.outliers.equals(fs.forward_search(other).outliers)


def test_rows_are_named_by_label_and_keep_their_place():
    table = lines([40, 3])[0].table.rename(index="row {}".format)
    table.loc["row 5", "y"] = np.nan
    data = fs.Dataset(table, y="y", x="x0")
    search = fs.forward_search(data, start=["row 7", "row 9", "row 20"])
    assert list(search.start) == list(search.subset(3)) == ["row 7", "row 9", "row 20"]
    assert list(search.outliers) == ["row 40", "row 41", "row 42"]
    assert search.joined.index.equals(table.index)
    assert search.joined["row 5"] is pd.NA
    pd.testing.assert_frame_equal(search.residuals(["row 8"]), search.residuals().loc[["row 8"]])
    with pytest.raises(fs.InputError, match="set aside"):
        fs.forward_search(data, start=["row 5", "row 6"])


def test_any_size_between_coarse_steps_has_its_subset_and_line():
    data, _ = lines([200])
    search = fs.forward_search(data, step=50)
    rows = data.table.loc[search.subset(120)]
    assert len(rows) == 120
    np.testing.assert_allclose(search.internal.coef_at(120), np.polyfit(rows.x0, rows.y, 1)[::-1])
    assert list(np.flatnonzero(search.internal.membership(np.arange(200), [120]))) == list(
        rows.index
    )


def test_a_large_search_takes_few_steps_and_little_memory_and_finds_the_exact_rows():
    fs.forward_search(lines([20])[0])
    data, truth = lines([98_763, 1237], gap=14)
    tracemalloc.start()
    search = fs.forward_search(data)
    outliers = search.outliers
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert list(outliers) == list(np.flatnonzero(truth == 2))
    assert len(search.trajectory) < 1000
    assert peak < 300 * data.n
    with pytest.raises(fs.InputError, match="rows= or steps="):
        search.residuals()


def test_progress_is_reported_and_a_stop_ends_the_search():
    stop, shares = threading.Event(), []

    def listen(label, share):
        shares.append(share)
        stop.set()

    with supervised(stop, listen), pytest.raises(Cancelled):
        fs.forward_search(lines([20_000])[0], start=[0, 1], step=1)
    assert len(shares) == 1
    assert 0 < shares[0] < 0.1


def test_the_result_is_frozen_pickles_and_prints():
    search = fs.forward_search(lines([40, 2])[0])
    edited = search.trajectory
    edited[:] = 0
    assert pickle.loads(pickle.dumps(search)).trajectory.min() > 0
    assert "2 outliers" in repr(search)
    assert "<table" in search._repr_html_()
    with pytest.raises(FrozenInstanceError):
        search.order = "price"


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda data: fs.forward_search(data.table), "Dataset"),
        (lambda data: fs.forward_search(data, start=[1, 1]), "start names 1 row"),
        (lambda data: fs.forward_search(data, start=range(30)), "start names 30"),
        (lambda data: fs.forward_search(data, start=[1, 99]), "no row 99"),
        (lambda data: fs.forward_search(data, order="cost"), "order"),
        (lambda data: fs.forward_search(points(data.table), order="price"), "needs a y"),
        (lambda data: fs.forward_search(data, step=0), "step"),
        (lambda data: fs.forward_search(data, seed=-1), "seed"),
        (lambda data: fs.forward_search(data).subset(31), "from 2 to 30"),
        (lambda data: fs.forward_search(data).residuals(steps=[1]), "steps"),
        (lambda data: fs.forward_search(only(data, np.arange(30) < 3)), "Too few rows"),
    ],
)
def test_mistakes(call, named):
    with pytest.raises(fs.InputError, match=named):
        call(lines([30])[0])
