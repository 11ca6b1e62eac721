"""Singular subsets, repeated rows, rounding and exact fits. Warnings are errors in all tests."""

import numpy as np
import pytest

import fswidgets as fs
from fswidgets.base.rounding import rounding
from tests.forward.samples import points, regression

_generator = np.random.default_rng(1)
X, NOISE = _generator.uniform(1, 100, 200), _generator.normal(size=200)
COUNTS, CLOUD = _generator.integers(1, 200, 200) * 1.0, _generator.normal(size=(200, 3))
ROW = np.arange(200)

ONE_POPULATION = {
    "exact line": regression(X, 2 * X + 1),
    "constant y": regression(X, np.full(200, 3.0)),
    "price in cents": regression(COUNTS, (12.345 * COUNTS).round(2), intercept=False),
    "proportional cents": regression(
        X, (12.345 * X).round(2), intercept=False, spread="proportional"
    ),
    "whole y": regression(X, NOISE.round()),
    "mostly one y": regression(X, (0.4 * NOISE).round()),
    "whole x and y": regression(COUNTS % 7, (1.37 * (COUNTS % 7) + NOISE).round()),
    "each row four times": regression(np.tile(X[:50], 4), np.tile((X + NOISE)[:50], 4)),
    "one row 50 times": regression(np.where(ROW < 50, 9, X), np.where(ROW < 50, 9, X + NOISE)),
    "zeros": regression(X * (ROW > 70), (X + NOISE) * (ROW > 70), intercept=False),
    "rare dummy": regression(np.c_[X, ROW < 6], X + NOISE),
    "far from the origin": regression(X + 1e9, 1e12 + X + NOISE),
    "fewest rows": regression(X[:4], NOISE[:4]),
    "whole points": points((2 * CLOUD[:, :2]).round()),
    "coarse points": points(CLOUD.round()),
    "one point 50 times": points(CLOUD * (ROW >= 50)[:, None]),
    "fewest points": points(CLOUD[:5]),
}


@pytest.mark.parametrize("name", ONE_POPULATION)
def test_ties_make_no_outlier_peak_or_group(name):
    data = ONE_POPULATION[name]
    search, many, peeled = fs.forward_search(data), fs.random_starts(data), fs.peel(data)
    assert search.outliers.empty
    assert search.trajectory.index[-1] == data.n - 1
    assert many.peaks.empty
    assert not (many.trajectories.loc[25:] > 6).any().any()
    assert not np.isinf(many.trajectories).any().any()
    assert (peeled.labels == 1).all()
    assert fs.confirm(data, peeled).doubtful.empty


def test_an_exact_fit_is_undefined_and_what_lies_off_it_is_an_outlier():
    search = fs.forward_search(regression(X, 2 * X + 1 + 30 * (ROW < 5)))
    assert search.trajectory.loc[:195].isna().all()
    assert search.trajectory.loc[196:].notna().all()
    assert (search.s2.loc[:195] == 0).all()
    assert list(search.outliers) == list(range(5))


def test_a_search_goes_on_from_a_singular_start():
    search = fs.forward_search(regression(np.where(ROW < 4, 7, X), NOISE), start=range(4))
    assert np.isnan(search.trajectory[4])
    assert search.coef.loc[4].isna().all()
    assert search.trajectory.loc[20:].notna().all()


def test_points_off_an_exact_plane_are_outliers():
    total = CLOUD[:, 0] + CLOUD[:, 1] + 3.0 * (ROW < 4)
    search = fs.forward_search(points(np.c_[CLOUD[:, :2], total]))
    assert search.trajectory.loc[:196].isna().all()
    assert list(search.outliers) == list(range(4))


def test_wild_values_are_outliers():
    data = regression(np.where(ROW == 0, 1e140, X), np.where(ROW == 1, 1e149, X + NOISE))
    assert list(fs.forward_search(data).outliers) == list(fs.peel(data).outliers) == [0, 1]


@pytest.mark.parametrize(
    ("x", "special", "intercept"),
    [
        (X, 5 * X, False),
        (X, (5.137 * X).round(2), False),
        (COUNTS % 20 + 10, 5 * (COUNTS % 20 + 10), False),
        (X, np.full(200, -25.0), True),
    ],
    ids=["exact price", "price in cents", "few quantities", "flat fee"],
)
def test_peeling_finds_an_exact_minority(x, special, intercept):
    data = regression(x, np.where(ROW < 70, special, 8 * x + NOISE), intercept=intercept)
    assert list(fs.peel(data).labels) == [1] * 70 + [2] * 130
    assert np.isfinite(fs.random_starts(data).peaks.value).all()


def test_the_end_of_an_exact_price_is_found_between_coarse_steps():
    quantity = np.tile(COUNTS, 100)
    value = quantity * np.where(np.arange(20_000) < 13_333, 9.13, 5.5)
    peaks = fs.random_starts(regression(quantity, value.round(2), intercept=False)).peaks
    assert list(peaks.m[:2]) == [6667, 13_333]


@pytest.mark.parametrize("unit", [1, 0.01, 0.25, 1000, np.pi / 100])
def test_the_rounding_is_found_in_any_unit(unit):
    assert rounding((300 * X).round() * unit + 17) == pytest.approx(unit, rel=1e-6)
    assert rounding(X * unit) == 0
