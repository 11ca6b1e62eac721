import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fswidgets.kernels.noise.em import improve
from tests.naive import noise as naive


def problem(seed, p, components, noise=0.3, n=120):
    """Lines with five outliers, uneven rounding and weights, and a start near the truth."""
    rng = np.random.default_rng(seed)
    columns = np.vstack([np.ones(n), rng.normal(size=(p - 1, n))])
    lines = rng.normal(size=(components, p))
    lines[:, 0] = 3 * np.arange(components)
    response = np.sum(lines[np.arange(n) % components] * columns.T, axis=1)
    response += noise * rng.normal(size=n)
    response[:5] += 30
    weight = rng.uniform(0.5, 2, n)
    rows = np.array(
        [response, rng.uniform(1e-8, 1e-6, n), weight / weight.mean(), np.full(n, 0.01)]
    )
    rest = np.tile([0.25, 0.9 / components], (components, 1))
    return columns, rows, np.hstack([lines + 0.1 * rng.normal(size=lines.shape), rest]), lines


@given(st.integers(0, 1000), st.integers(1, 4), st.integers(1, 3), st.integers(0, 5))
def test_em_matches_numpy(seed, p, components, steps):
    columns, rows, model, _ = problem(seed, p, components)
    models = model[None].copy()
    value = improve(columns, rows, models, steps, 0.0)[0]
    for _ in range(steps):
        model = naive.step(columns, rows, model)
    np.testing.assert_allclose(models[0], model, rtol=1e-5, atol=1e-6)
    assert value == pytest.approx(naive.criterion(columns, rows, model), abs=1e-3)


def test_exact_lines_end_with_no_variance():
    columns, rows, model, lines = problem(0, 2, 2, noise=0)
    models = model[None].copy()
    assert np.isfinite(improve(columns, rows, models, 50, 1e-6)[0])
    np.testing.assert_allclose(models[0, :, :2], lines, atol=1e-5)
    assert not models[0, :, 2].any()


def test_a_line_without_rows_fails_alone():
    columns, rows, model, _ = problem(0, 2, 2)
    models = np.array([model, model])
    models[0, 1, 0] = 1e6
    assert np.isfinite(improve(columns, rows, models, 5, 0.0)).tolist() == [False, True]
