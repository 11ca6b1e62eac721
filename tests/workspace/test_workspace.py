import threading

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fswidgets as fs
from fswidgets.base import work
from fswidgets.workspace import gestures, results
from tests.samples import space_on, two_lines

same = pd.testing.assert_series_equal


def test_it_opens_on_the_automatic_answer_and_reset_returns_to_it():
    space = space_on()
    answer = fs.analyze(space.data)
    same(space.labels, answer.labels)
    assert space.labels.iloc[1:].tolist() == two_lines().truth.iloc[1:].tolist()
    space.choose(k=3, c=4, alpha=0.1)
    same(space.labels, fs.fit(space.data, 3, 4, 0.1).labels)
    assert (space.k, space.c, space.alpha) == (3, 4, 0.1)
    assert space.internal.results.origin == "Chosen fit: k 3, c 4, alpha 10%"
    space.reset()
    same(space.labels, answer.labels)
    space.undo()
    assert space.k == 3


def test_alpha_shows_the_monitored_fit_and_any_other_level_a_fit_of_its_own():
    space = space_on()
    space.alpha = 0.07
    same(space.labels, fs.monitor_alpha(space.data, space.k, space.c)[0.07].labels)
    space.alpha = 0.25
    assert (space.labels == -1).sum() == 119 // 4


def test_the_selection_is_by_index_label_and_can_hold_unusable_rows():
    space = space_on()
    space.selected = ["r7", "r0"]
    pd.testing.assert_frame_equal(space.selected, two_lines().loc[["r0", "r7"]])
    space.select(None)
    assert space.selected.empty
    space.undo()
    assert len(space.selected) == 2


@pytest.mark.parametrize(
    ("name", "value", "named"),
    [
        ("k", 0, "k must be"),
        ("k", 60, "Too few rows for k = 60"),
        ("c", 0.5, "c must be"),
        ("c", 1e40, "c must be"),
        ("alpha", 0.7, "alpha must be"),
        ("alpha", None, "alpha must be"),
        ("selected", ["r7", "nobody"], "no row 'nobody'"),
        ("selected", two_lines().x > 5, "index labels, not True and False"),
        ("options", {"speed": 1}, "'speed'"),
        ("options", {"x_trim": 2}, "x_trim must be"),
        ("data", two_lines(), "must be a Dataset"),
    ],
)
def test_a_refused_setting_is_named_and_changes_nothing(name, value, named):
    space = space_on()
    before = space.internal.state
    with pytest.raises(fs.InputError, match=named):
        setattr(space, name, value)
    assert space.internal.state is before


@pytest.mark.parametrize("effort", [0.05, 200, "much"])
def test_an_effort_that_the_answer_would_refuse_is_refused_at_once(effort):
    with pytest.raises(fs.InputError, match=r"effort must be a number from 0\.1 to 100,"):
        fs.Workspace(space_on().data, effort=effort)


def test_the_code_and_the_saved_file_cite_a_file_only_while_its_table_is_shown(tmp_path):
    space_on().save(tmp_path / "old.fsw")
    space = fs.Workspace.load(tmp_path / "old.fsw")
    space.data = fs.Dataset(space.data.table, y="y", x="x", log=True)
    assert "old.fsw" in space.code()

    other = two_lines(80)
    space.data = fs.Dataset(other, y="y", x="x")
    exec(space.code(), scope := {"table": other})
    same(scope["labels"], space.labels)
    space.save(tmp_path / "new.fsw")
    assert "old.fsw" not in space.code() + fs.Workspace.load(tmp_path / "new.fsw").code()

    space.undo()
    assert "old.fsw" in space.code()


def test_removing_groups_numbers_them_from_the_lowest_line_and_each_can_be_undone():
    table, space = two_lines().iloc[1:], space_on()
    with pytest.raises(fs.InputError, match="Brush a peak"):
        space.remove_group()
    space.remove_group(table.index[table.truth == 2])
    assert space.internal.results.rest.n == (table.truth != 2).sum()
    with pytest.raises(fs.InputError, match="r1 is in a removed group"):
        space.remove_group(table.index[:9])
    space.remove_group(table.index[table.truth == 1])
    assert space.labels.iloc[1:].tolist() == table.truth.clip(0).tolist()
    space.undo()
    assert space.k == 1


def test_peeling_matches_the_function_and_undoes_a_round_at_a_time():
    space = space_on()
    space.peel()
    same(space.labels, fs.peel(space.data).labels, check_names=False)
    assert space.k == 2
    space.undo()
    assert space.k == 1


def test_a_drag_is_undone_as_one_gesture():
    space = space_on()
    opening = space.alpha
    for alpha in (0.06, 0.07, 0.08):
        space.internal.act(gestures.choose, None, None, alpha, drag="alpha")
    space.undo()
    assert space.alpha == opening


