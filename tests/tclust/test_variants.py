"""Second-level trimming, the cluster-weighted model, weights and thinning."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal, assert_series_equal
from scipy import stats

import fswidgets as fs
from fswidgets.tclust.concentration import Stepper, run_subsets
from fswidgets.tclust.kernel_model import KernelModel, tandem_retention
from fswidgets.tclust.options import FitOptions, Setting
from tests.naive import tclust as naive
from tests.tclust.tables import dataset, leverage_example, lines, simulated

CRISP = {"likelihood": "classification"}


def labels(fit):
    return fit.labels.to_numpy(dtype=int)


def crowded(n=400):
    """Two prices, with most rows near the origin."""
    rng = np.random.default_rng(0)
    x = 1 + rng.lognormal(1, 0.8, n)
    return dataset(x, np.where(np.arange(n) % 2, 9, 3) * x + rng.normal(0, 0.3, n))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("options", [{"x_trim_level": 0.95}, {"c_x": 5}])
def test_concentrated_leverage_points_do_not_tilt_a_line(seed, options):
    data = leverage_example(seed)
    fit = fs.fit(data, 2, 5, 0.1, **CRISP, **options)
    assert_allclose(fit.coef["x0"], [-1.2, 0.7], atol=0.1)
    assert (fit.labels[180:] < 0).all()
    assert fs.fit(data, 2, 5, 0.1, **CRISP).coef.loc[2, "x0"] > 1


@pytest.mark.parametrize("options", [{"x_trim": 0.1}, {"x_trim_level": 0.9}])
def test_the_second_level_follows_the_mcd_of_each_group(options):
    x = np.random.default_rng(1).standard_t(3, (200, 1))
    truth = np.arange(200) % 2 + 1
    y = 50 * truth + x[:, 0] + np.sin(np.arange(200))
    fit = fs.fit(dataset(x, y), 2, alpha=0, **CRISP, **options)
    for j in (1, 2):
        distances = naive.mcd_distances(x[truth == j])
        limit = np.sort(distances)[-11] if "x_trim" in options else stats.chi2.isf(0.1 / 100, 1)
        assert (distances > limit).any()
        assert_array_equal(labels(fit)[truth == j], np.where(distances > limit, -2, j))
        kept = labels(fit) == j
        assert_allclose(fit.coef.loc[j], np.polyfit(x[kept, 0], y[kept], 1)[::-1])
    assert_series_equal(fit.classify(fit.data.table), fit.labels)
    assert (fit.posterior[fit.labels == -2] == 0).all(axis=None)


def test_rows_that_are_remote_only_jointly_are_found_behind_their_mask():
    rng = np.random.default_rng(2)
    along = rng.uniform(-3, 3, 16)
    x = np.column_stack([along, along + rng.uniform(-0.3, 0.3, 16)])
    x[:3] = rng.normal([1.5, -1.5], 0.05, (3, 2))
    fit = fs.fit(dataset(x, x.sum(1) + rng.normal(size=16)), 1, alpha=0, x_trim_level=0.99)
    assert_array_equal(fit.labels == -2, np.arange(16) < 3)
    assert_array_equal(fit.labels == -2, naive.mcd_distances(x) > stats.chi2.isf(0.01 / 16, 2))


def test_a_dummy_does_not_make_its_minority_remote():
    x, y, _ = lines(k=1)
    x = np.column_stack([x, np.arange(150) % 4 == 0])
    assert fs.fit(dataset(x, y), 1, alpha=0, x_trim_level=0.99).h == 150


def test_the_cluster_weighted_model_parts_groups_on_one_line():
    rng = np.random.default_rng(3)
    x = np.r_[rng.normal(0, [1, 0.2], (80, 2)), rng.normal(10, [0.5, 2], (80, 2))]
    data = dataset(x, x.sum(axis=1) + rng.normal(size=160))
    fit = fs.fit(data, 2, alpha=0, c_x=1000)
    first = fit.labels[0]
    assert_array_equal(fit.labels == first, np.arange(160) < 80)
    assert_allclose(fit.x_means.loc[first], x[:80].mean(axis=0))
    assert_allclose(fit.x_covariances.loc[first], np.cov(x[:80].T, ddof=0))
    assert_series_equal(fit.classify(data.table), fit.labels)

    trace = fs.monitor_c_x(data, 2, alpha=0, c_x=[1, 4, 1000])
    assert trace.best.c_x == trace.ic["MIXMIX"].idxmin() == 1000
    assert trace[1].loglik < trace[4].loglik < trace[1000].loglik == pytest.approx(fit.loglik)
    values = np.linalg.eigvalsh(trace[4].x_covariances.to_numpy().reshape(2, 2, 2))
    assert values.max() / values.min() == pytest.approx(4)
    assert trace.changes["ari"].tolist()[1:] == [1, 1]


def test_whole_weights_are_repeated_rows():
    table = simulated(120, gap=3.0, outliers=3).table.assign(times=[1, 2, 3, 2] * 30)
    weighted = fs.fit(fs.Dataset(table, y="y", x="x0"), 2, weights="times")
    repeated = fs.fit(fs.Dataset(table.loc[table.index.repeat(table["times"])], y="y", x="x0"), 2)
    assert_allclose(weighted.coef, repeated.coef, atol=1e-4)
    assert 2 * weighted.loglik == pytest.approx(repeated.loglik)
    assert weighted.weights.sum() == pytest.approx(120 - 6)
    shuffled = 7 * table["times"].sample(frac=1, random_state=0)
    assert_frame_equal(fs.fit(weighted.data, 2, weights=shuffled).coef, weighted.coef)


def test_rows_without_weight_are_labelled_but_move_nothing():
    x, y, truth = lines(outliers=4)
    weights = 1.0 * (np.arange(150) % 5 != 4)
    fit = fs.fit(dataset(x, y), 2, weights=weights)
    assert (fit.labels[4], fit.labels[149], truth[4], truth[149]) == (1, -1, 1, -1)
    y[weights == 0] = 1000
    assert_allclose(fs.fit(dataset(x, y), 2, weights=weights).coef, fit.coef, atol=1e-4)


@pytest.mark.parametrize("cap", [1, 0.7])
def test_thinning_weights_are_the_probabilities_of_retention(cap):
    data = crowded()
    fit = fs.fit(data, 2, alpha=0, thinning="probability", thinning_cap=cap, **CRISP)
    x, y, expected = data.internal.design.x, data.internal.design.y, np.zeros(400)
    for j in (1, 2):
        rows = labels(fit) == j
        expected[rows] = naive.retention(x[rows], cap)
        line = np.polyfit(x[rows, 0], y[rows], 1, w=np.sqrt(fit.weights[rows]))
        assert_allclose(fit.coef.loc[j], line[::-1], atol=1e-4)
    assert fit.weights.mean() == pytest.approx(1)
    assert_allclose(fit.weights * expected.mean(), expected, atol=0.015)


def test_tandem_thinning_uses_the_joint_density():
    design = crowded().internal.design
    expected = naive.retention(np.column_stack([design.x, design.y]), 0.9)
    assert_allclose(tandem_retention(design, 0.9, 0), expected, atol=1e-4)


@pytest.mark.parametrize("thinning", ["bernoulli", "tandem"])
def test_draws_drop_crowded_rows_and_keep_the_lines(thinning):
    data = crowded()
    fit = fs.fit(data, 2, thinning=thinning)
    dropped, near = labels(fit) == 0, data.internal.design.x[:, 0] < 5
    assert dropped[near].mean() > 0.6 > 0.3 > dropped[~near].mean()
    assert_allclose(fit.coef["x0"], [3, 9], atol=0.05)
    assert fit.weights[dropped].max() == 0
    assert fit.weights.sum() == pytest.approx(380)
    some = fs.fit(data, 2, thinning=thinning, thinning_share=0.5)
    assert (some.labels == 0).sum() / dropped.sum() == pytest.approx(0.5, abs=0.12)
    nobody = fs.fit(data, 2, thinning=thinning, thinning_share=0)
    assert_series_equal(nobody.labels, fs.fit(data, 2).labels)


@pytest.mark.parametrize("kind", ["none", "user", "probability", "bernoulli", "both"])
def test_objective_weights(kind):
    data, user = crowded(), np.linspace(1, 3, 400)
    options = {"thinning": "probability", "weights": user, "objective_weights": kind}
    fit = fs.fit(data, 2, alpha=0, **options, **CRISP)
    x, y, retention = data.internal.design.x, data.internal.design.y, np.zeros(400)
    for j in (1, 2):
        share = (fit.weights / user)[labels(fit) == j]
        retention[labels(fit) == j] = (
            share / share.max() * naive.retention(x[labels(fit) == j]).max()
        )
    drawn = KernelModel.of(data, fit._fitted.options).draws < retention
    weights = {"none": np.ones(400), "user": user, "probability": retention, "bernoulli": drawn}
    weights["both"] = drawn * retention
    parameters = fit.coef.to_numpy(), fit.sigma2.to_numpy(), fit.proportions.to_numpy()
    scores = naive.log_densities(np.column_stack([np.ones(400), x]), y, *parameters).max(axis=1)
    assert fit.loglik == pytest.approx(400 * np.average(scores, weights=weights[kind]), rel=2e-3)
    assert fit.objective == pytest.approx(fit.loglik)


def test_a_start_keeps_its_best_step_when_the_objective_falls():
    data, options = leverage_example(0), {"x_trim": 0.1, "steps": 6}
    stepper = Stepper(KernelModel.of(data, FitOptions.checked(data, options)), Setting(2, 5, 0.1))
    fell = 0
    for rows in np.arange(40).reshape(10, 2, 2) + np.array([[0], [90]]):
        path = run_subsets(stepper, rows[None], 0)
        for _ in range(6):
            path.append(stepper.advance(path[-1], 1, 0.0))
        values = [found.objective for found in path[1:]]
        fit = fs.fit(data, 2, 5, 0.1, starts=[rows.ravel()], **options)
        assert values[fit.best_step - 1] == pytest.approx(max(values))
        fell += values[-1] < max(values) - 0.01
    assert fell
