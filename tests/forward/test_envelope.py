import numpy as np
import pandas as pd
import pytest

import fswidgets as fs
from fswidgets.base.work import threads
from fswidgets.forward.envelope import envelope_at
from fswidgets.forward.order_statistics import NullDistribution
from tests.naive import search as naive


def test_residual_envelopes_are_fsdas():
    bands = fs.envelope(n=362, p=2, levels=[0.01, 0.5, 0.99])
    expected = [[0.7600, 1.9927, 4.1116], [1.4313, 1.7631, 2.1307], [2.5411, 3.1699, 4.3048]]
    np.testing.assert_allclose(bands.loc[[7, 106, 361]], expected, atol=6e-5)
    assert list(bands.index) == list(range(3, 362))
    assert list(bands.columns) == [0.01, 0.5, 0.99]


def test_distance_envelopes_are_fsdas():
    bands = fs.envelope(n=200, p=6, statistic="distance")
    expected = [[4.5877, 5.8792, 7.3329], [3.0016, 3.2038, 3.4116], [3.9718, 4.5985, 5.7311]]
    np.testing.assert_allclose(bands.loc[[7, 100, 199]], expected, atol=6e-5)


def test_any_level_equals_the_plain_formula():
    bands = fs.envelope(90, 4, 0.99999)
    np.testing.assert_allclose(bands[0.99999], naive.envelope(0.99999, bands.index, 90, 4), 1e-7)


@pytest.mark.parametrize("multivariate", [False, True])
def test_chance_inverts_the_envelope(multivariate):
    null, m = NullDistribution(3, multivariate), np.array([10, 500, 999_000, 999_999])
    np.testing.assert_allclose(null.chance(null.bar(1e-4, m, 10**6), m, 10**6), 1e-4, rtol=1e-4)


def test_some_steps_alone():
    values = envelope_at([2, 50, 100], 100, 2, [0.5])
    np.testing.assert_array_equal(values[:, 0], [np.nan, fs.envelope(100, 2)[0.5][50], np.nan])


@pytest.mark.parametrize("statistic", ["residual", "distance"])
def test_simulation_agrees_with_the_formula_in_the_second_half(statistic):
    options = {"n": 200, "p": 2, "levels": [0.05, 0.5, 0.95], "statistic": statistic}
    ratio = fs.envelope(**options, simulations=1000) / fs.envelope(**options)
    assert (ratio.loc[100:] - 1).abs().max().max() < 0.07


def test_simulation_follows_the_seed_and_not_the_threads():
    def simulate(count, seed):
        with threads(count):
            return fs.envelope(30, 2, 0.5, simulations=20, seed=seed)

    pd.testing.assert_frame_equal(simulate(1, 0), simulate(3, 0), check_exact=True)
    assert not simulate(1, 0).equals(simulate(1, 1))


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"n": 3}, "n must"),
        ({"p": 0}, "p must"),
        ({"levels": [99]}, "levels"),
        ({"levels": [1]}, "levels"),
        ({"levels": []}, "levels"),
        ({"statistic": "mdr"}, "statistic"),
        ({"simulations": 50}, "at least 100"),
    ],
)
def test_mistakes(options, named):
    with pytest.raises(fs.InputError, match=named):
        fs.envelope(**{"n": 50, "p": 2} | options)
