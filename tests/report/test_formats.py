import codecs
import csv
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

import fswidgets as fs
from fswidgets.report.formats import SLICE, as_bytes, write_csv, write_excel, write_parquet
from fswidgets.report.tables import groups_table, rows_table

FORMULAS = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", " =1", "-cmd|' /C calc'!A0"]
INTACT = ["-5", "-1.5e-3", "+3,5", "-12%", "-", "001", "NA", "27XXXXXX", 'a,"b"\nc', "$x$"]
MARKUP = ["{=1+1}", "<r><t>x</t></r>", "<r>&</r>", "https://example.org"]


def cells(table):
    return list(csv.reader(io.StringIO(as_bytes(write_csv, table).decode("utf-8-sig"))))


def sheet(content, name):
    return CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_name(name).to_python()


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_csv_disarms_formulas_and_nothing_else(dtype):
    table = pd.DataFrame({"=name": pd.Series(FORMULAS + INTACT, dtype=dtype), "n": -2.5})
    head, *rows = cells(table)
    assert head == ["'=name", "n"]
    assert [row[0] for row in rows] == ["'" + text for text in FORMULAS] + INTACT
    assert {row[1] for row in rows} == {"-2.5"}


def test_csv_keeps_every_digit_and_row():
    table = pd.DataFrame({"v": np.random.default_rng(0).lognormal(0, 20, SLICE + 1)})
    assert [float(text) for (text,) in cells(table)[1:]] == table["v"].tolist()


def test_csv_is_marked_as_utf8_only_where_excel_needs_it():
    assert as_bytes(write_csv, pd.DataFrame({"a": ["é"]})).startswith(codecs.BOM_UTF8)
    assert not as_bytes(write_csv, pd.DataFrame({"a": ["e"]})).startswith(codecs.BOM_UTF8)


def test_odd_columns_are_written_in_every_format():
    table = pd.DataFrame(
        {
            "day": pd.to_datetime(["2024-03-01", None]),
            "time": pd.to_datetime(["2024-03-01 10:30", "1850-01-01 00:00"]),
            "month": pd.period_range("2024-01", periods=2, freq="M"),
            "mixed": [1.5, "=a"],
            "id": pd.array([10**17 + 1, None]),
            7: [np.inf, np.nan],
            "span": pd.to_timedelta([1, None], unit="D"),
        }
    )
    first = ["2024-03-01", "2024-03-01 10:30:00", "2024-01", "1.5", str(10**17 + 1), "inf"]
    assert cells(table)[1:] == [
        [*first, "1 days 00:00:00"],
        ["", "1850-01-01 00:00:00", "2024-02", "'=a", "", "", ""],
    ]
    assert list(map(str, sheet(as_bytes(write_excel, {"s": table}), "s")[1][:6])) == first
    back = pd.read_parquet(io.BytesIO(as_bytes(write_parquet, table)))
    assert back["id"].equals(table["id"])
    assert back["mixed"].tolist() == ["1.5", "=a"]


def test_excel_holds_text_as_text():
    texts = FORMULAS + INTACT + MARKUP
    content = as_bytes(write_excel, {"s": pd.DataFrame({"=name": texts, "n": -2.5})})
    assert sheet(content, "s") == [["=name", "n"]] + [[text, -2.5] for text in texts]
    xml = zipfile.ZipFile(io.BytesIO(content)).read("xl/worksheets/sheet1.xml")
    assert b"<f>" not in xml
    assert b"hyperlink" not in xml


@pytest.mark.parametrize(
    ("values", "said"), [(np.zeros(2**20), "1,048,575 rows"), (["x" * 40_000], "32,767 char")]
)
def test_what_excel_would_cut_off_is_refused(values, said):
    with pytest.raises(fs.InputError, match=f"{said}.*CSV"):
        as_bytes(write_excel, {"s": pd.DataFrame({"a": values})})


def test_downloads_agree(flows, classify):
    result = classify(flows)
    workbook = io.BytesIO(
        as_bytes(write_excel, {"rows": rows_table(result), "groups": groups_table(result)})
    )
    for rows in (
        pd.read_csv(io.BytesIO(as_bytes(write_csv, rows_table(result))), dtype={"code": str}),
        pd.read_parquet(io.BytesIO(as_bytes(write_parquet, rows_table(result)))),
        pd.read_excel(workbook, "rows", engine="calamine", dtype={"code": str}),
    ):
        assert rows["entry"].tolist() == flows.index.tolist()
        assert rows["code"].tolist() == flows["code"].tolist()
        assert rows["group"].astype("Int64").tolist() == result.labels.tolist()
    for groups in (
        pd.read_csv(io.BytesIO(as_bytes(write_csv, groups_table(result)))),
        pd.read_excel(workbook, "groups", engine="calamine"),
    ):
        assert groups["group"].tolist() == [1, 2]
        assert groups["coef_weight"].tolist() == pytest.approx([5, 10], rel=0.02)
