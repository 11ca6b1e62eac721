import numpy as np
import pytest

import fswidgets as fs
from fswidgets.data.simulate import (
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
