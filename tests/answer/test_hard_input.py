import numpy as np
import pytest

import fswidgets as fs
from fswidgets.base.rounding import rounding
from tests.answer.tables import MODELS, PRICES, dataset, draws

each_model = pytest.mark.parametrize("model", MODELS)


def labels(x, y, **model):
    """The answer's labels, having checked that it holds no NaN."""
    answer = fs.analyze(dataset(x, y, **model))
    assert np.isfinite(answer.groups.drop(columns="line").to_numpy(float)).all()
    assert np.isfinite(answer.rows.drop(columns="reason").to_numpy(float)).all()
    return answer.labels.to_numpy(int)


@each_model
@pytest.mark.parametrize("decimals", [12, 2])
@pytest.mark.parametrize("k", [1, 3])
def test_exact_prices(model, decimals, k):
    x, _, group = draws(groups=k)
    x = np.exp(x - 3)
    y = np.round(x * (4.137 + 2.5 * group), decimals)
    y[0] += 1
    np.testing.assert_array_equal(labels(x, y, **model), [-1, *group[1:] + 1])


def test_an_exact_group_has_no_spread():
    x, _, group = draws()
    groups = fs.analyze(dataset(x, x * (2 + group))).groups
    assert groups["line"].tolist() == ["y = 0 + 2 × x", "y = 0 + 3 × x"]
    assert groups[["spread", "r2"]].to_numpy().tolist() == [[0, 1], [0, 1]]


@each_model
def test_an_exact_line_beside_a_noisy_one(model):
    x, noise, group = draws()
    y = x * (5 + 5 * group) + group * noise * (x / 2 if model is PRICES else 1)
    np.testing.assert_array_equal(labels(x, y.round(2), **model), group + 1)


def test_list_prices_inside_a_range_of_prices_are_not_groups():
    x, noise, _ = draws(600)
    price = np.r_[np.repeat([19, 21.5], 25), 20 + noise[50:]]
    assert set(labels(x, x * price, **PRICES)) == {1}


@each_model
@pytest.mark.parametrize("share", [0.3, 0.7])
def test_many_zero_responses(model, share):
    x, noise, _ = draws()
    zero = np.arange(300) < 300 * share
    y = np.where(zero, 0, 10 * x + noise * (x if model is PRICES else 1))
    np.testing.assert_array_equal(labels(x, y, **model), 2 - zero)


def test_a_price_of_nothing_is_not_the_main_one():
    x, noise, group = draws(groups=3)
    summary = fs.analyze(dataset(x, x * (10 + noise / 9) * (group == 0), **PRICES)).summary()
    assert "Group 1 (200 rows) is at 0, 100% below the main price of 10" in summary


@each_model
def test_nothing_but_zeros(model):
    assert set(labels(draws()[0], np.zeros(300), **model)) == {1}


@pytest.mark.parametrize("rows", [np.repeat(np.arange(80), 9), np.r_[np.arange(200), [0] * 300]])
def test_repeated_rows_make_no_group(rows):
    x, noise, group = draws()
    np.testing.assert_array_equal(labels(x[rows], (x + 9 * group + noise)[rows]), group[rows] + 1)


@each_model
def test_two_points_repeated(model):
    assert set(labels(np.tile([1.0, 2], 50), np.tile([3.0, 6], 50), **model)) == {1}


def test_whole_numbers_are_not_groups():
    x, noise, _ = draws(1000)
    assert set(labels(x, np.round(1.5 * noise))) == {1}


@pytest.mark.parametrize("model", [{}, PRICES])
@pytest.mark.parametrize("in_one_spot", [False, True])
@pytest.mark.parametrize("tightness", [0, 0.05, 0.3])
def test_a_tight_small_group_is_found_or_flagged_whole(model, in_one_spot, tightness):
    x, noise, _ = draws(400)
    x[:12] = 7 + x[:12] / 100 if in_one_spot else x[:12]
    level = np.r_[12 + tightness * noise[:12], 20 + noise[12:]]
    found = labels(x, level * x if model else level + x, **model)
    assert (set(found[:12]), set(found[12:])) in [({1}, {2}), ({-1}, {1})]


def test_leverage_points_in_one_spot_are_flagged():
    x, noise, group = draws(220)
    y = x + 7 * group + noise
    x[:20], y[:20] = 25 + x[:20] / 50, noise[:20] / 5
    found = labels(x, y)
    assert set(found[:20]) == {-1}
    assert np.mean(found[20:] == group[20:] + 1) > 0.98


def test_the_tip_of_a_short_line_is_not_a_spot():
    x, noise, group = draws(500, 4)
    steep = group == 0
    x = np.where(steep, x / 4, x)
    answer = fs.analyze(dataset(x, x * np.where(steep, 6, 3.5) + noise))
    assert (answer.k, len(answer.outliers)) == (2, 0)


def test_a_band_of_outliers_is_not_a_group():
    x, noise, group = draws(600)
    y = x + 7 * group + noise
    y[:42] = x[:42] + 7 + np.linspace(6, 12, 42)
    found = labels(x, y)
    assert (set(found[:42]), set(found[42:])) == ({-1}, {1, 2})


@pytest.mark.parametrize(("column", "value"), [(0, 1e15), (0, 1e140), (1, 1e12), (1, -1e140)])
def test_one_wild_value_hides_no_other_outlier(column, value):
    x, noise, group = draws()
    y = x + 12 * group + noise
    y[1:6] += [15, 25, 35, -25, -35]
    (x, y)[column][0] = value
    np.testing.assert_array_equal(labels(x, y), [-1] * 6 + [*group[6:] + 1])


@pytest.mark.parametrize(("x_shift", "y_shift"), [(2000, 0), (1.7e9, 0), (0, 1e9)])
def test_values_far_from_zero(x_shift, y_shift):
    x, noise, group = draws()
    y = x + 10 * group + noise
    np.testing.assert_array_equal(labels(x + x_shift, y + y_shift), group + 1)


@pytest.mark.parametrize("n", [4, 6, 10, 20, 50])
def test_small_clean_samples_are_seldom_split_or_flagged(n):
    found = [labels(x, x + noise) for x, noise, _ in (draws(n, seed=seed) for seed in range(25))]
    assert sum(set(one) != {1} for one in found) <= 3


def test_three_rows():
    assert set(labels([1, 2, 3], [3, 5.9, 9.2], **PRICES)) == {1}


def test_small_samples_show_what_is_plain():
    x, noise, group = draws(20)
    np.testing.assert_array_equal(labels(x, x + 15 * group + noise), group + 1)
    np.testing.assert_array_equal(
        labels(x[:10], (x + noise)[:10] + np.eye(10)[0] * 20) < 0, np.eye(10)[0]
    )


@pytest.mark.parametrize("unit", [0.01, 5, 0.01 * 1.1734, 1e-11])
def test_rounding_makes_no_groups_in_any_unit(unit):
    x, noise, _ = draws(1000)
    assert set(labels(x, np.round(1.5 * noise) * unit)) == {1}


@pytest.mark.parametrize("unit", [0.01, 5, 0.01 * 1.1734, 1e-11])
def test_the_rounding_of_a_long_tailed_column_is_found_in_any_unit(unit):
    values = np.exp(draws()[1])
    assert rounding(np.round(1e4 * values) * unit) == pytest.approx(unit, rel=1e-6, abs=0)
    assert rounding(values * unit) == 0
