import io

import pytest
import xlsxwriter

from fswidgets.io import read


@pytest.mark.parametrize(
    ("text", "line"),
    [
        ("a,b\n1,2\n3,4\n5,6\n", 2),
        ("Imports of 2024\n\na,b\n1,2\n3,4\n5,6\n\nSource: customs\n", 4),
        ("a,b\n1,2\n\n3,4\n5,6\n", None),
    ],
)
def test_the_line_of_the_first_row_is_known_unless_there_is_a_gap(text, line):
    assert read(io.BytesIO(text.encode())).first_row == line


def test_a_table_that_starts_further_down_a_sheet():
    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for row, cells in enumerate([["a", "b"], [1, 2], [3, 4], [5, 6]], start=5):
            sheet.write_row(f"C{row}", cells)
    assert read(io.BytesIO(file.getvalue())).first_row == 6
