import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special

from fswidgets.kernels.elementary import exp_negative, log_positive, uniform
from fswidgets.kernels.tclust import assign, refit, rough
from fswidgets.kernels.tclust.covariates import (
    diagonalise,
    factorise,
    mahalanobis,
    mean_and_covariance,
    tightest_half,
)
from fswidgets.kernels.tclust.layout import GROUPS, SCORE, SHARE, TOTAL
from tests.naive import tclust as naive

randoms = st.integers(0, 10**6).map(np.random.default_rng)


def from_python(inner):
    return numba.njit(lambda *arguments: inner(*arguments))


trim, cross_products, least_squares, restrict, refit_groups = map(
    from_python,
    (assign.trim, refit.cross_products, refit.least_squares, refit.restrict, refit.refit),
)
prepare, score_rows, trim_rows, sum_rows, rough_promise = map(
    from_python,
    (rough.prepare, rough.score_rows, rough.trim_rows, rough.sum_rows, rough.rough_promise),
)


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


def rough_case(rng, n, k, p):
    """Rows with weights, parameters in single precision, and NumPy's log densities (n, k)."""
    rows = np.vstack([rng.normal(size=(p + 1, n)), rng.uniform(0.5, 1.5, n)]).astype(np.float32)
    rows[p, 0] = 100
    theta = np.c_[rng.uniform(0.05, 2, k), rng.dirichlet([3] * k), rng.normal(size=(k, p))]
    terms = np.zeros(theta.shape, np.float32)
    assert prepare(np.ones(p + 1), theta, terms)
    logs = naive.log_densities(rows[:p].T, rows[p], theta[:, 2:], theta[:, 0], theta[:, 1])
    return rows, theta, terms, logs


@given(randoms, st.sampled_from([32, 2080]), st.integers(1, 6), st.sampled_from([1, 2, 3, 6]))
def test_a_rough_pass_matches_numpy(rng, n, k, p):
    rows, theta, terms, logs = rough_case(rng, n, k, p)
    room = np.zeros((GROUPS + 2 * k, n), np.float32)
    score_rows(rows, terms, room)
    posterior = special.softmax(logs, axis=1).T
    assert_allclose(room[SCORE], special.logsumexp(logs, axis=1), rtol=1e-5, atol=1e-5)
    assert_allclose((room[GROUPS : GROUPS + k] / room[TOTAL])[:, 1:], posterior[:, 1:], atol=1e-4)

    kept = rows[-1] * (np.arange(n) > 0)
    room[SHARE] = kept / room[TOTAL]
    moments, sizes = np.zeros((k + 1, p + 1, p + 1)), np.zeros(k)
    sum_rows(rows, room, moments, sizes)
    assert_allclose(sizes, posterior @ kept, atol=1e-5 * n)
    for j in range(k):
        both = np.vstack([rows[:p], rows[p] - theta[j, 2:] @ rows[:p]])
        expected = np.tril(both * posterior[j] * kept @ both.T)
        assert_allclose(moments[j], expected, atol=1e-5 * n)


@given(randoms, st.sampled_from([1e-3, 1.0, 1e9]), st.booleans(), st.sampled_from([64, 2080]))
def test_rough_trimming_matches_numpy(rng, scale, tied, n):
    rows, room = np.zeros((3, n), np.float32), np.ones((GROUPS, n), np.float32)
    rows[-1] = rng.uniform(0.5, 1.5, n) * (rng.random(n) > 0.1)
    room[SCORE] = scale * (rng.integers(-3, 3, n) if tied else rng.normal(size=n))
    amount = float(rng.integers(0, n // 3))
    objective = trim_rows(rows, amount, 100 * rng.normal(size=1), room)
    expected = naive.trim(room[SCORE], rows[-1].astype(float), amount) @ room[SCORE]
    assert room[SHARE].sum() == pytest.approx(rows[-1].sum() - amount, abs=0.01)
    assert objective == pytest.approx(expected, abs=1e-3 + 2e-3 * scale)


@given(randoms, st.integers(1, 4))
def test_rough_promise_matches_numpy(rng, p):
    rows, _, terms, logs = rough_case(rng, 96, 1, p)
    scores = rng.normal(-4, 2, (1, 96)).astype(np.float32)
    expected = rows[-1] @ np.clip(logs[:, 0] - scores[0], 0, 3)
    assert rough_promise(rows, terms, scores) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(("variance", "slope"), [(1e-9, 1.0), (1.0, 1e5), (1.0, np.nan)])
def test_single_precision_declines_a_group_that_is_too_tight(variance, slope):
    theta = np.array([[1, 0.5, 0, 1], [variance, 0.5, 0, slope]])
    assert not prepare(np.ones(3), theta, np.zeros((2, 4), np.float32))


@pytest.mark.parametrize(
    ("spread", "noise", "outcome"),
    [(1, 1, refit.DONE), (1e-3, 1, refit.DOUBTFUL), (1, 1e-3, refit.DOUBTFUL)],
)
def test_rough_sums_are_doubted_where_least_squares_cancels(spread, noise, outcome):
    x, errors = np.random.default_rng(0).normal(size=(2, 50))
    both = np.vstack([np.ones(50), 1 + spread * x, 1 + noise * errors])
    for single, expected in ((True, outcome), (False, refit.DONE)):
        moments, vectors = np.array([both @ both.T] * 2), np.full((3, 3), 50.0)
        found = refit_groups(moments, vectors, np.ones((1, 4)), False, False, 4.0, 1e-18, single)
        assert found == expected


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
