import pickle
import threading

import numpy as np
import pytest

import fswidgets as fs
from fswidgets.base.work import Cancelled, supervised, threads
from fswidgets.forward.lms_start import draw
from tests.forward.samples import by_last_column, lines, points, regression, without
from tests.naive import search as naive


def peak_rows(many):
    return [many[peak.start].subset(peak.m) for peak in many.peaks.itertuples()]


def brushed(data, *box):
    many = fs.random_starts(data)
    _, start, m = many.internal.brush(*box)
    return many[start].internal.subset(m), many[start].internal.coef_at(m)


def test_draws_are_distinct_and_even():
    rows = draw(np.random.default_rng(0), 6, 3, 20_000)
    assert (np.diff(rows) > 0).all()
    np.testing.assert_allclose(np.unique(rows, axis=0, return_counts=True)[1], 1000, rtol=0.12)


def test_shared_paths_equal_separate_searches():
    data, _ = lines([50, 40], gap=5)
    x, y = np.c_[np.ones(90), data.table.x0], data.table.y.to_numpy()
    many = fs.random_starts(data, 40)
    assert many.trajectories.shape == (87, 40)
    assert many.internal.own.mean() < 45
    for search, (_, shared) in zip(many, many.trajectories.items(), strict=True):
        np.testing.assert_array_equal(shared, search.trajectory)
        plain = [step[2] for step in naive.regression(x, y, search.start)]
        np.testing.assert_allclose(shared, plain, rtol=1e-6)


@pytest.mark.parametrize("multivariate", [False, True])
def test_only_the_seed_changes_the_result(multivariate):
    data, _ = lines([200, 150])
    data = points(data.table) if multivariate else data

    def run(count, seed):
        with threads(count):
            return fs.random_starts(data, 60, seed=seed).trajectories

    assert run(1, 0).equals(run(3, 0))
    assert not run(1, 0).equals(run(1, 1))


def test_both_clusters_of_sixty_eighty(published):
    tight, loose, *_ = peak_rows(fs.random_starts(points(published("sixty_eighty"))))
    assert list(tight) == list(range(80, 140))
    assert 78 <= len(loose) <= 80
    assert loose.max() < 80


def test_three_overlapping_clusters_show_three_peaks():
    """As in Riani et al. 2008, §2.2: four correlated variables, and the largest in the middle."""
    truth = np.repeat([-1, 1, 0], [250, 300, 450])
    noise = np.random.default_rng(0).multivariate_normal(np.zeros(4), 0.9 + 0.1 * np.eye(4), 1000)
    many = fs.random_starts(points(noise + np.outer(truth, [0.9, -0.9, 0.45, -0.45])))
    found = peak_rows(many)
    assert len(found) == 3
    for rows, group in zip(found, [-1, 1, 0], strict=True):
        assert np.mean(truth[rows] == group) > 0.9
        assert len(rows) > 0.75 * np.sum(truth == group)


def test_homogeneous_data_show_no_peak(published):
    assert fs.random_starts(points(published("swiss_heads"))).peaks.empty
    assert sum(len(fs.random_starts(lines([200], seed=s)[0]).peaks) for s in range(20)) <= 1


def test_coarse_steps_find_a_peak_to_the_row():
    data, truth = lines([1501, 4502], gap=60)
    many = fs.random_starts(data, 40)
    assert len(many.trajectories) < 1000
    found = {tuple(rows) for rows in peak_rows(many)}
    assert {tuple(np.flatnonzero(truth == group)) for group in (1, 2)} <= found


def test_a_large_table_follows_few_starts_and_keeps_every_group():
    data, truth = lines([1500, 4500, 6000, 9000], gap=30)
    with threads(1):
        alone = fs.random_starts(data)
        assert len(alone.peaks)
    with threads(3):
        many = fs.random_starts(data)
        assert many.peaks.equals(alone.peaks)
    assert many.trajectories.equals(alone.trajectories)
    assert len(many) == 200
    assert len(np.unique(many.internal.starts, axis=0)) == 16
    np.testing.assert_array_equal(many[199].trajectory, many.trajectories[199])
    early = many.peaks[many.peaks.m <= 9000]
    found = {tuple(many[peak.start].subset(peak.m)) for peak in early.itertuples()}
    assert {tuple(np.flatnonzero(truth == group)) for group in (1, 2, 3, 4)} <= found


