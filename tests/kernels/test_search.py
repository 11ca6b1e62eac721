import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fswidgets.forward.engine import Engine
from fswidgets.kernels.search.advance import SPREAD, VALUE
from fswidgets.kernels.search.subset import LARGEST, TILE, mth_smallest, whiten
from fswidgets.kernels.search.summits import mark_summits
from tests.forward.samples import points, regression
from tests.naive import search as naive

seeds = st.integers(0, 10_000)


@given(seeds, st.integers(1, 3000), st.sampled_from(["smooth", "tied", "wild"]), st.data())
def test_selection_equals_sorting_from_any_guess(seed, n, kind, data):
    normal = np.random.default_rng(seed).normal(size=n)
    squares = {"smooth": normal**2, "tied": normal.round() ** 2, "wild": np.exp(150 * normal)}[kind]
    keys = squares.view(np.int64) & ~(2**20 - 1) | np.arange(n)
    m, guess = data.draw(st.integers(1, n)), data.draw(st.integers(0, LARGEST - 2))
    assert mth_smallest(keys, m, guess) == np.sort(keys)[m - 1]


@given(seeds, st.integers(1, 6))
def test_whitening_inverts_the_cross_products(seed, p):
    x = np.random.default_rng(seed).normal(size=(20, p))
    root = np.zeros((p, p))
    assert not whiten(np.tril(x.T @ x), root, True)
    np.testing.assert_allclose(root.T @ root, np.linalg.inv(x.T @ x), atol=1e-12)
    x[:, -1] = x[:, :-1].sum(axis=1)
    assert whiten(np.tril(x.T @ x), root, True)


@given(seeds, st.sampled_from([30, 101, TILE + 9]), st.integers(1, 4), st.booleans())
def test_regression_steps_equal_plain_numpy(seed, n, q, intercept):
    generator = np.random.default_rng(seed)
    x, y = generator.normal(size=(n, q)), generator.standard_t(3, n)
    engine = Engine.build(regression(x, y, intercept=intercept))
    start = generator.choice(n, engine.p + 1, replace=False)
    plain = list(naive.regression(np.c_[np.ones((n, int(intercept))), x], y, start))
    records, _ = engine.run(range(len(start), n), engine.blank(1), start[None])
    np.testing.assert_allclose(records[0, VALUE], [step[2] for step in plain], rtol=1e-6)


def test_a_far_row_of_high_leverage_can_be_the_nearest_in_any_tile():
    generator = np.random.default_rng(0)
    x, y = generator.normal(size=(2, 4 * TILE))
    x[-1], y[-1] = 1e4, 300.0
    engine, start = Engine.build(regression(x, y)), np.arange(40)
    plain = next(iter(naive.regression(np.c_[np.ones(len(x)), x], y, start)))[2]
    values = [engine.only(np.arange(n)).fit(start)[1][VALUE] for n in (len(x) - 1, len(x))]
    assert values[1] == pytest.approx(plain, rel=1e-6)
    # The same row, moved to where only its leverage makes it the nearest.
    line = np.polynomial.Polynomial.fit(x[:40], y[:40], 1)
    y[-1] = line(x[-1]) + 100 * values[0]
    assert Engine.build(regression(x, y)).fit(start)[1][VALUE] < values[0] / 2


@given(seeds, st.sampled_from([30, 101]), st.integers(1, 4))
def test_multivariate_steps_equal_plain_numpy(seed, n, v):
    generator = np.random.default_rng(seed)
    values = generator.standard_t(5, (n, v))
    engine, start = Engine.build(points(values)), generator.choice(n, v + 2, replace=False)
    records, _ = engine.run(range(v + 2, n), engine.blank(1), start[None])
    plain = [step[2] for step in naive.multivariate(values, start)]
    np.testing.assert_allclose(records[0, VALUE], plain, rtol=1e-6)


def test_a_singular_subset_is_undefined_and_keeps_its_line():
    x = np.r_[np.full(5, 3.0), np.arange(20.0)]
    engine = Engine.build(regression(x, 2 * x + np.sin(np.arange(25))))
    latest = np.array([[[0.0, 0.7]]])
    records, _ = engine.run([5], latest, np.arange(5)[None])
    assert np.isnan(records[0, [VALUE, SPREAD], 0]).all()
    assert latest[0, 0, 1] == 0.7


@pytest.mark.parametrize(
    ("heights", "expected"),
    [
        ([0, 1.5, 3, 1, 0, 0, 0, 4, 0], [2, 7]),
        ([0, 1.5, 1.8, 0, 0, 0], []),
        ([0, 3, 0, 4, 0, 0, 0], [3]),
        ([0, 9, 4, 3, 3, 5, 3, 7, 3], [1, 7]),
        ([np.nan, np.inf, 8, 5, 3, 2], [1]),
    ],
)
def test_summits(heights, expected):
    marked = np.zeros((1, len(heights)), bool)
    mark_summits(np.array([heights], float), np.full(len(heights), 2.0), marked)
    assert np.flatnonzero(marked).tolist() == expected
