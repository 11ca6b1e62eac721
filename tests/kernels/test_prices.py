"""The kernels of the prices model, against SciPy's densities and dense linear algebra."""

import numpy as np
import pytest
from scipy import stats

from fswidgets.kernels.prices.effects import refine
from fswidgets.kernels.prices.levels import BLUR, descend
from fswidgets.prices.price_fit import Sum
from fswidgets.prices.terms import Curve, Levels, Terms

N = 300
RNG = np.random.default_rng(0)
X, KIND = RNG.uniform(0, 3, N), RNG.choice(list("abc"), N).astype(object)
LEVEL = RNG.choice([0.0, 1.5, 3.0], N)
PRICE = LEVEL + 0.1 * RNG.normal(size=N)


def rows_of(price):
    return np.array([price, np.ones(N), np.full(N, 0.05), price])


def densities(gaps, model, heavy):
    law = stats.t(4) if heavy else stats.norm
    return model[:, [2]] * law.pdf(np.hypot(gaps, BLUR) / model[:, [1]]) / model[:, [1]]


@pytest.mark.parametrize("heavy", [False, True])
def test_the_descent_passes_the_true_levels_and_gives_each_likelihood(heavy):
    start = np.array([[centre, 0.2, 0.12, 0] for centre in np.linspace(-0.1, 3.1, 8)])
    models, figures = descend(rows_of(PRICE), start, heavy, 3.0, 0.1)
    np.testing.assert_allclose(np.sort(models[2, :3, 0]), [0, 1.5, 3], atol=0.03)
    for k in range(1, 9):
        model = models[k - 1, :k]
        total = densities(PRICE - model[:, [0]], model, heavy).sum(axis=0)
        total += 0.05 * (1 - model[:, 2].sum())
        assert figures[k - 1, 0] == pytest.approx(np.log(total).sum(), abs=1e-3)


@pytest.mark.parametrize("heavy", [False, True])
@pytest.mark.parametrize("fixed", [0, 1])
def test_a_round_is_penalised_weighted_least_squares(heavy, fixed):
    price = PRICE + 0.05 * X + 0.1 * (KIND == "a")
    terms, none = Terms([Curve.of(0, X, 4), Levels.of(1, KIND)]), Terms([])
    coded, mean, spread = terms.code([X, KIND]), Sum.start(terms, 3, 0.2), Sum.start(none, 3, 1)
    model = np.array([[0.1, 0.2, 0.3, fixed], [1.6, 0.15, 0.3, 0], [3.1, 0.25, 0.3, 0]])

    gaps = price - model[:, [0]]
    member = densities(gaps, model, heavy)
    member /= member.sum(axis=0) + 0.1 * 0.05
    weight = member / model[:, [1]] ** 2
    weight *= 5 / (4 + (gaps**2 + BLUR**2) / model[:, [1]] ** 2) if heavy else 1
    moved = np.kron(1 - model[:, [3]], terms.matrix(coded))
    design = np.hstack([moved, np.kron(np.eye(3), np.ones((N, 1)))])
    steps = np.eye(7, 10)
    for place, (tied, _) in enumerate(terms.ties):
        steps[place, tied] -= tied >= 0
    covariance = np.linalg.inv(design.T * weight.ravel() @ design + steps.T @ steps / 0.2**2)

    found = np.empty((3, 4, N))
    refine(rows_of(price), model, heavy, 1, mean.on(coded), spread.on(none.code([X])), found)
    expected = covariance @ design.T @ (weight * price).ravel()
    np.testing.assert_allclose(mean.coef, expected, atol=1e-4)
    variances = np.sum(design @ covariance * design, axis=1)
    np.testing.assert_allclose(found[2, :3].ravel(), variances, rtol=1e-3)
