"""The Groups tab opens beside the answer, explains a difference, and tests k on request."""

import threading

import pytest

import fswidgets as fs
from fswidgets.base import work
from fswidgets.tclust.options import share_trimming, trimmed_count
from fswidgets.views import k_test
from fswidgets.views.carbike import disagreement
from fswidgets.workspace import gestures
from tests.app.test_explorer import control, inside, text
from tests.browser.screen import eventually
from tests.samples import settle, space_on

TEST = "Test the number of groups"


def grid_of(space):
    return space.internal.wait_for(lambda results: results.grid)


def test_the_grid_trims_what_the_answer_flags_until_alpha_is_chosen():
    space = space_on(fs.datasets.simulate_lines(6000, 3, outliers=0.02))
    assert grid_of(space).alpha == space.alpha == pytest.approx(0.02, abs=0.001)
    assert (space.k, grid_of(space).best.k, space.internal.wait_for(disagreement)) == (3, 3, "")
    space.choose(k=3, c=1, alpha=0.05)
    assert "is k 3, which has no box here: it flags" in space.internal.wait_for(disagreement)
    assert "trims 300, which cuts the tails" in space.internal.wait_for(disagreement)


def test_outliers_that_stay_in_are_named_as_the_reason():
    space = space_on(fs.datasets.simulate_lines(300, 3, outliers=0.08))
    plot = fs.views.CarBike(space)
    assert "The recommendation" not in text(settle(space) and plot)
    space.choose(alpha=0.02)
    assert "trims 6, so the outliers that stay in" in text(settle(space) and plot)
    plot.close()


def test_the_grid_reaches_the_answers_k_and_its_code_repeats_it():
    space = space_on(fs.datasets.simulate_lines(240, 6, overlap=1e-6))
    assert grid_of(space).best.k == space.k == 6
    space.internal.act(gestures.choose_cell, 6, 2)
    names = {"table": space.data.table}
    exec(space.code(), names)
    assert names["labels"].equals(space.labels)


def test_alpha_follows_the_answer_after_loading_too(tmp_path):
    space = space_on()
    space.save(tmp_path / "a.fsw")
    assert fs.Workspace.load(tmp_path / "a.fsw").internal.state.alpha is None
    space.k = 3
    space.save(tmp_path / "a.fsw")
    assert fs.Workspace.load(tmp_path / "a.fsw").alpha == space.alpha != 0.05


@pytest.mark.parametrize("n", [7, 100, 362, 50_000, 1_234_567])
def test_a_round_alpha_covers_the_count(n):
    for count in (0, 1, n // 50, n // 29, n // 2):
        assert count <= trimmed_count(n, share_trimming(n, count)) <= count + 3
    assert share_trimming(362, 12) == 0.04


def test_the_test_shows_only_for_its_own_settings():
    explorer = fs.explore(space := space_on())
    settle(space)
    control(explorer, TEST).click()
    expected = fs.bootstrap_k(space.data, space.alpha, c=space.c).summary()
    eventually(lambda: expected in text(explorer))
    space.alpha = 0.1
    assert "The test finds" not in text(explorer)
    space.undo()
    assert expected in text(settle(space) and explorer)
    explorer.close()


@pytest.mark.parametrize("how", ["cancel", "other settings", "close"])
def test_the_test_stops(how, monkeypatch):
    began, ended = threading.Event(), threading.Event()

    def endless(**arguments):
        began.set()
        try:
            while not ended.wait(0.01):
                work.checkpoint()
        finally:
            ended.set()

    monkeypatch.setattr(k_test, "bootstrap_k", endless)
    explorer = fs.explore(space := space_on())
    view = next(inside(settle(space) and explorer, k_test.KTest))
    control(view, TEST).click()
    eventually(began.is_set)
    assert "<progress" in text(view)
    if how == "cancel":
        control(view, "Cancel").click()
    elif how == "other settings":
        space.c = 64
    else:
        explorer.close()
    eventually(ended.is_set)
    if how != "close":
        settle(space)
        assert "fsw-gone" not in control(view, TEST)._dom_classes
        explorer.close()
