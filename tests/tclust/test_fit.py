import pickle
from dataclasses import FrozenInstanceError

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal, assert_series_equal
from scipy import special, stats

import fswidgets as fs
from fswidgets.tclust.fitted import concentration_steps
from tests.naive import tclust as naive
from tests.tclust.tables import dataset, lines, simulated

LIKELIHOODS = pytest.mark.parametrize("likelihood", ["mixture", "classification"])


@LIKELIHOODS
@pytest.mark.parametrize("steps", [0, 1, 3])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"equal_weights": True},
        {"trim_by": "classification"},
        {"common_slope": True},
        {"c_x": 1.2},
        {"weights": np.random.default_rng(0).uniform(0.2, 3, 151)},
    ],
    ids=lambda options: "".join(options),
)
def test_steps_match_the_naive_ones(likelihood, steps, options):
    x, y, _ = lines(151, q=2, gap=2.0, outliers=5)
    subsets = [[0, 2, 4], [1, 3, 5]]
    options = options | {"likelihood": likelihood}
    fit = fs.fit(dataset(x, y), 2, 1.5, 0.06, starts=[np.ravel(subsets)], steps=steps, **options)
    coef, sigma2, proportions, loglik = naive.concentrate(x, y, subsets, 1.5, 9, steps, **options)
    assert_allclose(fit.coef, coef, rtol=1e-5)
    assert_allclose(fit.sigma2, sigma2, rtol=1e-5)
    assert_allclose(fit.proportions, proportions, rtol=1e-5)
    assert fit.loglik == pytest.approx(loglik, rel=1e-6)


@LIKELIHOODS
def test_lines_and_outliers_are_recovered(likelihood):
    x, y, truth = lines(200, k=3, outliers=10)
    fit = fs.fit(dataset(x, y), 3, likelihood=likelihood)
    assert_array_equal(fit.labels, truth)
    assert fit.times_found >= 6


def test_outputs_follow_their_definitions():
    x, y, _ = lines(100, gap=1.5)
    fit = fs.fit(dataset(x, y), 2, 4, 0.29)
    parameters = fit.coef.to_numpy(), fit.sigma2.to_numpy(), fit.proportions.to_numpy()
    logs = naive.log_densities(np.column_stack([np.ones(100), x]), y, *parameters)
    mixed, kept = special.logsumexp(logs, axis=1), (fit.labels > 0).to_numpy(dtype=bool)
    assert (fit.h, fit.sizes.loc[-1].tolist()) == (71, [29, 0.29])
    assert mixed[~kept].max() < mixed[kept].min()
    assert_array_equal(fit.labels[kept], logs.argmax(axis=1)[kept] + 1)
    assert_array_equal(fit.weights, kept)
    assert_allclose(fit.posterior, special.softmax(logs, axis=1) * kept[:, None])
    assert fit.loglik == fit.objective == fit.objectives.max() == fit.objectives[fit.best_start]
    logliks = np.array([mixed[kept].sum(), logs.max(axis=1)[kept].sum()])
    assert_allclose([fit.loglik_mixture, fit.loglik_classification], logliks)
    assert_allclose(fit.criteria[["MIXMIX", "MIXCLA"]], np.log(100) * 6.75 - 2 * logliks)
    z = stats.norm.ppf(0.855)
    assert_allclose(fit.sigma2_corrected, fit.sigma2 / stats.truncnorm(-z, z).var())
    assert fit.x_means is fit.x_covariances is None


@pytest.mark.parametrize(
    ("options", "parameters"),
    [({}, 8.75), ({"common_slope": True}, 6.75), ({"c_x": 2}, 8.75 + 2 + 1.5 + 1)],
)
def test_criteria_count_the_parameters(options, parameters):
    fit = fs.fit(simulated(q=2), 2, 4, likelihood="classification", **options)
    assert fit.criteria.to_dict() == pytest.approx(
        {"CLACLA": np.log(150) * parameters - 2 * fit.loglik}
    )


def test_one_untrimmed_group_is_least_squares():
    x, y, _ = lines(k=1)
    fit = fs.fit(dataset(x, y), 1, alpha=0)
    assert_allclose(fit.coef.loc[1], np.polyfit(x[:, 0], y, 1)[::-1])
    assert_series_equal(fit.sigma2, fit.sigma2_corrected, check_names=False)


