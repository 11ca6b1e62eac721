"""TCLUST-REG on a Dataset of prices: it works on the answer's scale, and speaks in prices."""

import numpy as np
import pandas as pd
import pytest

import fswidgets as fs

PRICES = [6.5, 13.9, 19.5]


def prices(table, **context):
    return fs.Dataset(table, y="value", x="weight", model="prices", **context)


def listed(levels, n=200):
    """Exact prices, with values rounded to cents."""
    rng = np.random.default_rng(0)
    weight = np.round(0.5 + rng.lognormal(2, 1, n), 1)
    return pd.DataFrame({"weight": weight, "value": np.round(weight * rng.choice(levels, n), 2)})


@pytest.fixture(scope="module")
def trade():
    return prices(fs.datasets.simulate_trade(realistic=True), given="origin", date="month")


def test_the_car_bike_plot_confirms_the_answer(trade):
    answer, best = fs.analyze(trade), fs.fit_grid(trade, k=[2, 3, 4], c=[1, 4, 16]).best
    assert best.k == answer.k == 3
    np.testing.assert_allclose(best.coef, answer.coef, rtol=0.02)
    kept = best.labels > 0
    assert (best.labels == answer.labels)[kept].mean() > 0.98
    assert np.sqrt(best.sigma2).between(0.03, 0.07).all()


def test_the_traces_jump_where_the_outliers_come_in(trade):
    trace = fs.monitor_alpha(trade, 3, alphas=[0.08, 0.04, 0.02, 0.01, 0])
    assert trace.suggested_alpha in (0.02, 0.04)
    chosen = trace[trace.suggested_alpha]
    assert (chosen.labels[trade.table["group"] == -1] == -1).all()
    np.testing.assert_allclose(chosen.coef["weight"], PRICES, rtol=0.04)


@pytest.mark.parametrize(
    "options",
    [
        {"c_x": 4},
        {"x_trim": 0.05},
        {"x_trim_level": 0.95},
        {"thinning": "probability"},
        {"thinning": "tandem"},
        {"weights": np.linspace(1, 2, 500)},
        {"likelihood": "classification"},
    ],
    ids=lambda options: next(iter(options)),
)
def test_every_variant_finds_the_prices_and_classifies_as_it_fitted(trade, options):
    fit = fs.fit(trade, 3, effort=0.3, **options)
    np.testing.assert_allclose(fit.coef["weight"], PRICES, rtol=0.04)
    grouped = fit.labels > 0
    assert fit.classify(trade.table)[grouped].equals(fit.labels[grouped])


def test_new_rows_are_classified_with_their_origin_allowed_for(trade):
    new = fs.datasets.simulate_trade(realistic=True, seed=1)
    labels = fs.fit(trade, 3, alpha=0.02, effort=0.3).classify(new)
    assert (labels == new["group"]).groupby(new["origin"]).mean().min() > 0.9


def test_quantities_are_compared_by_their_ratios():
    table = pd.DataFrame({"weight": np.geomspace(1, 10_000, 200)})
    data = prices(table.assign(value=5 * table["weight"]))
    remote = fs.fit(data, 1, alpha=0, x_trim=0.1).labels == -2
    assert remote.iloc[[0, -1]].all()
    weighted = fs.fit(data, 1, alpha=0, c_x=1)
    assert weighted.x_means.iloc[0, 0] == pytest.approx(100)
    assert weighted.x_covariances.iloc[0, 0] == pytest.approx(np.log(table["weight"]).var(ddof=0))


@pytest.mark.parametrize("levels", [[4.99], [2.49, 4.99, 7.99]])
def test_list_prices_are_not_split_by_their_rounding(levels):
    best = fs.fit_grid(prices(listed(levels)), k=[1, 2, 3, 4], c=[1, 64], effort=0.3).best
    assert best.coef["weight"].tolist() == pytest.approx(levels, rel=0.001)


def test_values_of_zero_or_less_are_trimmed_first():
    table = pd.DataFrame({"weight": 1, "value": np.r_[0, 0, -5, np.resize([5, 12], 197)]})
    fit = fs.fit(prices(table), 2, trim_count=3)
    assert fit.labels.index[fit.labels == -1].tolist() == [0, 1, 2]
    assert fit.coef["weight"].tolist() == pytest.approx([5, 12])


def test_a_common_slope_is_refused(trade):
    with pytest.raises(fs.InputError, match="does not apply to prices"):
        fs.fit(trade, 3, common_slope=True)
