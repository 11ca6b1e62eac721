import pytest

import fswidgets as fs
from fswidgets.report.folder import replacing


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
