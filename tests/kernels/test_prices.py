"""The kernels of the prices model, against SciPy's densities and plain NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import fswidgets as fs
from fswidgets.kernels.prices import product, ranks
from fswidgets.kernels.prices.effects import refine
from fswidgets.kernels.prices.levels import BLUR, descend
from fswidgets.kernels.prices.terms import Coded
from fswidgets.prices.appraisal import Appraiser
from fswidgets.prices.declared import Declared
from fswidgets.prices.price_fit import fit_prices
from fswidgets.prices.rehearsal import judge_without_search
from tests.naive import price_appraisal, price_fit
from tests.naive.price_fit import Sum
from tests.naive.price_terms import Curve, Levels, Terms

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

    rows = [Coded(*one[:2]) for one in (coded, none.code([X]))]
    found = refine(rows_of(price), *rows, model, heavy, 1, mean.for_kernel(), spread.for_kernel())
    expected = covariance @ design.T @ (weight * price).ravel()
    np.testing.assert_allclose(found.mean.coef, expected, atol=1e-4)
    np.testing.assert_allclose(found.mean.covariance, covariance, atol=1e-6)


@given(st.lists(st.integers(-9, 9), min_size=1, max_size=40), st.floats(0, 1))
def test_sorting_and_quantiles(numbers, share):
    values = np.array(numbers, dtype=float)
    assert ranks.rising.py_func(values).tolist() == np.argsort(values, kind="stable").tolist()
    assert ranks.count_below.py_func(np.sort(values), 2.0) == np.sum(values < 2)
    assert ranks.ranked.py_func(values.copy(), len(values) // 3) == sorted(values)[len(values) // 3]


def declarations(seed, n):
    """Zeros, refunds, missing dates, and for some seeds a fixed price or many kinds."""
    random, table = (
        np.random.default_rng(seed),
        fs.datasets.simulate_trade(n, realistic=True, seed=seed),
    )
    value, weight = table["value"].to_numpy(copy=True), table["weight"].to_numpy()
    value[: n // 40] *= random.choice([0, -1, 1e-3, 100], n // 40)
    if seed % 3 == 0:
        value[-n // 6 :] = (4.0 * weight[-n // 6 :]).round(2)
    origin = table["origin"].to_numpy(dtype=object)
    if seed % 3 == 1:
        value[origin == origin[0]] *= 0.4
    date = np.where(random.random(n) < 0.05, np.nan, random.integers(0, 300 + 20 * seed, n))
    kinds = random.integers(0, 260 if seed == 7 else 2 + seed % 5, n).astype(str).astype(object)
    return value * np.exp(np.nan_to_num(date) / 2000), weight, date, (origin, kinds)


def assert_alike(found, expected):
    for name, values in expected._asdict().items():
        np.testing.assert_allclose(getattr(found, name), values, 1e-5, 1e-7, err_msg=name)


@pytest.mark.parametrize(
    ("seed", "n"), list(enumerate([300, 300, 13, 60, 120, 25, 500, 700, 200, 150]))
)
@pytest.mark.parametrize("tried", [price_fit.USUAL_K, [4]])
def test_a_product_is_fitted_and_judged_as_in_numpy(seed, n, tried):
    own, new = declarations(seed, n), declarations(seed + 11, 80)
    plain = price_fit.fit_prices(price_fit.Declared(*own), tried)
    fit = fit_prices(Declared.of(*own), tried)
    assert fit.criteria == pytest.approx(plain.criteria, abs=1e-4)
    np.testing.assert_allclose([fit.prices, fit.errors], [plain.prices, plain.errors], 1e-5, 1e-9)
    loose = np.maximum(*price_fit.looseness(plain.model, plain.heavy, plain.centres)) > 1.7
    assert fit.loose == np.flatnonzero(loose[: fit.k]).tolist()

    plain_rule, expected = price_appraisal.Appraiser.learn(plain, price_fit.Declared(*own))
    rule, found = Appraiser.learn(fit, Declared.of(*own))
    assert (rule.cheap, rule.tiers) == (list(plain_rule.cheap), list(plain_rule.tiers))
    assert_alike(found, expected)
    assert_alike(rule.judge(Declared.of(*new)), plain_rule.judge(price_fit.Declared(*new)))


@pytest.mark.parametrize("seed", range(6))
def test_one_kernel_gives_what_its_steps_give(seed):
    own = Declared.of(*declarations(seed, 200))
    assert_alike(Appraiser.at_once(own)[1], Appraiser.learn(fit_prices(own), own)[1])


def test_the_rehearsal_compiles_what_a_product_needs():
    own = Declared.of(*declarations(0, 50))
    Appraiser.learn(fit_prices(own), own)
    kernels = [getattr(product, name) for name in ("finish", "place", "learn", "appraise")]
    before = [list(kernel.signatures) for kernel in kernels]
    assert judge_without_search().fit.prices.tolist() == [1.0]
    assert [kernel.signatures for kernel in kernels] == before
