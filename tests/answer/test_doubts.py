import re

import numpy as np
import pytest
from scipy.special import ndtr, stdtrit

import fswidgets as fs
from tests.answer.tables import PRICES, dataset, draws, simulated, trade

X, NOISE, GROUP = draws(600)
LONG_X, LONG_NOISE, _ = draws(2000)  # it takes many rows to tell tails from outliers
FIRST = np.arange(600)
SPOT = np.where(FIRST < 15, 5, X)
CASES = {
    "leverage": (dataset(np.where(FIRST == 7, 900, X), NOISE), "rests on row 7 alone"),
    "few_rows": (dataset(X[:15], (X + NOISE)[:15]), "too few rows"),
    "growing": (dataset(X, X * (10 + NOISE)), "spread grows with x"),
    "shrinking": (dataset(X, 10 * X + NOISE, **PRICES), "narrows as x grows"),
    "curved": (dataset(X, X**2 + NOISE), "curve"),
    "edge": (simulated(600, 8, overlap=1e-4)[0], "edge of the range"),
    "merged": (dataset(X, X + NOISE * (1 + 4 * GROUP)), "differ only in spread"),
    "skewed": (dataset(X, X + np.exp(0.6 * NOISE)), "not bell-shaped"),
    "overlap": (dataset(X, X + NOISE + np.array([0, 3, 15])[FIRST % 3]), "groups 1 and 2 overlap"),
    "cluster": (dataset(SPOT, SPOT + NOISE + 30 * (FIRST < 15)), "lie together"),
    "loose": (dataset(X, X + NOISE + (30 + NOISE) * (FIRST < 120)), "scattered outliers"),
    "many_outliers": (dataset(X, X + NOISE * np.where(FIRST < 140, 400, 1)), "fit no group"),
    "tails": (dataset(LONG_X, LONG_X + stdtrit(3, ndtr(LONG_NOISE))), "heavy tails"),
}


@pytest.mark.parametrize("code", CASES)
def test_each_doubt_is_raised_and_reaches_the_summary(code):
    data, words = CASES[code]
    answer = fs.analyze(data)
    assert code in [doubt.code for doubt in answer._doubts]
    assert words in answer.summary()
    assert len(re.split(r"\. (?=[A-Z])", answer.summary())) in (2, 3)
    assert all(re.fullmatch(r"[A-Z\d].*\.", doubt) for doubt in answer.doubts)


def test_plain_cases_have_none():
    for data in (trade(), dataset(X, X + NOISE), dataset(X, X + NOISE + 8 * GROUP)):
        assert fs.analyze(data).doubts == ()


def test_a_wide_band_beside_a_line_is_doubted_as_a_group_or_as_outliers():
    answer = fs.analyze(dataset(X, X + NOISE + (30 + 3 * NOISE) * (FIRST < 120)))
    assert set(answer.labels[120:]) == {1}
    assert {"loose", "cluster"} & {doubt.code for doubt in answer._doubts}


def test_a_close_second_k_is_named():
    """Somewhere between one group and two that are plain, the choice must be close."""
    answers = [
        fs.analyze(dataset(X[:60], (X + NOISE + gap * GROUP)[:60])) for gap in np.arange(2, 6, 0.25)
    ]
    assert (answers[0].k, answers[-1].k) == (1, 2)
    close = [answer for answer in answers if np.sum(answer.bic < 6) > 1]
    assert close
    assert all("would fit nearly as well" in answer.summary() for answer in close)
    assert "rival" not in [doubt.code for doubt in answers[-1]._doubts]


@pytest.mark.parametrize(("k", "words"), [([1, 2], "may be more"), ([3, 4], "may be fewer")])
def test_the_edges_of_a_given_range(k, words):
    assert words in fs.analyze(simulated(300, 3)[0], k=k).summary()


@pytest.mark.parametrize("code", ["merged", "skewed"])
def test_one_line_is_one_group(code):
    assert fs.analyze(CASES[code][0]).k == 1


@pytest.mark.parametrize("law", ["exponential", "laplace", "uniform", "lognormal"])
def test_odd_noise_is_never_split_silently(law):
    for seed in range(5):
        answer = fs.analyze(dataset(X, X + getattr(np.random.default_rng(seed), law)(size=600)))
        assert answer.k == 1 or "overlap" in [doubt.code for doubt in answer._doubts]


def test_continuous_prices_are_one_group_and_none_is_called_cheap():
    answer = fs.analyze(dataset(X, X * (5 + 40 * ndtr(NOISE)), **PRICES))
    assert (answer.k, len(answer.outliers)) == (1, 0)
    assert "below" not in answer.summary()
    assert "flat, not bell-shaped" in answer.summary()
