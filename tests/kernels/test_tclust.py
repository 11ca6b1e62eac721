import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from fswidgets.kernels.elementary import exp_negative, log_positive, uniform
from fswidgets.kernels.tclust.assign import trim
from fswidgets.kernels.tclust.covariates import (
    diagonalise,
    factorise,
    mahalanobis,
    mean_and_covariance,
    tightest_half,
)
from fswidgets.kernels.tclust.refit import cross_products, least_squares, restrict
from tests.naive import tclust as naive

randoms = st.integers(0, 10**6).map(np.random.default_rng)


def test_exp_and_log_are_accurate():
    xs = -np.r_[0, np.geomspace(1e-9, 1e200, 3000), np.linspace(0, 45, 500)]
    assert_allclose([exp_negative(x) for x in xs], np.exp(xs), rtol=0, atol=1e-11)
    xs = np.geomspace(1, 1000, 2000)
    assert_allclose([log_positive(x) for x in xs], np.log(xs), rtol=0, atol=1e-11)


def test_draws_are_uniform():
    state = np.array([1], dtype=np.uint64)
    counts, _ = np.histogram([uniform(state) for _ in range(10_000)], bins=10, range=(0, 1))
    assert counts.sum() == 10_000
    assert counts.min() > 900


@given(randoms, st.integers(1, 12), st.sampled_from([1.0, 1.5, 8.0, 128.0]), st.booleans())
def test_restriction_has_the_highest_likelihood(rng, k, c, one_exact):
    values, sizes = np.exp(3 * rng.normal(size=k)), rng.uniform(3, 100, k)
    values[1:2] *= not one_exact
    expected = naive.restrict(values.copy(), sizes, c)
    restrict(values, sizes, c, 1e-300)
    assert_allclose(values, expected, rtol=1e-5)


def test_variances_of_exact_lines_stop_at_the_floor():
    values = np.zeros(3)
    restrict(values, np.ones(3), 8.0, 1e-18)
    assert values.tolist() == [1e-18] * 3


@given(randoms, st.sampled_from([1e-3, 1.0, 1e150]), st.booleans(), st.booleans())
def test_trimming_takes_its_weight_from_the_lowest(rng, scale, tied, weighted):
    n = rng.integers(5, 200)
    scores = scale * (rng.integers(-3, 3, n) if tied else rng.normal(size=n))
    weights = rng.uniform(0.5, 1.5, n) * (rng.random(n) > 0.1) if weighted else np.ones(n)
    amount, kept = float(rng.integers(0, n // 3 + 1)), np.empty(n)
    trim(scores, weights, amount, 100 * rng.normal(), kept)
    assert_allclose(kept, naive.trim(scores, weights, amount), atol=1e-9)


@pytest.mark.parametrize("p", [1, 2, 7])
def test_least_squares_over_several_blocks(p):
    rng = np.random.default_rng(p)
    columns, residuals = rng.normal(size=(p, 150)), rng.normal(size=(2, 150))
    odds, kept = rng.random((2, 150)), 1.0 * (rng.random(150) > 0.1)
    moments, sizes, shift = np.zeros((2, p + 1, p + 1)), np.zeros(2), np.zeros(p)
    cross_products(columns, residuals, odds, odds.sum(0), kept, np.zeros((2, 64)), moments, sizes)
    for j, w in enumerate(odds / odds.sum(0) * kept):
        expected, rss, *_ = np.linalg.lstsq((columns * np.sqrt(w)).T, residuals[j] * np.sqrt(w))
        assert least_squares(moments[j], shift) == pytest.approx(rss[0])
        assert_allclose(shift, expected)
        assert sizes[j] == pytest.approx(w.sum())


def test_a_singular_system_leaves_the_free_coefficient_alone():
    rows = np.array([[1.0, 2, 3], [1, 2, 5]])
    shift = np.zeros(2)
    assert least_squares(rows.T @ rows, shift) == pytest.approx(2)
    assert_allclose(shift, [4, 0])


@given(randoms, st.integers(1, 6))
def test_scatter_matches_numpy(rng, q):
    x = rng.normal(size=(q, q)) @ rng.normal(size=(q, 40)) + 5
    weights, ellipse, distances = rng.random(40), np.zeros((q + 1, q)), np.zeros(40)
    mean_and_covariance(x, weights, ellipse)
    covariance = np.atleast_2d(np.cov(x, aweights=weights, ddof=0))
    assert_allclose(ellipse[:q], covariance)

    matrix, axes = ellipse.copy(), np.zeros((q, q))
    diagonalise(matrix, axes)
    assert_allclose(axes.T * np.diag(matrix) @ axes, covariance, atol=1e-12)
    assert_allclose(axes @ axes.T, np.eye(q), atol=1e-12)

    assert factorise(ellipse) == pytest.approx((q, np.linalg.slogdet(covariance)[1]))
    mahalanobis(x, ellipse, np.zeros(x.shape), distances)
    centred = x - np.average(x, axis=1, weights=weights)[:, None]
    assert_allclose(distances, np.sum(centred * np.linalg.solve(covariance, centred), 0), rtol=1e-6)


@given(randoms, st.integers(5, 60))
def test_tightest_half_survives_wild_values(rng, m):
    values, h = np.sort(np.r_[-1e30, rng.normal(size=m - 2), 1e30]), m // 2 + 1
    best = min((values[i : i + h] for i in range(m - h + 1)), key=np.var)
    found = tightest_half(values, h, np.zeros(m), np.zeros(m))
    assert found == pytest.approx((best.mean(), best.var()))
