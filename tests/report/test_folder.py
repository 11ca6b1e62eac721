import pytest

import fswidgets as fs
from fswidgets.report.folder import Folder


def test_a_failed_write_leaves_all_earlier_files_whole(tmp_path):
    def full(file):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    folder = Folder(tmp_path)
    folder.write({name: lambda file: file.write(b"old") for name in "ab"})
    with pytest.raises(fs.InputError, match="No space left"):
        folder.write({"a": lambda file: file.write(b"new"), "b": full})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old", "b": "old"}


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
