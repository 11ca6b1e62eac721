"""The figures of Torti, Riani and Morelli 2021, and those of FSDA on the same data."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fswidgets as fs

CRISP = {"likelihood": "classification"}


@pytest.fixture(scope="module")
def pinus(published):
    return fs.Dataset(published("pinus"), y="height", x="diameter")


@pytest.fixture(scope="module")
def x_data(published):
    return fs.Dataset(published("x"), y="y", x="x")


@pytest.fixture(scope="module")
def masks(published):
    return fs.Dataset(published("facemasks"), y="value", x=["weight", "units"], intercept=False)


@pytest.mark.parametrize("options", [{}, {"x_trim_level": 0.95}], ids=["plain", "adaptive"])
def test_table_1(pinus, options):
    fit = fs.fit(pinus, 3, 8, 0.04, **CRISP, **options)
    assert_allclose(fit.coef["intercept"], [3.9336, 7.4278, 10.3572], atol=5e-5)
    assert_allclose(fit.coef["diameter"], [0.01382, 0.01480, 0.01604], atol=5e-6)
    assert_allclose(fit.sigma2, [0.2181, 0.6046, 0.6527], atol=5e-5)
    assert fit.sizes["rows"].to_dict() == {-2: 0, -1: 14, 0: 0, 1: 63, 2: 162, 3: 123}
    assert fit.loglik == pytest.approx(-738.2772, abs=1e-4)


def test_table_1_with_a_common_slope(pinus):
    fit = fs.fit(pinus, 3, 8, 0.04, common_slope=True, **CRISP)
    assert_allclose(fit.coef["intercept"], [3.687, 7.3802, 10.5371], atol=1e-4)
    assert_allclose(fit.coef["diameter"], 0.01509, atol=5e-6)
    assert fit.loglik == pytest.approx(-738.7416, abs=1e-4)


def test_cluster_weighted_pinus(pinus):
    assert fs.fit(pinus, 3, 8, 0.04, c_x=128, **CRISP).loglik >= -2479.83


def test_table_2(masks):
    fit = fs.fit(masks, 3, 32, 0.04, **CRISP)
    assert fit.loglik == pytest.approx(-4294.508, abs=1e-3)
    assert np.isclose(fit.coef["weight"], 233.3, atol=0.05).sum() == 1
    adjusted = {}
    for _, rows in masks.table[fit.labels > 0].groupby(fit.labels):
        design = np.column_stack([np.ones(len(rows)), rows[["weight", "units"]]])
        rss = np.linalg.lstsq(design, rows["value"])[1][0]
        adjusted[len(rows)] = 1 - rss / (len(rows) - 3) / rows["value"].var()
    assert adjusted == pytest.approx({33: 0.9999, 43: 0.9933, 262: 0.5376}, abs=1e-4)


def test_face_masks_mixture(masks):
    assert fs.fit(masks, 3, 32, 0.04).loglik == pytest.approx(-4289.105, abs=1e-3)


@pytest.mark.parametrize(("alpha", "mixmix"), [(0, 535.9), (0.1, 405.3)])
def test_x_grid(x_data, alpha, mixmix):
    grid = fs.fit_grid(x_data, alpha=alpha)
    first = grid.solutions.iloc[0]
    assert (first["k"], first["c"], grid.best.k, grid.best.c) == (2, 1, 2, 1)
    assert first[["best_from", "best_to", "stable_from", "stable_to"]].tolist() == [1, 128, 1, 128]
    assert grid.ic.loc[2, 1] == pytest.approx(mixmix, abs=0.05)


def test_pinus_grid(pinus):
    grid = fs.fit_grid(pinus, alpha=0.05)
    first = grid.solutions.iloc[0]
    assert (first["k"], first["c"]) == (4, 2)
    assert first["width"] <= 2
    assert grid.best.k == 3
    assert grid.ic.loc[3, 4] == pytest.approx(1484.3, abs=0.06)


def test_pinus_jumps_at_three_percent(pinus):
    trace = fs.monitor_alpha(pinus, 3, 8)
    assert trace.suggested_alpha == 0.04
    assert trace.changes.loc[0.09:0.04, "ari"].min() > 0.95
    assert trace.changes.loc[0.03, "ari"] < 0.7


def test_x_has_no_jump(x_data):
    assert fs.monitor_alpha(x_data, 2, 1).suggested_alpha == 0


def test_fishery_prices_show_the_cheap_group(published):
    model = {"intercept": False, "spread": "proportional"}
    fit = fs.fit(fs.Dataset(published("fishery"), y="value", x="quantity", **model), 2, 16, 0.02)
    assert 6 < fit.coef.loc[1, "quantity"] < 7
    assert 30 <= fit.sizes.loc[1, "rows"] <= 50
