import pickle
import threading
from dataclasses import FrozenInstanceError

import numpy as np
import pytest

import fswidgets as fs
from fswidgets.base import work
from fswidgets.tclust.bootstrap import NullModel, _p_value
from fswidgets.tclust.kernel_model import KernelModel
from fswidgets.tclust.options import FitOptions, Setting
from tests.tclust.tables import dataset, lines, simulated


@pytest.mark.parametrize("k", [1, 2, 3])
def test_it_stops_at_the_true_number_of_lines(k):
    test = fs.bootstrap_k(simulated(k=k, outliers=3))
    assert test.k == k
    assert test.p_values.index.tolist() == list(range(1, k + 1))
    assert test.p_values.tolist()[:-1] == [0.01] * (k - 1)
    assert test.p_values[k] > 0.05


@pytest.mark.parametrize(
    "model",
    [
        {"model": "prices"},
        {"model": "logarithms"},
        {"intercept": False, "spread": "proportional"},
    ],
)
def test_two_prices_under_each_model(model):
    rng = np.random.default_rng(0)
    x = rng.lognormal(3, 1, 160)
    y = x * np.resize([10, 16], 160) * rng.lognormal(0, 0.05, 160)
    y[:3] *= [0.1, 5, np.nan]
    assert fs.bootstrap_k(dataset(x, y, **model)).k == 2


def test_exact_lines_and_several_x():
    x = np.tile(np.arange(1.0, 16), 4)
    assert fs.bootstrap_k(dataset(x, x * np.repeat([2, 5], 30))).k == 2
    assert fs.bootstrap_k(simulated(q=3)).k == 2


def test_a_true_k_is_seldom_rejected_and_not_never():
    sets = (simulated(80, k=1, outliers=2, seed=seed) for seed in range(100))
    p = np.array([fs.bootstrap_k(d, level=0.2, draws=19, max_k=2).p_values[1] for d in sets])
    assert 0.08 < np.mean(p <= 0.2) < 0.32


def test_samples_keep_the_outliers_and_undo_the_shrinking_by_trimming():
    x, y, _ = lines(4000, k=1, outliers=40)
    data = dataset(x, y)
    model = KernelModel.of(data, FitOptions())
    null = NullModel.of(model, Setting(1, 16, 0.2), fs.fit(data, 1, alpha=0.2)._fitted.theta)
    design = data.internal.design
    drawn = null.draw(1).response[:4000] * design.y_scale + design.y_centre
    np.testing.assert_allclose(drawn[-40:], y[-40:])
    assert np.isclose(drawn, y).sum() < 43
    assert np.std((drawn - x[:, 0])[:-40]) == pytest.approx(0.5, rel=0.04)


def test_stopping_early_never_changes_the_decision():
    gains = np.random.default_rng(0).permutation(110) + 0.5
    for reached in range(12):
        used, p = _p_value(110 - reached, lambda i: gains[i], 110, 0.05, lambda amount: None)
        assert (p <= 0.05) == ((reached + 1) / 111 <= 0.05)
        assert len(used) < 110 or reached <= 6


def test_a_sample_with_more_than_its_share_of_outliers_gains_no_group():
    data = fs.Dataset(fs.datasets.simulate_lines(5000, 2, outliers=0.02), y="y", x="x")
    tests = [fs.bootstrap_k(data, 0.02, draws=19, max_rows=300, seed=seed) for seed in range(40)]
    assert sum(test.k == 2 for test in tests) >= 34
    assert "300 random rows" in tests[0].summary()


def test_at_the_limit_k_is_a_lower_bound():
    test = fs.bootstrap_k(simulated(k=3), max_k=2, draws=19)
    assert (test.k, test.p_values.to_dict()) == (2, {1: 0.05})
    assert "at least 2 groups" in repr(test)


def test_the_result_follows_the_seed_alone_and_is_frozen():
    data = simulated(gap=2.0)
    with work.threads(1):
        test = fs.bootstrap_k(data)
    with work.threads(3):
        assert repr(fs.bootstrap_k(data)) == repr(pickle.loads(pickle.dumps(test))) == repr(test)
    assert repr(fs.bootstrap_k(data, seed=1)) != repr(test)
    with pytest.raises(FrozenInstanceError):
        test.alpha = 0.1


def test_it_reports_progress_and_can_be_stopped():
    shares, stop = [], threading.Event()
    with work.supervised(stop, lambda label, share: shares.append(share)):
        fs.bootstrap_k(simulated())
    assert shares == sorted(shares)
    assert shares[0] < shares[-1] == 1
    with pytest.raises(work.Cancelled), work.supervised(stop, lambda label, share: stop.set()):
        fs.bootstrap_k(simulated())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": 5}, "alpha must be"),
        ({"c": 0}, "c must be"),
        ({"level": 0.95}, "level must be"),
        ({"level": 0.001}, "at least 999 draws"),
        ({"max_k": 1}, "max_k must be"),
        ({"max_rows": 2}, "max_rows must be"),
        ({"seed": -1}, "seed must be"),
        ({"data": simulated().table}, "must be a Dataset"),
        ({"data": fs.Dataset(simulated().table, x="y")}, "needs a response"),
        ({"data": simulated(7)}, "Too few rows"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(fs.InputError, match=message):
        fs.bootstrap_k(**{"data": simulated()} | options)
