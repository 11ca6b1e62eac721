"""The searches on a Dataset of prices: they work on the answer's scale, and speak in prices."""

import numpy as np
import pandas as pd
import pytest

import fswidgets as fs


def prices(table, **context):
    return fs.Dataset(table, y="value", x="weight", model="prices", **context)


@pytest.fixture(scope="module")
def trade():
    return prices(fs.datasets.simulate_trade(realistic=True), given="origin", date="month")


def test_the_trajectories_peak_at_each_group_of_the_answer(trade):
    answer, many = fs.analyze(trade), fs.random_starts(trade, 50)
    subsets = [many[int(peak.start)].subset(int(peak.m)) for peak in many.peaks.itertuples()]
    assert answer.k == 3
    for group in (1, 2, 3):
        rows = answer.labels.index[answer.labels == group]
        assert max(len(rows.intersection(s)) / len(rows.union(s)) for s in subsets) > 0.9


def test_peeling_and_the_confirmatory_search_bear_the_answer_out(trade):
    answer, peeled = fs.analyze(trade), fs.peel(trade, starts=50)
    np.testing.assert_allclose(peeled.coef, answer.coef, rtol=0.02)
    assert answer.labels[peeled.outliers].eq(-1).mean() > 0.7
    assert fs.confirm(trade, answer).groups["firmness"].min() > 0.95


def test_a_search_is_monitored_in_prices():
    table = fs.datasets.simulate_trade(prices=[20], variation=0.1, outliers=0)
    search = fs.forward_search(prices(table))
    literal = fs.forward_search(
        fs.Dataset(table, y="value", x="weight", intercept=False, spread="proportional")
    )
    assert search.coef["weight"].iloc[-1] == pytest.approx(20, rel=0.02)
    assert np.sqrt(search.s2.iloc[-1]) == pytest.approx(0.1, rel=0.15)
    assert search.r2.iloc[-1] == pytest.approx(literal.r2.iloc[-1], abs=0.003)


@pytest.mark.parametrize("levels", [[4.99], [2.49, 4.99, 7.99]])
@pytest.mark.parametrize("one_at_a_time", [False, True])
def test_each_list_price_is_one_firm_group(levels, one_at_a_time):
    rng = np.random.default_rng(0)
    weight = np.ones(200) if one_at_a_time else np.round(0.1 + rng.lognormal(2, 1, 200), 1)
    value = np.round(weight * rng.choice(levels, 200), 2)
    data = prices(pd.DataFrame({"weight": weight, "value": value}))
    peeled = fs.peel(data, starts=50)
    assert peeled.coef["weight"].tolist() == pytest.approx(levels, rel=0.001)
    assert (peeled.labels > 0).all()
    assert fs.confirm(data, peeled).doubtful.empty


def test_values_of_zero_or_less_are_outliers():
    table = fs.datasets.simulate_trade(200, prices=[20], outliers=0)
    table.loc[[3, 5, 8], "value"] = 0, 0, -100
    assert fs.forward_search(prices(table)).outliers.tolist() == [3, 5, 8]
