import hashlib

import numpy as np
import pandas as pd
import pytest

import fswidgets as fs
from fswidgets.datasets import (
    simulate_clusters,
    simulate_lines,
    simulate_products,
    simulate_trade,
)


def standardised(table):
    """Each row's residual from each true line, in its standard deviations."""
    model, coef = table.attrs["model"], np.array(table.attrs["coef"])
    x = table[model["x"]].to_numpy()
    fitted = x @ coef[:, model["intercept"] :].T + coef[:, 0] * model["intercept"]
    divisor = x[:, :1] if model["spread"] == "proportional" else 1
    return (table[["y"]].to_numpy() - fitted) / divisor / table.attrs["sigma"]


@pytest.mark.parametrize(
    "simulate", [simulate_lines, simulate_trade, simulate_clusters, simulate_products]
)
def test_the_seed_decides(simulate):
    assert simulate().equals(simulate())
    assert not simulate().equals(simulate(seed=1))


@pytest.mark.parametrize("shape", ["parallel", "fanned", "priced"])
@pytest.mark.parametrize(
    ("ratio", "quantities"), [(1, "uniform"), (2, "tweedie"), (0.4, "uniform")]
)
def test_the_overlap_is_the_one_asked_for(shape, ratio, quantities):
    options = {"shape": shape, "spread_ratio": ratio, "quantities": quantities}
    table = simulate_lines(60_000, 2, overlap=0.1, shares=[1, 2], **options)
    log_density = np.log(np.array([1, 2]) / table.attrs["sigma"]) - standardised(table) ** 2 / 2
    mistaken = log_density.argmax(axis=1) + 1 != table["group"]
    assert mistaken.groupby(table["group"]).mean().sum() == pytest.approx(0.1, abs=0.015)
    assert table["group"].value_counts().to_dict() == {1: 20_000, 2: 40_000}


@pytest.mark.parametrize("shape", ["parallel", "fanned", "priced"])
@pytest.mark.parametrize("contamination", ["scattered", "concentrated"])
def test_outliers_are_clear_of_every_line(shape, contamination):
    table = simulate_lines(
        400, 3, shape=shape, variables=2, outliers=0.05, contamination=contamination
    )
    wild = table["group"] == -1
    assert wild.sum() == 20
    assert np.abs(standardised(table)[wild]).min() > 6 - 1e-9
    assert (table["x1"][wild].std() < 0.2) == (contamination == "concentrated")


def test_tweedie_quantities_crowd_the_origin():
    x = simulate_lines(20_000, 1, quantities="tweedie")["x"]
    assert x.min() > 0
    assert x.mean() == pytest.approx(5, rel=0.03)
    assert x.median() < 0.75 * x.mean()


def test_the_low_price_comes_from_two_declarants():
    table = simulate_trade()
    low = table["group"] == 1
    assert set(table["declarant"][low]) == {"D04", "D11"} - set(table["declarant"][~low])
    prices = (table["value"] / table["weight"]).groupby(table["group"]).mean()
    np.testing.assert_allclose(prices[[1, 2, 3]], [6.5, 13.9, 19.5], rtol=0.02)


@pytest.mark.parametrize(
    ("table", "digest"),
    [
        (simulate_trade, "4c2a6495bd7e"),
        (lambda: simulate_trade(90, prices=[3, 9], seed=4), "74fff6e18217"),
        (simulate_products, "265897074361"),
        (lambda: simulate_products(7, 30, planted=2, seed=3), "5f18f8a5f013"),
    ],
)
def test_released_calls_give_the_same_tables(table, digest):
    text = table().to_csv(lineterminator="\n")
    assert hashlib.sha256(text.encode()).hexdigest().startswith(digest)


def off(table):
    """The logarithm of each row's price over its true price."""
    return np.log(table["value"] / table["weight"] / table["true_price"])


def test_realistic_trade_moves_with_weight_origin_and_month():
    table = simulate_trade(20_000, realistic=True)
    main = table[table["group"] == 2]
    size = pd.qcut(main["weight"], 4, labels=False)
    assert main["true_price"].groupby(size).mean().is_monotonic_decreasing
    assert off(main).groupby(size).std().is_monotonic_decreasing
    assert off(main)[size == 2].kurt() > 1
    assert abs(off(main).mean()) < 0.003
    origins, months = (main.groupby(by)["true_price"].mean() for by in ("origin", "month"))
    assert origins["South"] < 0.8 * origins["North"]
    assert months["2024-12"] > 1.1 * months["2024-01"]
    grams = table[off(table) < -5]
    assert grams["group"].tolist() == [-1] * 80
    assert np.exp(-off(grams)).between(700, 1400).all()


def test_realistic_products_have_list_prices_broad_ranges_and_cheap_declarants():
    table = simulate_products(40, 300, planted=3, realistic=True)
    plain = table[(table["group"] > 0) & ~table["planted"]]
    steady = plain["declarant"].isin(table.attrs["cheap_declarants"])
    assert np.exp(off(plain[steady]).median()) == pytest.approx(0.7, abs=0.01)
    spread = off(plain[~steady]).groupby(plain["product"]).std()
    assert spread[table.attrs["listed"]].max() < 0.001
    assert spread[table.attrs["broad"]].min() > 0.15
    planted = table[table["planted"]]
    assert planted.groupby("product")["declarant"].nunique().tolist() == [2, 2, 2]
    assert np.exp(off(planted).groupby(planted["product"]).median()).between(0.33, 0.62).all()


def test_clusters_have_the_papers_sizes_and_the_separation_asked_for():
    assert simulate_clusters()["group"].value_counts().to_dict() == {1: 250, 2: 300, 3: 450}
    groups = simulate_clusters(30_000, separation=5).groupby("group")
    covariance, centres = groups.get_group(3).drop(columns="group").cov(), groups.mean()
    assert covariance.iloc[0, 1] == pytest.approx(0.8, abs=0.03)
    for outer in (1, 2):
        gap = centres.loc[outer] - centres.loc[3]
        assert np.sqrt(gap @ np.linalg.solve(covariance, gap)) == pytest.approx(5, rel=0.03)


def test_planted_products_have_a_cheap_first_group():
    table = simulate_products(50, 200, unevenness=1, planted=4)
    sizes = table["product"].value_counts()
    assert (len(table), len(sizes)) == (10_000, 50)
    assert sizes.max() > 10 * sizes.min()
    cheap = table[table.groupby("product")["planted"].transform("any")]
    prices = (cheap["value"] / cheap["weight"]).groupby([cheap["product"], cheap["group"]]).median()
    ratios = prices[:, 1] / prices[:, 2]
    assert len(ratios) == 4
    assert ratios.between(0.33, 0.62).all()
    assert (cheap["planted"] == (cheap["group"] == 1)).all()


@pytest.mark.parametrize(
    ("simulate", "options", "words"),
    [
        (simulate_lines, {"shape": "round"}, "shape"),
        (simulate_lines, {"n": 2}, "without rows"),
        (simulate_lines, {"shares": [1, 2]}, "3 numbers"),
        (simulate_lines, {"k": 2, "overlap": 0.8, "spread_ratio": 100}, "cannot overlap"),
        (simulate_trade, {"prices": 5}, "prices"),
        (simulate_trade, {"prices": [0, 5]}, "above 0"),
        (simulate_products, {"planted": 101}, "planted"),
    ],
)
def test_bad_options_are_named(simulate, options, words):
    with pytest.raises(fs.InputError, match=words):
        simulate(**options)
