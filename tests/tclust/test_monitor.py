import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal, assert_series_equal

import fswidgets as fs
from fswidgets.tclust.fit import _as_fit
from fswidgets.tclust.monitor import consistent
from tests.tclust.tables import dataset, leverage_example, lines, simulated


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("outliers", "alpha"), [(0, 0), (1, 0.01), (6, 0.03), (13, 0.07)])
def test_the_suggestion_is_the_least_trimming_that_holds_the_outliers(seed, outliers, alpha):
    trace = fs.monitor_alpha(simulated(200, outliers=outliers, seed=seed), 2, 8)
    assert trace.suggested_alpha == alpha


def test_the_suggestion_does_not_depend_on_the_units():
    x, y, _ = lines(200, outliers=6)
    assert fs.monitor_alpha(dataset(1e9 * x, 1e-9 * y), 2).suggested_alpha == 0.03


def test_the_tables_describe_the_fits():
    trace = fs.monitor_alpha(simulated(gap=2.0, outliers=4), 2, alphas=[0, 0.1, 0.05])
    assert trace.alphas.tolist() == [0.1, 0.05, 0]
    above, fit = trace[0.1], trace[0.15 - 0.1]
    assert_frame_equal(trace.coef.loc[0.05], fit.coef, check_index_type=False)
    assert_series_equal(trace.labels[0.05], fit.labels, check_names=False)
    assert_allclose(trace.posterior(2)[0.05], fit.posterior[2])
    assert trace.changes.loc[0.1].isna().all()
    for name in ("coef", "sigma2", "sigma2_corrected"):
        before, after = getattr(above, name).to_numpy(), getattr(fit, name).to_numpy()
        assert_allclose(getattr(trace, name).loc[0.05], after)
        change = np.sum((after - before) ** 2) / np.sum(before**2)
        assert trace.changes.loc[0.05, name] == pytest.approx(change)
    moved = trace.labels[(trace.labels.nunique(axis=1) > 1) | (trace.labels < 0).any(axis=1)]
    assert_frame_equal(trace.switches.sort_index(), moved, check_dtype=False)


def test_labels_follow_the_rows_and_not_the_order_of_the_lines():
    fit = fs.fit(simulated(k=3), 3, x_trim=0.05)
    _, matched = map(_as_fit, consistent([fit._fitted, fit._fitted.reordered(np.array([2, 0, 1]))]))
    assert_series_equal(matched.labels, fit.labels)
    assert_frame_equal(matched.coef, fit.coef)
    assert_series_equal(matched.classify(fit.data.table), fit.labels)


def test_options_reach_every_level():
    trace = fs.monitor_alpha(leverage_example(0), 2, 5, alphas=[0.12, 0.1], c_x=5)
    assert_allclose(trace.coef.xs(2, level="group")["x0"], 0.7, atol=0.1)


def test_a_level_without_a_fit_is_left_out():
    trace = fs.monitor_alpha(simulated(12), 2, alphas=[0.5, 0])
    assert trace.alphas.tolist() == [0]
    assert "Too few rows" in trace.failures[0.5]
    with pytest.raises(fs.InputError, match="Too few rows"):
        trace[0.5]