def test_a_newer_gesture_stops_the_older_work_whose_result_never_shows(monkeypatch):
    started, stopped, shown = threading.Event(), threading.Event(), []

    def endless_for_four(data, k, **options):
        try:
            while k == 4:
                started.set()
                work.checkpoint()
        except work.Cancelled:
            stopped.set()
            raise
        return fs.fit(data, k, **options)

    monkeypatch.setattr(results, "fit", endless_for_four)
    space = space_on()
    space.choose(k=4, c=8)
    space.on_change(lambda space: shown.append(space.result.k))
    assert started.wait(60)
    space.k = 3
    assert space.result.k == 3
    assert stopped.wait(60)
    space.internal.refresh()
    assert shown == [3]


def test_on_change_hears_of_groups_and_selections_only():
    space, heard = space_on(), []
    _ = space.labels
    space.on_change(lambda space: heard.append((space.k, len(space.selected))))
    space.select(["r3"])
    space.internal.act(gestures.set_order, "price")
    space.k = 1
    _ = space.labels
    space.internal.refresh()
    assert heard == [(2, 0), (2, 1), (1, 1)]


GESTURES = {
    "answer": lambda space: None,
    "fit": lambda space: space.choose(3, 2, 0.03),
    "trace": lambda space: space.choose(alpha=0.02),
    "options": lambda space: setattr(space, "options", {"common_slope": True, "trim_count": 9}),
    "cell": lambda space: (
        space.internal.wait_for(lambda r: r.grid),
        space.internal.act(gestures.choose_cell, 3, 4),
    ),
    "c_x": lambda space: space.internal.act(gestures.choose_c_x, 8.0),
    "step": lambda space: space.internal.intend(lambda r: [gestures.step(r, 30)]),
    "subsets": lambda space: setattr(space, "options", {"starts": [["r2", "r8", "r1", "r7"]]}),
    "given start": lambda space: (
        space.select(["r2", "r4", "r6"]),
        space.internal.intend(gestures.search_from_selection),
        space.labels,
        space.select(["r5", "r9"]),
    ),
    "peel": lambda space: space.peel(),
}


@pytest.mark.parametrize("gesture", GESTURES)
def test_the_code_and_the_saved_file_reproduce_the_screen(gesture, tmp_path):
    space = space_on()
    space.select(["r5", "r9"])
    GESTURES[gesture](space)
    scope = {"table": two_lines()}
    exec(space.code(), scope)
    same(scope["labels"], space.labels)
    assert scope["selected"].index.tolist() == ["r5", "r9"]

    space.save(tmp_path / "saved.fsw")
    again = fs.Workspace.load(tmp_path / "saved.fsw")
    same(again.labels, space.labels)
    assert again.internal.results.origin == space.internal.results.origin
    pd.testing.assert_frame_equal(again.selected, space.selected)
    exec(again.code(), scope := {})
    same(scope["labels"], space.labels)


@pytest.mark.parametrize("removed", [False, True])
@pytest.mark.parametrize("gesture", ["answer", "fit", "trace", "options", "cell", "c_x"])
def test_clearing_a_brush_brings_back_what_it_covered(gesture, removed, tmp_path):
    space = space_on()
    if removed:
        space.remove_group(two_lines().index[1:41:2])
    GESTURES[gesture](space)
    labels, code = space.labels, space.code()
    for m in (30, 40):
        space.internal.intend(lambda r, m=m: [gestures.step(r, m)])
        assert not space.labels.equals(labels)
    space.save(tmp_path / "brushed.fsw")
    for each in (space, fs.Workspace.load(tmp_path / "brushed.fsw")):
        each.internal.act(gestures.clear_pick)
        same(each.labels, labels)
    assert space.code() == code


@given(st.lists(st.sampled_from(["fit", "trace", "options", "step"]), max_size=4))
def test_undo_always_leads_back_to_the_opening_answer(names):
    space = space_on()
    opening = space.labels
    for name in names:
        GESTURES[name](space)
        assert space.labels.index.equals(opening.index)
    for _ in names:
        space.undo()
    same(space.labels, opening)


def test_multivariate_data_open_on_their_peeled_groups():
    rng = np.random.default_rng(0)
    points = np.r_[rng.normal(0, 1, (70, 2)), rng.normal(12, 1, (50, 2))]
    space = fs.Workspace(fs.Dataset(pd.DataFrame(points, columns=["a", "b"]), x=["a", "b"]))
    assert space.k == 2
    with pytest.raises(fs.InputError, match="needs a response"):
        space.k = 3


def test_each_setting_gives_its_own_fit():
    space = space_on()
    for k, c, alpha in [(2, 1, 0.111), (2, 64, 0.111), (2, 64, 0.222)]:
        space.choose(k, c, alpha)
        assert space.result.coef.equals(fs.fit(space.data, k, c, alpha).coef)
