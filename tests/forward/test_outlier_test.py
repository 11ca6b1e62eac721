import numpy as np
import pytest

import fswidgets as fs
from fswidgets.forward.order_statistics import NullDistribution
from fswidgets.forward.outlier_test import signals
from tests.forward.samples import by_last_column, lines, points, regression
from tests.naive import search as naive

FSDA = {  # counting from 1
    "forbes": "12",
    "stars": "11 20 30 34",
    "multiple_regression": "",
    "inttrade": "104 108 112 117 121 130 133 135 136 137 140 144 148 150 151 154 161 166 167 169 "
    "170 176 178",
    "hawkins": "2 4 5 14 19 21 28 34 38 40 43 45 46 59 60 61 62 63 66 69 72 73 74 75 76 77 79 92 "
    "94 99 100 101 106 107 108 111 112 115 122 124 126 128",
}


@pytest.mark.parametrize("name", FSDA)
def test_outliers_are_fsdas_for_any_seed(published, name):
    data, expected = by_last_column(published(name)), [int(row) for row in FSDA[name].split()]
    for seed in range(8):
        assert list(fs.forward_search(data, seed=seed).outliers + 1) == expected


def test_loyalty(published):
    data = by_last_column(published("loyalty"))
    (outliers,) = {tuple(fs.forward_search(data, seed=seed).outliers) for seed in range(4)}
    assert 67 <= len(outliers) <= 70


def test_the_swiss_heads_have_no_outlier(published):
    search = fs.forward_search(points(published("swiss_heads")))
    assert search.outliers.empty
    assert search.signal is None


def test_masked_multivariate_outliers():
    values = np.random.default_rng(0).normal(size=(200, 4))
    values[:40] += 5
    assert list(fs.forward_search(points(values)).outliers) == list(range(40))


@pytest.mark.parametrize("sample", range(4))
def test_the_seed_does_not_choose_between_equal_halves(sample):
    data, _ = lines([100, 100], gap=6, seed=sample)
    assert len({tuple(fs.forward_search(data, seed=seed).outliers) for seed in range(4)}) == 1


@pytest.mark.parametrize("seed", range(5))
def test_redrawing_by_bisection_equals_trying_each_size(seed):
    generator = np.random.default_rng(seed)
    x = generator.uniform(size=250)
    search = fs.forward_search(regression(x, generator.standard_t(1.5, 250)))
    stop = naive.redraw(search.trajectory, search.signal, 250, 2)
    assert len(search.outliers) == 250 - (stop - 1)


@pytest.mark.parametrize(
    ("levels", "expected"),
    [
        ({150: 0.99995, 151: 0.99995}, []),
        ({150: 0.99995, 151: 0.99995, 152: 0.99995}, [151]),
        ({150: 0.999995}, [150]),
        ({190: 0.9995, 191: 0.9995}, []),
        ({189: 0.995, 190: 0.9995, 191: 0.9995}, [190]),
        ({190: 0.9995, 191: 0.9995, 192: 0.995}, [191]),
        ({180: 0.995, 181: 0.9995, 182: 0.9995}, []),
        ({198: 0.995}, []),
        ({198: 0.9995}, [198]),
        ({199: 0.995}, [199]),
        ({12: 0.999995}, []),
    ],
)
def test_the_rules_of_a_signal(levels, expected):
    null, m = NullDistribution(2, False), np.arange(7, 200)
    values = null.quantile([levels.get(step, 0.5) for step in m], m, 200)
    assert list(m[signals(null, 200, m, values, null.chance(values, m, 200))]) == expected


@pytest.mark.parametrize("step", [3, 40, 1000])
def test_coarse_steps_resolve_to_the_row(step):
    data, truth = lines([377, 23])
    assert list(fs.forward_search(data, step=step).outliers) == list(np.flatnonzero(truth == 2))


def test_clean_data_seldom_signal():
    searches = (fs.forward_search(lines([200], seed=seed)[0]) for seed in range(200))
    assert sum(search.signal is not None for search in searches) <= 6
