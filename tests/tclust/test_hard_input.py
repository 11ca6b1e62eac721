import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import fswidgets as fs
from tests.tclust.tables import dataset, lines

LIKELIHOODS = pytest.mark.parametrize("likelihood", ["mixture", "classification"])
RARE = [
    {"common_slope": True},
    {"x_trim": 0.05},
    {"x_trim_level": 0.95},
    {"c_x": 8},
    {"thinning": "probability"},
    {"thinning": "bernoulli"},
    {"thinning": "tandem"},
]
GROUP = np.arange(150) % 3
PRICES = np.array([2.0, 5.0, 9.0])
QUANTITY = np.random.default_rng(0).uniform(1, 100, 150)


@LIKELIHOODS
@pytest.mark.parametrize("x", [QUANTITY, np.arange(150) % 4 + 1.0], ids=["distinct", "repeated"])
@pytest.mark.parametrize("model", [{}, {"intercept": False, "spread": "proportional"}])
def test_exact_prices(likelihood, x, model):
    y = PRICES[GROUP] * x
    y[7] *= 1.0001
    fit = fs.fit(dataset(x, y, **model), 3, trim_count=1, likelihood=likelihood)
    assert_allclose(fit.coef["x0"], PRICES)
    assert_array_equal(fit.labels, np.where(np.arange(150) == 7, -1, GROUP + 1))
    assert np.isfinite(fit.criteria).all()


@LIKELIHOODS
def test_many_zero_responses_are_a_group(likelihood):
    x, y, _ = lines(k=1)
    y[:90] = 0
    fit = fs.fit(dataset(x + 5, np.where(y, y + 5, 0)), 2, 128, 0, likelihood=likelihood)
    assert_array_equal(fit.labels, np.repeat([1, 2], [90, 60]))


def test_a_constant_response_is_one_flat_line():
    data = dataset(QUANTITY, np.full(150, 3.0))
    assert_allclose(fs.fit(data, 1).coef, [[3, 0]], atol=1e-12)
    with pytest.raises(fs.InputError, match="do not support k = 2"):
        fs.fit(data, 2)


@pytest.mark.parametrize("n", [300, 20_000])
def test_a_tight_group_of_three_percent_is_found(n):
    rng = np.random.default_rng(1)
    x, small = rng.uniform(20, 100, n), np.arange(n) < 0.03 * n
    y = np.where(small, rng.normal(2 * x, 0.01), rng.normal(5 * x, 5))
    assert_array_equal(fs.fit(dataset(x, y), 2, 128, 0).labels == 1, small)


@given(
    st.integers(0, 100),
    st.sampled_from([1e-9, 0.37, 1e9]),
    st.sampled_from([1e-9, 1234.5, 1e9]),
    st.sampled_from([{}, {"likelihood": "classification"}, *RARE]),
)
def test_units_change_no_label(seed, x_unit, y_unit, options):
    x, y, _ = lines(90, gap=3.0, outliers=3, seed=seed)
    fit = fs.fit(dataset(x, y), 2, **options)
    other = fs.fit(dataset(x * x_unit, y * y_unit), 2, **options)
    assert_array_equal(other.labels, fit.labels)
    assert_allclose(other.sigma2, fit.sigma2 * y_unit**2, rtol=1e-3)


@pytest.mark.parametrize("unit", [1e-9, 0.37, 1e9])
def test_rounding_does_not_choose_which_exact_rows_are_trimmed(unit):
    y = PRICES[GROUP] * QUANTITY
    fits = [fs.fit(dataset(QUANTITY, y * u), 3, alpha=0.1) for u in (1, unit)]
    assert_array_equal(fits[0].labels, fits[1].labels)


def test_time_stamps_as_x():
    x, y, truth = lines(k=3, outliers=7)
    fit = fs.fit(dataset(1.7e9 + x, 1e9 + y), 3)
    assert_array_equal(fit.labels, truth)
    assert_allclose(fit.coef["x0"], fs.fit(dataset(x, y), 3).coef["x0"], rtol=1e-6)


@pytest.mark.parametrize("options", [{}, *RARE], ids=lambda options: "".join(map(str, options)))
def test_wild_values_are_left_out(options):
    x, y, _ = lines(300)
    x[0], y[1], y[2] = 1e140, -1e140, 1e12
    fit = fs.fit(dataset(x, y), 2, alpha=0.1, **options)
    assert (fit.labels[:3] <= 0).all()
    assert_allclose(fit.coef["x0"], [1, 1.2], atol=0.15)
    assert np.isfinite(fit.posterior).all(axis=None)
    assert np.isfinite(fit.loglik)


@pytest.mark.parametrize("options", RARE[1:], ids=lambda options: "".join(map(str, options)))
def test_rare_options_on_repeated_exact_rows(options):
    x = np.arange(150) % 7 + 1.0
    assert_allclose(fs.fit(dataset(x, PRICES[GROUP] * x), 3, **options).coef["x0"], PRICES)


def test_a_cell_without_a_fit_leaves_the_rest_standing():
    data = dataset(QUANTITY, PRICES[GROUP] * QUANTITY, intercept=False)
    grid = fs.fit_grid(data, k=[2, 3, 4, 60], c=[1, 8], criterion="CLACLA")
    assert grid.ic.isna().sum(axis=1).to_dict() == {2: 0, 3: 0, 4: 2, 60: 2}
    assert grid.best.k == 3
    assert "Too few rows" in grid.failures[60, 8]
    with pytest.raises(fs.InputError, match="do not support k = 4"):
        grid[4, 8]