def test_a_step_has_every_start_followed():
    many = fs.random_starts(lines([21_000])[0], 20, step=5000)
    assert len(np.unique(many.internal.starts, axis=0)) == 20


@pytest.mark.parametrize("order", ["residual", "price"])
def test_a_large_table_of_few_different_rows(order):
    x = np.random.default_rng(0).integers(1, 30, 21_000).astype(float)
    many = fs.random_starts(regression(x, x * np.repeat([2, 5], [7000, 14_000])), 30, order=order)
    assert list(many.peaks.m) == pytest.approx([7000, 14_000] * (order == "residual"), rel=0.1)
    assert many.trajectories.shape[1] == 30


def test_three_brushes_separate_the_pinus_groups(published):
    """The lines are those of Torti, Riani and Morelli 2021, Table 1, at a diameter of 180."""
    data = fs.Dataset(published("pinus"), y="height", x="diameter")
    boxes = (55, 80, 2.8, 4), (140, 180, 2.15, 3), (60, 100, 1.4, 2.4)
    for box, size, height in zip(boxes, (63, 162, 123), (6.42, 10.09, 13.24), strict=True):
        rows, coef = brushed(data, *box)
        assert abs(len(rows) - size) <= 5
        assert coef @ [1, 180] == pytest.approx(height, abs=0.1)
        data = without(data, rows)


def test_the_last_group_is_taken_anywhere_right_of_the_convergence(published):
    data = by_last_column(published("x"))
    rows, _ = brushed(data, 90, 115, 2.3, 3)
    rest = fs.random_starts(without(data, rows))
    assert {rest.internal.brush(m, m + 6, 1, 4).m for m in range(50, 100, 4)} == {200 - len(rows)}


def test_what_a_box_means():
    many = fs.random_starts(lines([100, 8])[0])
    value = many.trajectories.loc[100, 0]
    assert many.internal.brush(50, 70, 9, 12) is None
    assert many.internal.brush(200, 300, 0, 12) is None
    assert many.internal.brush(105, 95, value + 1, value - 1).m == 100  # the top, dragged backwards
    assert many.internal.brush(95, 103, 4, 5).m == 100  # between the points of a steep line
    assert many.internal.brush(80.2, 80.4, 1, 3).m == 100  # between two steps, inside the envelopes
    assert len(many.internal.brush(90, 95, 1, 4).searches) == 200


def test_the_order_of_price_marks_no_peak_but_can_be_brushed():
    many = fs.random_starts(lines([60, 40])[0], 30, order="price")
    assert many.peaks.empty
    assert "do not apply" in repr(many)
    assert many.internal.brush(40, 70, 0, 99).m == many.trajectories.loc[40:70].max(axis=1).idxmax()


def test_the_searches_worth_drawing_show_every_peak_and_late_path():
    many = fs.random_starts(lines([30, 90, 80])[0])
    drawn, late = many.internal.distinct(25), many.trajectories.loc[120]
    assert len(drawn) == 25
    assert set(many.peaks.start) <= set(drawn)
    assert set(late[drawn]) == set(late)


def test_progress_and_stopping():
    data, stop, shares = lines([200])[0], threading.Event(), []
    with supervised(stop, lambda label, share: shares.append(share)):
        fs.random_starts(data)
        assert shares == sorted(shares)
        assert shares[0] < shares[-1] == 1
        stop.set()
        with pytest.raises(Cancelled):
            fs.random_starts(data)


def test_the_result_pickles_and_refuses_mistakes():
    data, _ = lines([40, 40])
    many = fs.random_starts(data, 20)
    assert pickle.loads(pickle.dumps(many)).peaks.equals(many.peaks)
    assert many[-1].start.equals(many[19].start)
    with pytest.raises(fs.InputError, match="to 19"):
        many[20]
    with pytest.raises(fs.InputError, match="starts"):
        fs.random_starts(data, 0)
    with pytest.raises(fs.InputError, match="larger step"):
        fs.random_starts(lines([6000])[0], 20_000, step=1)
