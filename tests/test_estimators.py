import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy.stats import norm
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import fswidgets as fs
from fswidgets.estimators import TclustRegressor

TABLE = fs.datasets.simulate_lines(200, 2, variables=2, outliers=0.03, overlap=1e-4)
X, Y = TABLE[["x1", "x2"]], TABLE["y"]


@pytest.fixture(scope="module")
def model():
    return TclustRegressor(2).fit(X, Y)


@parametrize_with_checks([TclustRegressor()])
def test_scikit_learn_s_checks(estimator, check):
    if check.func.__name__ == "check_array_api_input":
        return  # It runs only under SCIPY_ARRAY_API, and CI counts a skip as a failure.
    check(estimator)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ({}, {}),
        ({"c": 1, "alpha": 0.2, "common_slope": True},) * 2,
        ({"fit_intercept": False, "random_state": 3, "effort": 0.1}, {"seed": 3, "effort": 0.1}),
    ],
)
def test_it_is_the_fit_with_groups_from_zero(ours, theirs):
    model = TclustRegressor(2, **ours).fit(X, Y)
    data = fs.Dataset(TABLE, "y", list(X), intercept=model.fit_intercept)
    fit = fs.fit(data, 2, **theirs)
    assert model.labels_.tolist() == fit.labels.map({-1: -1, 1: 0, 2: 1}).tolist()
    np.testing.assert_array_equal(model.coef_, fit.coef[list(X)])
    np.testing.assert_array_equal(model.intercept_, fit.coef.get("intercept", [0, 0]))
    np.testing.assert_array_equal(model.fit_.objectives, fit.objectives)
    np.testing.assert_array_equal(model.classify(X, Y), model.labels_)


def test_predict_is_the_mean_of_y():
    table = fs.datasets.simulate_lines(2000, 2, shares=[1, 3], overlap=1e-4)
    model = TclustRegressor(2, alpha=0, effort=0.1).fit(table[["x"]], table["y"])
    truth = np.array([0.25, 0.75]) @ table.attrs["coef"] @ [1, 5]
    sigma = np.max(table.attrs["sigma"])
    assert model.predict(pd.DataFrame({"x": [5]})) == pytest.approx([truth], abs=0.3 * sigma)


def test_without_trimming_the_score_is_the_fit_s_likelihood():
    model = TclustRegressor(2, alpha=0).fit(X, Y)
    assert model.score(X, Y) == pytest.approx(model.fit_.loglik / len(Y))


def test_the_score_of_one_line_is_that_of_a_truncated_normal():
    model = TclustRegressor(alpha=0.1).fit(X, Y)
    sigma = model.sigma2_[0] ** 0.5
    kept = np.sort(np.abs(Y - model.predict(X))[:100])[:84]  # P(binomial(100, 0.1) ≤ 16) = 0.979
    mass = 2 * norm.cdf(kept[-1] / sigma) - 1
    expected = norm.logpdf(kept, scale=sigma).mean() - np.log(mass)
    assert model.score(X[:100], Y[:100]) == pytest.approx(expected, abs=1e-3)


def test_wild_rows_do_not_move_the_score(model):
    wild = Y.where(TABLE["group"] > 0, 1e200)
    assert model.score(X, wild) == pytest.approx(model.score(X, Y))
    assert set(model.classify(X, wild)[TABLE["group"] < 0]) == {-1}


@pytest.mark.parametrize("k", [1, 2, 3])
def test_a_grid_search_finds_k(k):
    table = fs.datasets.simulate_lines(300, k, outliers=0.05)
    folds = KFold(5, shuffle=True, random_state=0)
    search = GridSearchCV(TclustRegressor(alpha=0.1), {"k": [1, 2, 3, 4]}, cv=folds)
    assert search.fit(table[["x"]], table["y"]).best_params_ == {"k": k}


def test_in_a_pipeline_cloned_and_pickled(model):
    pipeline = clone(make_pipeline(StandardScaler(), model)).fit(X, Y)
    pipeline = pickle.loads(pickle.dumps(pipeline))
    np.testing.assert_array_equal(pipeline[-1].labels_, model.labels_)
    np.testing.assert_array_equal(pipeline[-1].classify(pipeline[0].transform(X), Y), model.labels_)
    np.testing.assert_allclose(pipeline.predict(X), model.predict(X), rtol=1e-4)
    assert pipeline.score(X, Y) == pytest.approx(model.score(X, Y), abs=1e-3)


@pytest.mark.parametrize("convert", [pl.DataFrame, pl.LazyFrame, pa.table])
def test_polars_and_arrow(model, convert):
    features, y = convert(X.to_dict("list")), pa.chunked_array([Y[:50], Y[50:]])
    other = TclustRegressor(2).fit(features, y)
    assert other.feature_names_in_.tolist() == ["x1", "x2"]
    np.testing.assert_array_equal(other.predict(features), model.predict(X))
    assert other.score(features, pl.Series(Y)) == model.score(X, Y)


@pytest.mark.parametrize("state", [None, np.random.RandomState(1)])
def test_a_seed_can_be_drawn(model, state):
    other = TclustRegressor(2, random_state=state).fit(X, Y)
    np.testing.assert_allclose(other.coef_, model.coef_, rtol=0.1)


@pytest.mark.parametrize(
    ("options", "features", "cause"),
    [
        ({"k": 0}, X, "k must be"),
        ({"alpha": 0.6}, X, "alpha must be"),
        ({"k": 50}, X, "Too few rows for k = 50"),
        ({}, X.assign(x2=1), "'x1' is constant"),
        ({}, X.assign(x1=X["x1"].mask(X.index == 7, 1e200)), "Row 7 .* x0 is too large"),
    ],
)
def test_bad_input(options, features, cause):
    with pytest.raises(fs.InputError, match=cause):
        TclustRegressor(**options).fit(features, Y)


def test_only_the_estimator_needs_scikit_learn():
    code = """
import sys
import fswidgets as fs
fs.Dataset, fs.fit
assert not {"sklearn", "polars"} & set(sys.modules)
sys.modules["sklearn"] = None
fs.estimators
print("loaded")
from fswidgets.estimators import TclustRegressor
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout == "loaded\n"
    assert "ImportError: TclustRegressor needs scikit-learn" in done.stderr
    assert "fswidgets[sklearn]" in done.stderr
