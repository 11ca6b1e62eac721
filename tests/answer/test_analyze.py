import pickle
import threading

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fswidgets as fs
from fswidgets.base.work import Cancelled, supervised, threads
from tests.answer.tables import PRICES, dataset, draws, simulated, trade


@pytest.mark.parametrize("k", [1, 2, 3, 4])
@pytest.mark.parametrize("shape", ["parallel", "fanned", "priced"])
@pytest.mark.parametrize("contamination", ["scattered", "concentrated"])
def test_simulated_groups_and_outliers_are_found(k, shape, contamination):
    data, table = simulated(300, k, shape=shape, outliers=0.05, contamination=contamination, seed=k)
    answer = fs.analyze(data)
    assert answer.k == k
    assert (answer.labels == table["group"]).mean() > 0.96
    assert set(answer.outliers) == set(table.index[table["group"] == -1])


def test_several_x():
    data, table = simulated(400, 3, variables=4, outliers=0.03)
    np.testing.assert_allclose(fs.analyze(data).coef, table.attrs["coef"], atol=1)


def test_logarithms_give_fitted_values_and_gaps_in_the_units_of_y():
    x, noise, group = draws()
    y = 10 * x * np.exp(0.7 * group + 0.05 * noise)
    answer = fs.analyze(dataset(x, y, log=True))
    np.testing.assert_allclose(answer.coef, [[np.log(10), 1], [np.log(10) + 0.7, 1]], atol=0.04)
    np.testing.assert_allclose(answer.rows["gap"], answer.rows["fitted"] - y)
    assert answer.groups["line"][1].startswith("log(y) = 2.")


def test_a_large_table_is_searched_on_a_sample_and_labelled_whole():
    data, table = simulated(40_000, 3, outliers=0.03)
    answer = fs.analyze(data)
    assert (answer.labels == table["group"]).mean() > 0.99
    assert set(answer.outliers) == set(table.index[table["group"] == -1])
    np.testing.assert_allclose(answer.groups["spread"], table.attrs["sigma"], rtol=0.02)


def test_one_clean_group_gets_the_textbook_regression():
    from scipy import stats

    x, noise, _ = draws(60)
    group = fs.analyze(dataset(x, 2 + x + noise)).groups.loc[1]
    line, t = stats.linregress(x, 2 + x + noise), stats.t.ppf(0.975, 58)
    assert group["r2"] == pytest.approx(line.rvalue**2)
    assert group["low_x"] == pytest.approx(line.slope - t * line.stderr)
    assert group["high_intercept"] == pytest.approx(line.intercept + t * line.intercept_stderr)


def test_intervals_cover_as_often_as_they_say():
    covered = []
    for seed in range(60):
        data, table = simulated(200, 3, shape="fanned", outliers=0.03, seed=seed)
        groups, true = fs.analyze(data, k=3, effort=0.5).groups, table.attrs["coef"]
        low, high = (groups.filter(like=end).to_numpy() for end in ("low_", "high_"))
        covered.append((low <= true) & (true <= high))
    assert 0.92 <= np.mean(covered) <= 0.98


def test_the_summary_uses_the_columns_names():
    assert fs.analyze(trade()).summary() == (
        "Three prices (value per weight) and 8 outliers. "
        "Group 1 (54 rows) is at 6.44, 54% below the main price of 13.9."
    )


def test_every_row_keeps_its_place_and_gets_a_reason_if_in_no_group():
    table = fs.datasets.simulate_trade().set_axis([f"r{i // 2}" for i in range(500)])
    table.iloc[0, 0] = 0
    rows = fs.analyze(trade(table)).rows
    assert rows.index.equals(table.index)
    assert rows["reason"].iloc[0] == "weight is not above zero"
    assert rows.iloc[0].drop("reason").isna().all()
    flagged, grouped = rows[rows["group"] == -1], rows[rows["group"] > 0]
    assert flagged["reason"].str.match(r"value is \d+ standard deviations (above|below)").all()
    assert (flagged["reason"].str.contains("below") == (flagged["gap"] > 0)).all()
    assert (grouped["reason"] == "").all()
    assert grouped["probability"].between(0.5, 1).all()
    assert grouped["residual"].std() == pytest.approx(1, abs=0.02)


