import numpy as np
import pytest

import fswidgets as fs
from fswidgets.model.classification import from_labels
from tests.answer.tables import dataset, draws, simulated, trade


def test_labels_get_least_squares_under_their_own_numbers():
    x, noise, group = draws()
    y, labels = x - 9 * group + noise, group + 1
    labels[:3] = 0, -1, -2
    result = from_labels(dataset(x, y), labels)
    for label in (1, 2):
        line = np.polyfit(x[labels == label], y[labels == label], 1)
        np.testing.assert_allclose(result.coef.loc[label], line[::-1])
    assert result.outliers.tolist() == [1, 2]
    assert result.rows["reason"][0] == "not assigned to a group"
    assert "remote in x" in result.rows["reason"][2]
    assert result.summary().startswith("Two groups (y against x), 2 outliers and 1 row not")


def test_untested_labels_do_not_claim_to_have_no_outliers():
    x, noise, group = draws()
    assert "outlier" not in from_labels(dataset(x, x + noise), group + 1).summary()


def test_no_groups_and_tiny_groups():
    data = trade()
    nothing = from_labels(data, np.zeros(data.n, int))
    assert (nothing.k, len(nothing.groups), nothing.internal.main) == (0, 0, 0)
    assert nothing.rows["fitted"].isna().all()
    gapped = from_labels(data, np.r_[1, np.full(data.n - 1, 3)])
    assert gapped.groups["rows"].tolist() == [1, 0, data.n - 1]
    assert gapped.groups["line"][2] == "no rows"
    assert gapped.rows["fitted"].notna().all()
    assert "Group 1 (1 row)" in gapped.summary()


def test_multivariate_groups_have_centres_and_distances():
    table = fs.datasets.simulate_clusters(outliers=0.01)
    result = from_labels(fs.Dataset(table, x=["x1", "x2", "x3", "x4"]), table["group"].to_numpy())
    np.testing.assert_allclose(result.coef, table.groupby("group").mean().loc[1:])
    squares = (result.rows["residual"] ** 2).groupby(table["group"]).mean()
    np.testing.assert_allclose(squares.loc[1:], 4, rtol=0.01)
    assert squares[-1] > 36


def test_a_fit_is_described_as_it_is():
    fit = fs.fit(simulated(200, 2, outliers=0.05)[0], 2, 4, 0.05)
    result = fit
    assert result.labels.equals(fit.labels)
    assert result.coef.equals(fit.coef)
    kept = fit.labels > 0
    np.testing.assert_allclose(result.rows["probability"][kept], fit.posterior[kept].max(axis=1))
    assert "10 trimmed rows" in result.summary()
    assert result.rows["reason"][~kept].str.startswith("trimmed: ").all()


def test_editing_a_table_leaves_the_result_alone():
    result = fs.analyze(trade())
    rows, groups = result.rows, result.groups
    rows.iloc[:, 2] = groups.iloc[:, 0] = groups.iloc[:, 3] = 0
    assert result.rows["fitted"].min() > 0
    assert result.groups[["rows", "spread"]].min().min() > 0


def test_a_line_over_years_keeps_enough_digits():
    x, _, _ = draws()
    line = from_labels(dataset(2010 + x, 5 + 1.23456 * x), np.ones(300, int)).groups["line"][1]
    intercept, slope = (
        float(part.replace(",", "").replace("−", "-")) for part in line.split()[2:5:2]
    )
    assert intercept + slope * 2015 == pytest.approx(5 + 1.23456 * 5, abs=0.1)
