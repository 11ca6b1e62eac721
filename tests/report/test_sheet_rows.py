"""A workbook's cells come back as they were, and no temporary file holds them meanwhile."""

import datetime
import tempfile
from io import BytesIO
from xml.etree import ElementTree
from zipfile import ZipFile

import pandas as pd
from hypothesis import example, given, settings
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from fswidgets.report.formats import as_bytes, write_excel


def cells(content, name="s"):
    return CalamineWorkbook.from_filelike(BytesIO(content)).get_sheet_by_name(name).to_python()


def test_no_temporary_file_is_used(monkeypatch, tmp_path):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "absent"))
    content = as_bytes(write_excel, {"s": pd.DataFrame({"a": range(2500)})})
    assert cells(content) == [["a"], *([row] for row in range(2500))]


TEXT = st.text(st.characters(max_codepoint=0xFF), min_size=1)
MOMENT = st.datetimes(datetime.datetime(1901, 1, 1)).map(
    lambda moment: moment.replace(second=1, microsecond=0)
)
VALUE = (
    TEXT
    | st.floats(allow_nan=False, allow_infinity=False)
    | st.integers(1 - 10**15, 10**15 - 1)
    | st.booleans()
    | st.dates(datetime.date(1901, 1, 1))
    | MOMENT
)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(VALUE, min_size=1, max_size=8))
@example(["<r><t>a</t></r>", "</row>", "_x0041_", "_x0041_x0042_", " a\r\n", "&amp;", "\x01", "米"])
def test_every_value_comes_back(values):
    table = pd.DataFrame({"<r>&</r>": pd.Series(values, dtype=object)})
    assert cells(as_bytes(write_excel, {"s": table})) == [list(table), *([v] for v in values)]


def test_cells_take_their_column_s_format_in_every_sheet():
    table = pd.DataFrame({"code": ["007"], "price": [1.5], "count": [2]})
    file = BytesIO()
    write_excel({"none": table[:0], "s": table}, file, {"price": "0.000"})
    assert cells(file.getvalue(), "none") == [list(table)]
    with ZipFile(file) as book:
        styles, sheet = (
            ElementTree.fromstring(book.read(f"xl/{name}.xml"))
            for name in ("styles", "worksheets/sheet2")
        )
    codes = {"0": "General", "49": "@"}
    codes |= {one.get("numFmtId"): one.get("formatCode") for one in styles.find("{*}numFmts")}
    formats = [codes[one.get("numFmtId")] for one in styles.find("{*}cellXfs")]
    _, row = sheet.find("{*}sheetData")
    assert [formats[int(cell.get("s"))] for cell in row] == ["@", "0.000", "General"]
    assert sheet.find("{*}dimension").get("ref") == "A1:C2"
