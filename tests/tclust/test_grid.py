import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fswidgets as fs
from fswidgets.tclust.fit_grid import adjusted_rand, rank_solutions
from tests.naive import tclust as naive
from tests.tclust.tables import dataset, lines, simulated


@pytest.mark.parametrize(
    ("model", "options"),
    [
        ({}, {}),
        ({}, {"criterion": "CLACLA"}),
        ({"spread": "proportional"}, {}),
        ({}, {"common_slope": True}),
        ({}, {"starts": 5, "steps": 3}),
    ],
)
def test_the_likelihood_never_falls_as_c_grows(model, options):
    data = dataset(*lines(120, k=3, gap=2.0, outliers=8)[:2], **model)
    grid = fs.fit_grid(data, k=[1, 3, 4], effort=0.3, **options)
    for k in (1, 3, 4):
        fits = [grid[k, c] for c in grid.ic.loc[k].dropna().index]
        assert len(fits) > 3
        assert (np.diff([fit.loglik for fit in fits]) >= 0).all()
        assert all(fit.sigma2.max() <= fit.c * fit.sigma2.min() * (1 + 1e-9) for fit in fits)


def test_a_cell_is_no_worse_than_a_fit_alone():
    data = simulated(k=3, gap=3.0, outliers=5)
    grid = fs.fit_grid(data, k=[2, 3, 4])
    for k in (2, 3, 4):
        for c in (1, 8, 128):
            assert grid[k, c].loglik > fs.fit(data, k, c).loglik - 0.01


def test_the_same_fits_under_another_criterion():
    grid = fs.fit_grid(simulated(gap=2.0), k=range(1, 4), c=[4, 1.5], trim_count=3)
    other = grid.by("MIXCLA")
    assert (grid.criterion, other.criterion, other.alpha) == ("MIXMIX", "MIXCLA", 0.02)
    assert other[2, 4] is grid[2, 4]
    assert other.ic.loc[2, 1.5] == grid[2, 1.5].criteria["MIXCLA"] > grid.ic.loc[2, 1.5]
    assert grid.failures.empty


def test_solutions_follow_the_papers_procedure():
    halves, thirds, near = np.arange(60) // 30 + 1, np.arange(60) % 3 + 1, np.arange(60) // 30 + 1
    near[:2] = 3
    cs = [1, 2, 4, 8]
    table = {1: [90, 90, 90, 90], 2: [30, 10, 11, 15], 3: [20, 14, 13, 12]}
    partitions = {1: [np.ones(60, int)] * 4, 2: [halves] * 4, 3: [thirds, near, near, near]}
    ic = {(k, c): table[k][i] for k in table for i, c in enumerate(cs)}
    labels = {(k, c): partitions[k][i] for k in table for i, c in enumerate(cs)}
    found = rank_solutions(ic, labels, cs, 0.7)
    assert [solution[:10] for solution in found] == [
        (1, 1, 2, 2, 10, 2, 4, 1, 8, 2),
        (None, 2, 3, 8, 12, 1, 8, 2, 8, 4),
        (2, 3, 1, 1, 90, 1, 8, 1, 8, 4),
    ]
    assert [solution.area for solution in found] == pytest.approx([2, 0, 0.4])


def test_a_far_worse_solution_is_not_best_for_lack_of_rivals():
    rng = np.random.default_rng(0)
    x, wide = rng.uniform(0, 10, 200), np.arange(200) % 2
    grid = fs.fit_grid(dataset(x, x + 30 * wide + rng.normal(0, 0.2 + 2 * wide)), alpha=0)
    assert grid.best.k == 2
    assert grid.solutions["height"].is_monotonic_decreasing
    assert grid.solutions["overall_rank"].is_monotonic_increasing


def test_a_fit_with_an_empty_group_is_no_solution():
    rng = np.random.default_rng(2)
    x = rng.uniform(0, 10, 2000)
    data = dataset(x, x + rng.normal(0, np.where(rng.random(2000) < 0.15, 0.25, 1)))
    grid = fs.fit_grid(data, k=[1, 2], alpha=0)
    k, c = grid.ic.stack().idxmin()
    assert 0 in grid[k, c].sizes["rows"].loc[1:].tolist()
    assert grid.best.k == 1
    assert fs.fit_grid(data, k=k, c=c, alpha=0).best.k == k


@given(st.integers(0, 1000))
def test_the_adjusted_rand_index_leaves_out_trimmed_rows(seed):
    rng = np.random.default_rng(seed)
    first = rng.integers(-2, 4, 80)
    second = np.where(rng.random(80) < 0.6, first, rng.integers(-1, 6, 80))
    assert adjusted_rand(first, second) == pytest.approx(naive.adjusted_rand(first, second))
    assert adjusted_rand(np.ones(80, int), np.minimum(first, 1)) == 1


def test_the_headline_explains_the_two_orders_where_they_differ(published):
    pinus = fs.Dataset(published("pinus"), y="height", x="diameter")
    printed = repr(fs.fit_grid(pinus))
    assert "k = 3, c = 4 is best. Best means the largest area" in printed
    assert "lowest MIXMIX alone, which k = 4, c = 2 has" in printed
    assert "Rank goes" not in repr(fs.fit_grid(pinus, k=3))
