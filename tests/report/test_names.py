import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fswidgets.report.folder import file_name
from fswidgets.report.tables import distinct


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
