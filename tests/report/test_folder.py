"""The folder of results, the names in it, and files that are replaced whole."""

import re
from itertools import count
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import fswidgets as fs
from fswidgets.report.folder import Folder, file_name, replacing
from fswidgets.report.tables import distinct


def test_a_failed_write_leaves_all_earlier_files_whole(tmp_path):
    def full(file):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    folder = Folder(tmp_path)
    folder.write({name: lambda file: file.write(b"old") for name in "ab"})
    with pytest.raises(fs.InputError, match="No space left"):
        folder.write({"a": lambda file: file.write(b"new"), "b": full})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old", "b": "old"}


@pytest.mark.parametrize("error", [PermissionError(13, "In use"), KeyboardInterrupt()])
@pytest.mark.parametrize("failing", range(5))
def test_files_are_replaced_all_or_none(tmp_path, monkeypatch, failing, error):
    folder, replace, moves = Folder(tmp_path), Path.replace, count()
    folder.write({name: lambda file: file.write(b"old") for name in "ac"})

    def move(source, target):
        assert len({path.read_text() for path in tmp_path.glob("[abc]")}) <= 1
        if next(moves) == failing:
            raise error
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", move)
    with pytest.raises((fs.InputError, KeyboardInterrupt)):
        folder.write({name: lambda file: file.write(b"new") for name in "abc"})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old", "c": "old"}


def test_only_our_scratch_files_are_cleared(tmp_path):
    theirs = {".rows.csv.part", ".notes.0123abcd.part", "rows.csv"}
    for name in (*theirs, ".rows.csv.0123abcd.part"):
        (tmp_path / name).touch()
    Folder(tmp_path).prepare(["rows.csv"])
    assert {path.name for path in tmp_path.iterdir()} == theirs


def test_the_input_and_a_file_are_no_place_to_write(tmp_path):
    (source := tmp_path / "rows.csv").touch()
    (tmp_path / "below").mkdir()
    with pytest.raises(fs.InputError, match="is the input file"):
        Folder(tmp_path / "below" / "..", source=source).prepare(["rows.csv"])
    with pytest.raises(fs.InputError, match="is not a folder"):
        Folder(source).prepare(["rows.csv"])


def test_a_failed_write_leaves_the_earlier_file_whole(tmp_path):
    path = tmp_path / "rows.csv"
    path.write_text("earlier")
    with pytest.raises(fs.InputError, match=r"rows\.csv: No space"), replacing(path) as scratch:
        scratch.write_text("half")
        raise OSError(28, "No space left on device")
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("rows.csv", "earlier")]
    with replacing(path) as scratch:
        scratch.write_text("later")
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("rows.csv", "later")]


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("flows.xlsx", "flows.csv"),
        ("Käse 2024.CSV.gz", "Käse_2024.csv"),
        ("../../etc/passwd", "etc_passwd.csv"),
        ('=<b>"x"</b>\r\n', "b_x_b.csv"),
        ("NUL", "_NUL.csv"),
        ("", "data.csv"),
        ("0406.10", "0406.10.csv"),
    ],
)
def test_file_name(source, expected):
    assert file_name(source, ".csv") == expected


@given(st.text(max_size=400))
def test_any_text_gives_a_plain_short_file_name(text):
    name = file_name(text * 3, ".csv")
    assert re.fullmatch(r"\w[\w.-]*", name)
    assert len(name.encode()) < 255


@given(st.lists(st.sampled_from(["a", "a_2", "gap", "gap_input", "gap_input_2", 1, "1"])))
def test_names_become_distinct_and_free_ones_stay(names):
    new = distinct(names, ["gap"])
    assert len(set(new)) == len(names)
    assert set(new) >= {str(name) for name in names} - {"gap"}
    assert "gap" not in new
