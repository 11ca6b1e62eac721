"""Tables whose right answer is known: textbook data, a simulated twin of each, and one line."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import comb

import fswidgets as fs
from tests.answer.tables import dataset, draws

each_seed = pytest.mark.parametrize("seed", range(3))


def adjusted_rand(one, other):
    counts = pd.crosstab(np.asarray(one), np.asarray(other)).to_numpy()
    both, rows, columns = (comb(c, 2).sum() for c in (counts, counts.sum(1), counts.sum(0)))
    chance = rows * columns / comb(counts.sum(), 2)
    return (both - chance) / ((rows + columns) / 2 - chance)


def penguins(rng):
    """Three clouds that each rise, and fall when taken together."""
    species = np.repeat([0, 1, 2], [150, 70, 120])
    along = 3 * rng.normal(size=340)
    scatter = np.array([1.1, 0.85, 0.75])[species] * rng.normal(size=340)
    length = np.array([39, 49, 47.5])[species] + along
    depth = np.array([18.3, 18.4, 15])[species] + 0.2 * along + scatter
    columns = {"bill_length_mm": length, "bill_depth_mm": depth, "species": species}
    return pd.DataFrame(columns).round(1)


def animals(rng):
    """A power law over six decades, and three giants with small brains."""
    body = np.r_[np.geomspace(0.02, 7000, 25), 9000, 12_000, 90_000]
    brain = 8 * body**0.75 * np.exp(0.6 * rng.normal(size=28))
    brain[25:] = 70, 50, 150
    return pd.DataFrame({"animal": [*range(25), *DINOSAURS], "body": body, "brain": brain})


def anscombe4(rng):
    """Ten rows at one x, and row 7 far from them."""
    x = np.where(np.arange(11) == 7, 19, 8)
    return pd.DataFrame({"x4": x, "y4": (3 + x / 2 + 1.2 * rng.normal(size=11)).round(2)})


DINOSAURS = ["Triceratops", "Dipliodocus", "Brachiosaurus"]


@pytest.fixture(params=["published", 0, 1, 2])
def table_like(request):
    """`table_like(penguins)` is the published table, or that twin of it for some seed."""
    if request.param == "published":
        classic = request.getfixturevalue("classic")
        return lambda twin: classic(twin.__name__)
    return lambda twin: twin(np.random.default_rng(request.param))


def test_penguins_fall_into_their_species_each_with_a_rising_line(table_like):
    table = table_like(penguins)
    answer = fs.analyze(fs.Dataset(table, "bill_depth_mm", "bill_length_mm"))
    assert np.polyfit(table["bill_length_mm"], table["bill_depth_mm"], 1)[0] < 0
    assert answer.k == 3
    assert adjusted_rand(answer.labels, table["species"]) >= 0.85
    assert (answer.groups["low_bill_length_mm"] > 0).all()


def test_animals_follow_one_power_law_and_the_dinosaurs_do_not(table_like):
    table = table_like(animals)
    answer = fs.analyze(fs.Dataset(table, "brain", "body", log=True))
    assert answer.k == 1
    # The two primates with the largest brains for their size may go either way.
    assert set(table["animal"][answer.outliers]) - {"Human", "Rhesus monkey"} == set(DINOSAURS)
    assert answer.groups["coef_body"][1] == pytest.approx(0.75, abs=0.07)


def test_a_slope_that_rests_on_one_row_is_doubted_by_that_rows_name(table_like):
    table = table_like(anscombe4).rename(index=lambda place: f"r{place}")
    answer = fs.analyze(fs.Dataset(table, "y4", "x4"))
    assert (answer.k, len(answer.outliers)) == (1, 0)
    assert answer.doubts[0].startswith("The slope rests on row r7 alone")
    assert "rests on row r7 alone" in answer.summary()


@each_seed
@pytest.mark.parametrize("n", [80, 600])
def test_one_line_whose_x_comes_in_two_clumps_is_one_group(seed, n):
    x, noise, clump = draws(n, seed=seed)
    x += 40 * clump
    answer = fs.analyze(dataset(x, 3 + x / 2 + noise))
    assert (answer.k, len(answer.outliers)) == (1, 0)
    assert answer.groups["coef_x"][1] == pytest.approx(0.5, abs=0.02)


@each_seed
@pytest.mark.parametrize("n", [200, 1500])
@pytest.mark.parametrize("law", ["exponential", "uniform"])
def test_skewed_or_flat_noise_is_one_group(seed, n, law):
    x, noise = draws(n)[0], getattr(np.random.default_rng(seed + 1), law)(size=n)
    answer = fs.analyze(dataset(x, 2 * x + noise))
    assert answer.k == 1
    assert len(answer.outliers) <= n / 100
    assert answer.groups["coef_x"][1] == pytest.approx(2, abs=0.08)
    assert {"skewed", "merged"} & {doubt.code for doubt in answer._doubts}


@each_seed
@pytest.mark.parametrize("k", [1, 2, 3])
def test_a_fifth_of_scattered_outliers_make_no_group_and_move_no_line(seed, k):
    x, noise, group = draws(500, k, seed)
    y = 2 * x + 12 * group + noise
    y[:100] = np.random.default_rng(seed + 10).uniform(-40, 90, 100)
    answer = fs.analyze(dataset(x, y))
    labels = answer.labels.to_numpy(int)
    distance = np.abs(y - 2 * x - 12 * np.arange(k)[:, None]).min(axis=0)
    assert answer.k == k
    assert (labels[distance > 6] == -1).all()
    assert np.mean(labels[100:] == group[100:] + 1) > 0.99
    np.testing.assert_allclose(answer.groups["coef_x"], 2, atol=0.15)
    np.testing.assert_allclose(answer.groups["spread"], 1, atol=0.35)


@each_seed
def test_a_quarter_of_rows_scattered_around_a_tight_line_are_not_part_of_it(seed):
    x, noise, _ = draws(600, seed=seed)
    wild = np.arange(600) < 150
    answer = fs.analyze(dataset(x, x + noise * np.where(wild, 100, 1)))
    assert answer.k == 1
    assert np.mean(answer.labels[wild] == -1) > 0.85
    assert answer.groups["coef_x"][1] == pytest.approx(1, abs=0.1)


def test_a_row_far_out_in_x_is_judged_with_the_error_of_the_line_there():
    x, noise, _ = draws(100)
    answer = fs.analyze(dataset(x, x + noise))
    new = pd.DataFrame({"x": [x.mean(), 40 * x.max()]})
    new["y"] = answer.coef.loc[1] @ [np.ones(2), new["x"]] + 6 * answer.groups["spread"][1]
    assert answer.classify(new).tolist() == [-1, 1]
