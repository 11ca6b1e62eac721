import pickle

import numpy as np
import pandas as pd
import pytest

import fswidgets as fs
from tests.forward.samples import lines, points, regression


@pytest.mark.parametrize("multivariate", [False, True])
def test_wrong_borderline_and_left_over_rows(multivariate):
    data, labels = lines([150, 150], gap=6)
    table = data.table
    table.loc[2:4, "x0"] = 50.0
    table.loc[2:4, "y"] = [59.0, 90.0, 20.0]  # between the lines, and two far from both
    labels[[0, 1, 4, 299]] = [2, 0, -1, -1]
    data = points(table) if multivariate else fs.Dataset(table, y="y", x="x0")
    result = fs.confirm(data, labels)
    assert list(result.rows.nearest[[0, 1, 299]]) == [1, 1, 2]
    assert result.firmness[[0, 3, 4]].max() < 0.01
    assert 0.1 < result.firmness[2] < 0.9
    assert result.firmness[5:].median() > 0.99
    assert set(result.candidates.index) == {1, 299}
    assert {0, 2, 3} <= set(result.doubtful.index)
    assert len(result.doubtful) < 10
    assert list(result.groups.candidates) == [1, 1]


def test_the_search_ends_on_each_groups_least_squares_line():
    data, labels = lines([80, 60], gap=30)
    own = data.table[:80]
    residuals = own.y - np.polyval(np.polyfit(own.x0, own.y, 1), own.x0)
    expected = residuals.abs() / np.sqrt(np.sum(residuals**2) / 78)
    np.testing.assert_allclose(fs.confirm(data, labels).rows.distance[:80], expected)


def test_one_population_cut_in_two_is_not_firm():
    data, _ = lines([200])
    assert len(fs.confirm(data, 1 + np.arange(200) % 2).doubtful) > 100


def test_exact_prices_are_firm():
    x, labels = np.arange(1.0, 61), 1 + np.arange(60) % 2
    assert fs.confirm(regression(x, x * labels * 7.3, intercept=False), labels).doubtful.empty


def test_labels_come_in_many_forms_and_keep_their_numbers():
    table = lines([40, 40])[0].table.rename(index="r{}".format)
    table.loc["r3", "y"] = np.nan
    data = fs.Dataset(table, y="y", x="x0")
    peeled = fs.peel(data)
    result = pickle.loads(pickle.dumps(fs.confirm(data, peeled)))
    assert result.rows.index.equals(table.index)
    assert result.rows.group["r3"] is pd.NA
    assert "79 of 79" in repr(result)
    labels = peeled.labels
    for form in (labels, labels[::-1], labels.dropna(), labels.tolist(), labels.astype(float)):
        assert fs.confirm(data, form).rows.equals(result.rows)
    assert list(fs.confirm(data, labels * 10).groups.index) == [10, 20]


@pytest.mark.parametrize(
    ("labels", "named"),
    [
        ([1, 2], "one label for each"),
        (3, "one label for each"),
        (["a"] * 30, "'a'"),
        ([1.5] * 30, "1.5"),
        ([0] * 30, "no group"),
        ([1] * 28 + [2] * 2, "Group 2 has 2 rows"),
        (pd.Series([1, 1], index=[0, 77]), "no row 77"),
    ],
)
def test_mistakes(labels, named):
    with pytest.raises(fs.InputError, match=named):
        fs.confirm(lines([30])[0], labels)