def test_proportional_spread_is_the_fit_of_the_divided_rows():
    x, y, _ = lines(gap=20.0, outliers=4)
    x = x[:, 0] + 1
    fit = fs.fit(dataset(x, y * x, spread="proportional"), 1)
    divided = fs.fit(dataset(1 / x, y), 1)
    assert_series_equal(fit.labels, divided.labels)
    assert_allclose(fit.coef, divided.coef.iloc[:, ::-1])
    assert fit.loglik == pytest.approx(divided.loglik - np.log(x[fit.labels > 0]).sum())


def test_a_count_takes_the_place_of_alpha_and_the_call_can_be_repeated():
    data = simulated(outliers=7)
    fit = fs.fit(data, 2, trim_count=7, equal_weights=True, seed=3)
    assert (fit.labels == -1).sum() == 7
    assert fit._fitted.keywords == {"equal_weights": True, "seed": 3}
    assert_frame_equal(fs.fit(data, fit.k, fit.c, fit.alpha, **fit._fitted.keywords).coef, fit.coef)


def test_rows_keep_their_names_and_places():
    table = simulated(outliers=3).table.rename(index="row {}".format)
    table.iloc[[1, 50], 1] = [np.nan, np.inf]
    fit = fs.fit(fs.Dataset(table, y="y", x="x0"), 2, starts=20)
    for values in (fit.labels, fit.weights, fit.posterior[1]):
        assert values.index[values.isna()].tolist() == ["row 1", "row 50"]
    again = fs.fit(fit.data, 2, starts=fit.subsets)
    assert_series_equal(again.objectives, fit.objectives)
    assert_series_equal(fit.classify(table), fit.labels)


def test_classify_flags_new_outliers():
    fit = fs.fit(simulated(), 2)
    new = pd.DataFrame({"x0": [5, 5, 5, None], "y": [5, 16, 90, 1]}, index=list("abcd"))
    assert fit.classify(new).fillna(99).to_dict() == {"a": 1, "b": 2, "c": -1, "d": 99}
    assert fit.classify(new[:0]).empty


def test_all_starts_are_each_set_of_subsets_once():
    data = simulated(10)
    fit = fs.fit(data, 2, alpha=0, starts="all")
    sets = {frozenset(map(frozenset, np.reshape(rows, (2, 2)))) for rows in fit.subsets.to_numpy()}
    assert len(sets) == len(fit.objectives) == 45 * 28 // 2
    assert fit.objectives.isna().any()
    assert fit.loglik == pytest.approx(fs.fit(data, 2, alpha=0).loglik)


def test_steps_and_tolerance_end_a_start():
    data = simulated(gap=1.0)
    few, loose, full = (
        fs.fit(data, 2, starts=[[0, 2, 1, 3]], **options)
        for options in ({"steps": 1}, {"steps": 500, "tolerance": 0.01}, {"steps": 500})
    )
    assert few.best_step == 1 < loose.best_step < full.best_step
    assert few.loglik < loose.loglik < full.loglik
    assert len(fs.fit(data, 2, steps=2).objectives) == 300


def test_effort_adapts_to_the_problem():
    data = simulated(200)
    easy, hard = (fs.fit(data, k, 128, likelihood="classification") for k in (2, 5))
    assert len(easy.objectives) == easy.times_found == 6
    assert len(hard.objectives) > 12
    assert fs.fit(data, 2, effort=3).times_found >= 18


@given(st.integers(0, 1000), st.sampled_from(["mixture", "classification"]))
def test_no_step_lowers_the_likelihood_or_breaks_the_restriction(seed, likelihood):
    data = simulated(k=3, gap=3.0, outliers=5, seed=seed)
    run = concentration_steps(data, 3, 2, likelihood=likelihood, steps=20, seed=seed)
    assert len(run.steps) > 1 or run.ending == "converged"
    assert (np.diff([step.objective for step in run.steps]) > 0).all()
    for step in run.steps:
        assert step.sigma2.max() <= 2 * step.sigma2.min() * (1 + 1e-12)
        assert (step.labels == -1).sum() == 7
    x, y = data.internal.design.x[run.subset, 0], data.internal.design.y[run.subset]
    assert_allclose(run.steps[0].coef[:, :1] + run.steps[0].coef[:, 1:] * x, y, atol=1e-5)


@pytest.mark.parametrize("make", [fs.fit, fs.monitor_alpha, fs.monitor_c_x, fs.fit_grid])
def test_results_are_frozen_and_can_be_pickled_and_shown(make):
    result = make(simulated(60), k=2)
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)
    assert "<table" in result._repr_html_()
    with pytest.raises(FrozenInstanceError):
        result.data = None
