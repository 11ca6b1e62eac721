"""EM for lines over a background: against SciPy, and the criterion by its consequences."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from fswidgets.kernels.noise.em import improve
from fswidgets.kernels.noise.shapes import FLAT, HEAVY, LEFT, NORMAL, RIGHT, log_densities
from tests.naive import noise as naive

SHAPES = {"normal": NORMAL, "heavy": HEAVY, "right": RIGHT, "left": LEFT, "flat": FLAT}
each_shape = pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
DRAWS = {
    NORMAL: lambda rng, n: rng.normal(size=n),
    HEAVY: lambda rng, n: rng.standard_t(4, n),
    RIGHT: lambda rng, n: rng.exponential(size=n) - 1,
    LEFT: lambda rng, n: 1 - rng.exponential(size=n),
    FLAT: lambda rng, n: rng.uniform(-1.7, 1.7, n),
}


def problem(seed, p, components, *, noise=0.3, n=120, shape=NORMAL, located=False):
    """Lines with five outliers, uneven rounding and weights, and a start near the truth.

    Returns the kernel's `columns`, `x` and `rows`, then the start and the true lines.
    """
    rng, group = np.random.default_rng(seed), np.arange(n) % components
    columns = np.vstack([np.ones(n), rng.normal(size=(p - 1, n)) + located * group])
    lines = rng.normal(size=(components, p))
    lines[:, 0] = 3 * np.arange(components)
    response = np.sum(lines[group] * columns.T, axis=1) + noise * DRAWS[shape](rng, n)
    response[:5] += 30
    weight = rng.uniform(0.5, 2, n)
    rows = np.array(
        [response, rng.uniform(1e-8, 1e-6, n), weight / weight.mean(), np.full(n, 0.01)]
    )
    x = columns[1:] if located else columns[:0]
    start = [
        lines + 0.05 * rng.normal(size=lines.shape),
        np.tile([0.25, 0.9 / components], (components, 1)),
        np.tile(np.arange(components)[:, None], len(x)),
        rng.uniform(0.5, 2, (components, len(x))),
    ]
    return (columns, x, rows), np.hstack(start), lines


def run(data, model, shape=NORMAL, steps=0, tolerance=0.0):
    """The model after EM, and its criterion."""
    models = model[None].copy()
    value = improve(*data, models, shape, steps, tolerance)[0]
    return models[0], value


def density(shape, z):
    return np.exp(log_densities(shape, z[None])[0])


@each_shape
def test_each_shape_is_scipys(shape):
    z = np.linspace(-12, 12, 2401)
    np.testing.assert_allclose(density(shape, z), naive.DENSITIES[shape](z), rtol=1e-8, atol=1e-200)


@each_shape
def test_each_shape_is_a_density_with_mean_0_and_a_spread_of_1(shape):
    z = np.linspace(-300, 300, 120_001)
    mass = density(shape, z) * (z[1] - z[0])
    assert mass.sum() == pytest.approx(1, abs=1e-7)
    assert mass @ z == pytest.approx(0, abs=1e-7)
    if shape == HEAVY:
        assert mass[z < stats.norm.ppf(0.75)].sum() == pytest.approx(0.75, abs=0.002)
    else:
        assert mass @ z**2 == pytest.approx(1)


@each_shape
def test_a_wild_residual_has_a_finite_log_density(shape):
    values = log_densities(shape, np.array([[-1e300, -1e20, 1e20, 1e300]]))
    assert np.isfinite(values).all()
    assert (values < -100).all()


@pytest.mark.parametrize("located", [False, True])
@given(st.integers(0, 1000), st.integers(1, 4), st.integers(1, 3), st.integers(1, 5))
def test_em_matches_numpy(located, seed, p, components, steps):
    data, model, _ = problem(seed, p, components, located=located)
    found, _ = run(data, model, steps=steps)
    for _ in range(steps):
        model = naive.step(*data, model)
    np.testing.assert_allclose(found, model, rtol=1e-4, atol=1e-5)


@each_shape
@pytest.mark.parametrize("components", [1, 2])
def test_em_ends_at_the_maximum_that_scipy_finds(shape, components):
    """Of the likelihood times the prior on the background. Normal variances are unbiased."""
    n, p = 300, 2
    data, start, _ = problem(3, p, components, n=n, shape=shape)

    def model_of(free):
        free = free.reshape(components, -1)
        odds = np.exp(free[:, p + 1])
        return np.c_[free[:, :p], np.exp(free[:, p]), odds / (1 + odds.sum())]

    def loss(free):
        model = model_of(free)
        prior = naive.GOOD_ROWS * np.log(model[:, p + 1].sum())
        return -naive.log_likelihood(*data, model, shape) - prior

    free = np.c_[start[:, :p], np.log(start[:, p:] / [1, 0.1])].ravel()
    best = model_of(optimize.minimize(loss, free, method="L-BFGS-B", tol=1e-13).x)
    if shape == NORMAL:
        best[:, p] /= 1 - p / (n * best[:, p + 1])
    found, _ = run(data, start, shape, 500)
    np.testing.assert_allclose(found[:, :p], best[:, :p], atol=1e-3)
    np.testing.assert_allclose(found[:, p:], best[:, p:], rtol=3e-3)


@pytest.mark.parametrize("truth", SHAPES.values(), ids=SHAPES)
def test_the_criterion_prefers_the_shape_of_the_noise(truth):
    data, model, _ = problem(0, 2, 1, n=3000, shape=truth)
    assert min(SHAPES.values(), key=lambda shape: run(data, model, shape, 60)[1]) == truth


def test_places_in_x_are_found_and_pay_only_where_groups_have_them():
    (columns, x, rows), model, _ = problem(0, 2, 3, n=900, located=True)
    found, placed = run((columns, x, rows), model, steps=50)
    np.testing.assert_allclose(found[:, 4:], [[0, 1], [1, 1], [2, 1]], atol=0.25)
    assert placed < run((columns, x[:0], rows), model[:, :4], steps=50)[1] - 100

    (columns, x, rows), plain, _ = problem(0, 2, 3, n=900)
    placed = run((columns, columns[1:], rows), np.c_[plain, model[:, 4:]], steps=50)[1]
    assert placed > run((columns, x, rows), plain, steps=50)[1]


@each_shape
@pytest.mark.parametrize("located", [False, True])
def test_models_of_equal_complexity_differ_by_their_likelihoods(shape, located):
    """The same variances, and groups so far apart that each keeps its rows in both models."""
    data, one, _ = problem(1, 2, 2, noise=0.2, located=located)
    rows = data[2]
    rows[0] += 100 * (np.arange(120) % 2)
    rows[3], one[1, 0] = 1e-6, one[1, 0] + 100
    other = one.copy()
    other[:, 0] += 0.15
    other[:, 3] *= [1.5, 0.5]
    other[:, 4:] += 0.3
    one_value, other_value = (run(data, model, shape)[1] for model in (one, other))
    gain = naive.log_likelihood(*data, one, shape) - naive.log_likelihood(*data, other, shape)
    assert gain > 5
    assert other_value - one_value == pytest.approx(2 * gain, abs=0.01)


@each_shape
@pytest.mark.parametrize("unit", [1e-6, 1e5])
def test_units_change_no_fit_and_shift_every_criterion_alike(shape, unit):
    (columns, x, rows), model, _ = problem(2, 2, 2, shape=shape, located=True)
    x_unit, scale = 37.0, np.array([unit, unit / 37.0, unit**2, 1, 1, 1])
    scaled = columns * [[1], [x_unit]], x, rows * [[unit], [unit**2], [1], [1 / unit]]
    found, value = run((columns, x, rows), model, shape, 10)
    other, shifted = run(scaled, model * scale, shape, 10)
    np.testing.assert_allclose(other / scale, found, rtol=1e-6)
    assert shifted - value == pytest.approx(2 * 120 * np.log(unit), abs=1e-5)


@pytest.mark.parametrize("p", [1, 2, 3])
def test_p_rows_on_an_exact_line_gain_nothing_however_exact(p):
    def gain(aligned, rounding):
        """Of a further, exact line through this many of the five outliers."""
        (columns, x, rows), model, _ = problem(0, p, 1)
        rows[0, :5] = 30 + 7 * np.arange(5) * (np.arange(5) >= aligned)
        rows[1], rows[2] = rounding, 1
        without, before = run((columns, x, rows), model, steps=30)
        exact = np.r_[30, np.zeros(p), aligned / 120]
        return before - run((columns, x, rows), np.vstack([without, exact]))[1]

    assert gain(p, 1e-8) < 0
    assert gain(p, 1e-20) == pytest.approx(gain(p, 1e-8), abs=0.01)
    # Each further row on that line is evidence, worth its density.
    assert gain(5, 1e-20) - gain(5, 1e-8) == pytest.approx((5 - p) * np.log(1e12), abs=0.01)


def test_exact_lines_end_with_no_variance():
    data, model, lines = problem(0, 2, 2, noise=0)
    found, value = run(data, model, steps=50, tolerance=1e-6)
    assert np.isfinite(value)
    np.testing.assert_allclose(found[:, :2], lines, atol=1e-5)
    assert not found[:, 2].any()


def test_a_run_that_stops_early_returns_the_criterion_of_its_model():
    data, model, _ = problem(0, 2, 3, noise=1)
    found, value = run(data, model, steps=1000, tolerance=1.0)
    assert value == pytest.approx(run(data, found)[1])
    assert not np.allclose(found, run(data, model, steps=1000)[0])


@each_shape
def test_a_line_without_rows_fails_alone(shape):
    data, model, _ = problem(0, 2, 2)
    models = np.array([model, model])
    models[0, 1, 0] = 1e6
    assert np.isfinite(improve(*data, models, shape, 5, 0.0)).tolist() == [False, True]
