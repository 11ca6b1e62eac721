import pickle

import numpy as np
import pytest

import fswidgets as fs
from fswidgets.base.work import threads
from tests.forward.samples import by_last_column, lines, points, regression


@pytest.mark.parametrize("seed", range(3))
def test_x_peels_into_its_two_lines(published, seed):
    data = by_last_column(published("x"))
    peeled = fs.peel(data, seed=seed)
    assert peeled.groups.rows.tolist() == pytest.approx([100, 100], abs=5)
    assert np.ptp(peeled.coef.x) < 0.1
    assert np.diff(peeled.coef.intercept) == pytest.approx(2, abs=0.2)


@pytest.mark.parametrize("start", ["lms", "auto"])
def test_the_fishery_groups(published, start):
    peeled = fs.peel(by_last_column(published("fishery")), start=start)
    found = peeled.groups.sort_values("round")
    sizes = (331, 348), (245, 258), (37, 41), (39, 41)
    slopes = (13.95, 14.3), (12.49, 12.59), (13.08, 13.18), (6.5, 7.5)
    assert peeled.start == "lms"
    for group, size, slope in zip(found.itertuples(), sizes, slopes, strict=True):
        assert size[0] <= group.rows <= size[1]
        assert slope[0] <= group.coef_quantity <= slope[1]


def test_proportional_spread_leaves_two_fishery_prices(published):
    data = by_last_column(published("fishery"), intercept=False, spread="proportional")
    peeled = fs.peel(data)
    assert peeled.coef.quantity.tolist() == pytest.approx([6.6, 14.3], abs=0.4)
    assert peeled.groups.rows[1] == pytest.approx(42, abs=2)
    assert peeled.labels.isna().sum() == 26


def test_pinus_has_three_groups_and_its_cluster_of_outliers(published):
    table = published("pinus")
    peeled = fs.peel(fs.Dataset(table, y="height", x="diameter"))
    assert peeled.groups.rows.tolist() == pytest.approx([63, 162, 123], abs=5)
    assert set(table.index[table.height > 20]) <= set(peeled.outliers)


def test_multivariate_groups(published):
    three = fs.peel(points(published("three_clust_2outl")))
    assert sorted(three.groups.rows) == [18, 60, 80]
    assert len(three.outliers) == 2
    assert (fs.peel(points(published("swiss_heads"))).labels == 1).all()
    assert fs.peel(points(published("clus2over"))).k == 2


@pytest.mark.parametrize("sizes", [[70, 70, 70, 70], [25, 275], [2600, 900, 2500]])
def test_no_group_has_to_be_a_majority(sizes):
    data, truth = lines(sizes)
    assert np.mean(fs.peel(data, starts=60).labels == truth) > 0.99


@pytest.mark.parametrize("start", ["peaks", "lms"])
def test_scatter_is_not_forced_into_a_group(start):
    generator = np.random.default_rng(0)
    x = generator.uniform(1, 100, 300)
    y = np.r_[generator.uniform(-50, 150, 40), x[40:] + generator.normal(size=260)]
    peeled = fs.peel(regression(x, y), start=start)
    assert peeled.k == 1
    assert (peeled.labels[40:] == 1).all()
    assert (peeled.labels[:40] == 0).sum() >= 35


def test_the_last_search_flags_what_stands_out_among_the_left_over_rows():
    generator = np.random.default_rng(0)
    x = generator.uniform(1, 100, 300)
    y = np.r_[5000, generator.uniform(-50, 150, 39), x[40:] + generator.normal(size=260)]
    assert list(fs.peel(regression(x, y)).outliers) == [0]


def test_min_rows_decides_between_a_group_and_outliers():
    data, truth = lines([288, 12], seed=1)
    assert list(fs.peel(data).outliers) == list(np.flatnonzero(truth == 2))
    assert list(fs.peel(data, min_rows=10).labels) == list(truth)
    assert fs.peel(lines([50, 50], gap=40)[0], min_rows=100).k == 1


def test_units_and_threads_do_not_matter():
    data, _ = lines([60, 90, 70], gap=6)
    with threads(1):
        labels = fs.peel(data).labels
    with threads(3):
        assert fs.peel(regression(data.table.x0 * 1e-6, data.table.y * 1e9)).labels.equals(labels)


def test_the_result():
    table = lines([90, 40])[0].table.rename(index="r{}".format)
    peeled = pickle.loads(pickle.dumps(fs.peel(fs.Dataset(table, y="y", x="x0"))))
    assert "2 groups" in repr(peeled)
    for group, number in peeled.groups["round"].items():
        assert peeled.rounds[number - 1].equals(table.index[peeled.labels == group])
        np.testing.assert_allclose(peeled.search(group).coef.iloc[-1], peeled.coef.loc[group])


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"start": "random"}, "start"),
        ({"starts": 0}, "starts"),
        ({"min_rows": 2}, "min_rows"),
        ({"min_rows": 31}, "min_rows"),
        ({"order": "price"}, "Peeling needs envelopes.*model='prices'"),
    ],
)
def test_mistakes(options, named):
    with pytest.raises(fs.InputError, match=named):
        fs.peel(lines([30])[0], **options)


def test_rows_that_line_up_by_luck_across_the_groups_are_no_group():
    table = fs.datasets.simulate_lines(300, 3, overlap=1e-4)
    peeled = fs.peel(fs.Dataset(table, y="y", x="x"))
    assert peeled.k == 3
    assert (peeled.labels == table.group).mean() > 0.99


@pytest.mark.parametrize("kind", ["lines", "prices", "clusters"])
def test_peeled_groups_are_a_classification(kind):
    if kind == "clusters":
        table = fs.datasets.simulate_clusters(300)
        data = fs.Dataset(table, x=list(table.columns.drop("group")))
    elif kind == "prices":
        data = fs.Dataset(fs.datasets.simulate_trade(300), "value", "weight", model="prices")
    else:
        data = fs.Dataset(fs.datasets.simulate_lines(), "y", "x")
    peeled = fs.peel(data)
    groups, estimates = peeled.groups, "mean_" if kind == "clusters" else "coef_"
    assert groups["rows"].tolist() == [(peeled.rows["group"] == j).sum() for j in groups.index]
    np.testing.assert_array_equal(groups.filter(like=estimates), peeled.coef)
    assert {"share", "round"} <= set(groups) and peeled.summary().startswith("Three")
    space = fs.Workspace(peeled)
    assert space.result is peeled
    space.close()
    with pytest.raises(fs.InputError, match="cannot check"):
        peeled.agreement()
