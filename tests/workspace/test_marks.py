"""Verdicts in one exploration."""

import io

import numpy as np
import pandas as pd
import pytest

import fswidgets as fs
from fswidgets.app.screens import export
from fswidgets.workspace import storage
from tests.batch.trade import PRICES, imports


@pytest.fixture
def table():
    return imports().head(60)


@pytest.fixture
def space(table):
    return fs.Workspace(fs.Dataset(table, **PRICES))


def test_marks_change_no_answer_and_undo(space):
    answer, seen = space.result, []
    space.on_change(lambda space: seen.append(space.marks["verdict"].to_dict()))
    space.mark([30, 5], "to check", "Ask.")
    space.mark(30, None)
    space.mark(30, None)  # no step
    assert space.marks.to_dict("index") == {5: {"verdict": "to check", "note": "Ask."}}
    space.undo()
    both = {5: "to check", 30: "to check"}
    assert seen == [{}, both, {5: "to check"}, both]
    assert space.result is answer


def test_marks_stay_with_their_table(space, table):
    space.mark([5], "error")
    space.leave_out_errors()
    space.data = fs.Dataset(table, "value", "weight")
    assert space.marks.index.tolist() == space.data.set_aside.index.tolist() == [5]
    space.data = fs.Dataset(table.head(40), "value", "weight")
    assert space.marks.empty and space.data.n == 40


def test_errors_are_left_out_as_if_they_had_never_been_there(space, table):
    before = space.result.at_stake
    space.mark([5, 30], "error")
    space.mark([6], "explained")
    space.leave_out_errors()
    alone = fs.analyze(fs.Dataset(table.drop([5, 30]), **PRICES))
    pd.testing.assert_frame_equal(space.result.rows.drop([5, 30]), alone.rows)
    assert space.labels[[5, 30]].isna().all() and alone.at_stake < before

    exec(space.code(), made := {"table": table})
    assert made["result"].at_stake == alone.at_stake
    again = fs.Workspace.load(io.BytesIO(space.internal.wait_for(storage.pack)))
    assert again.result.at_stake == alone.at_stake and again.marks.equals(space.marks)

    space.mark([5, 30], None)
    space.leave_out_errors()
    assert space.result.at_stake == before


def test_a_repeated_label_names_all_its_rows_and_a_table_only_its_own(table):
    space = fs.Workspace(fs.Dataset(table.set_axis(np.arange(60) // 2), **PRICES))
    space.internal.select_rows(np.array([31]))
    space.mark(space.selected, "error")
    space.mark(2, "to check")
    assert space.marks.index.tolist() == [2, 2, 15]
    space.leave_out_errors()
    assert np.flatnonzero(space.labels.isna()).tolist() == [31]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (([5], "fraud"), "verdict"),
        (([5, 999], "error"), "no row 999"),
        (([5], "error", 7), "note takes text"),
        (([5], "error", "x" * 10_001), "10,000 characters"),
        (([True] * 60, "error"), "not True and False"),
    ],
)
def test_a_mistake_marks_nothing(space, arguments, words):
    with pytest.raises(fs.InputError, match=words):
        space.mark(*arguments)
    assert space.marks.empty
    with pytest.raises(fs.InputError, match="none to leave out"):
        space.leave_out_errors()


def test_too_many_errors_leave_all_as_it_was(space):
    space.mark(range(58), "error")
    with pytest.raises(fs.InputError, match="Too few rows"):
        space.leave_out_errors()
    assert space.data.n == 60 and len(space.marks) == 58


@pytest.mark.parametrize("model", [PRICES, {"y": "value", "x": "weight"}])
def test_the_exports_have_the_marks(table, model):
    space = fs.Workspace(fs.Dataset(table.assign(note="mine"), **model))
    space.internal.cite("a.csv", first_row=1000)
    space.mark([30], "error", "<b>twice</b>")
    space.leave_out_errors()
    sheet = pd.read_excel(io.BytesIO(space.internal.wait_for(export._workbook)), engine="calamine")
    ours = sheet.loc[30, ["note_input", "verdict", "note"]].tolist()
    assert ours == ["mine", "error", "<b>twice</b>"] and sheet["verdict"].count() == 1
    page = space.internal.wait_for(export._report).decode()
    assert "1 row was left out as an error" in page and "&lt;b&gt;twice" in page
    assert ">1030</td>" in page.split("Marked rows")[1].split("</table>")[0]