def test_next_months_rows_are_classified_with_their_outliers():
    answer, later = fs.analyze(trade()), fs.datasets.simulate_trade(seed=5)
    assert answer.classify(answer.data.table).equals(answer.labels)
    assert answer.assess(answer.data.table).equals(answer.rows)
    labels = answer.classify(later)
    assert (labels == later["group"]).mean() > 0.99
    assert (labels[later["group"] == -1] == -1).all()
    odd = pd.DataFrame({"weight": [1e9, np.nan, 1], "value": [13.9e9, 1, 1e140]})
    assert answer.classify(odd).tolist() == [2, pd.NA, -1]
    assert answer.assess(later[:0]).empty
    with pytest.raises(fs.InputError, match="weight"):
        answer.classify(later.drop(columns="weight"))


@settings(max_examples=10)
@given(st.integers(0, 99), st.floats(-9, 9), st.floats(-9, 9), st.sampled_from([{}, PRICES]))
def test_units_and_the_order_of_rows_change_no_label(seed, x_power, y_power, model):
    table = fs.datasets.simulate_trade(150, variation=0.1 * (seed % 2), seed=seed)
    labels = fs.analyze(dataset(table["weight"], table["value"], **model)).labels
    other = table.sample(frac=1, random_state=seed)
    scaled = dataset(other["weight"] * 10**x_power, other["value"] * 10**y_power, **model)
    assert fs.analyze(scaled).labels.sort_index().equals(labels)


def test_threads_and_pickling_change_nothing():
    data, _ = simulated(1000, 3, outliers=0.05)
    with threads(1):
        one = fs.analyze(data)
    with threads(3):
        several = pickle.loads(pickle.dumps(fs.analyze(data)))
    assert one.rows.equals(several.rows)
    assert one.groups.equals(several.groups)
    with pytest.raises(AttributeError):
        one.k = 2


def test_it_can_be_stopped():
    stop = threading.Event()
    with supervised(stop, lambda *_: stop.set()), pytest.raises(Cancelled):
        fs.analyze(trade())


@pytest.mark.parametrize("k", [1, 2, 4, 5])
def test_a_given_k_is_taken(k):
    answer = fs.analyze(simulated(300, 3)[0], k=k)
    assert answer.k == k == len(answer.groups)
    assert answer.bic.index.tolist() == [k]


def test_c_holds_the_ratio_of_the_variances():
    answer = fs.analyze(simulated(2000, 2, spread_ratio=2.5)[0])
    assert answer.c == 8
    assert answer.bic.idxmin() == 2


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"k": 0}, "k must"),
        ({"k": "3"}, "k must"),
        ({"k": []}, "no number"),
        ({"k": 8}, "more groups than these 12 rows"),
        ({"effort": 0}, "effort"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(fs.InputError, match=words):
        fs.analyze(simulated(12, 1)[0], **options)


def test_it_needs_a_response():
    with pytest.raises(fs.InputError, match="needs a response"):
        fs.analyze(fs.Dataset(fs.datasets.simulate_clusters(), x=["x1", "x2"]))


@pytest.mark.parametrize("seed", [0, 1])
class TestPublished:
    def test_x(self, published, seed):
        answer = fs.analyze(fs.Dataset(published("x"), "y", "x"), seed=seed)
        assert (answer.k, len(answer.outliers), answer.doubts) == (2, 0, ())

    def test_pinus(self, published, seed):
        table = published("pinus")
        answer = fs.analyze(fs.Dataset(table, "height", "diameter"), seed=seed)
        assert answer.k == 3
        assert set(table.index[table["height"] > 20]) < set(answer.outliers)
        assert len(answer.outliers) <= 14

    @pytest.mark.parametrize("intercept", [True, False])
    @pytest.mark.parametrize(("name", "k"), [("tduniform", 4), ("tdtweedie", 3)])
    def test_simulated_trade(self, published, seed, name, k, intercept):
        data = fs.Dataset(published(name), "y", "x", intercept=intercept)
        assert fs.analyze(data, seed=seed).k == k

    def test_fishery(self, published, seed):
        data = fs.Dataset(published("fishery"), "value", "quantity", **PRICES)
        low = fs.analyze(data, seed=seed).groups.iloc[:-1]
        assert 35 <= low["rows"].sum() <= 50
        assert 6 < low.loc[1, "coef_quantity"] < 7

    def test_sprockets(self, published, seed):
        data = fs.Dataset(published("sprockets"), "value", "weight", **PRICES)
        answer = fs.analyze(data, seed=seed)
        assert answer.k == 1 or "groups 1 and 2 overlap" in answer.summary()
        assert "may hold groups that overlap" in answer.summary()

    def test_stars(self, published, seed):
        answer = fs.analyze(fs.Dataset(published("stars"), "y", "x"), seed=seed)
        assert (answer.outliers + 1).tolist() == [11, 20, 30, 34]
