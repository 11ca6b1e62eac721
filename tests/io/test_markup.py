import quopri

import pytest

import fswidgets as fs
from fswidgets.io import Unsettled
from tests.io.files import cells, read, values
from tests.io.workbooks import Plan, xml2003

ROWS = [["code", "město", "value"], ["001", "Plzeň", "1.234,5"], ["020", "Třebíč", "7,25"]]
TABLE = {"code": ["001", "020"], "město": ["Plzeň", "Třebíč"], "value": [1234.5, 7.25]}


def table(rows):
    return "<table>" + "".join("<tr><td>" + "<td>".join(row) for row in rows) + "</table>"


PAGE = table(ROWS)
PAGES = {
    "a bare table": PAGE.encode(),
    "a mark and blank lines": f"\r\n\r\n<div>{PAGE}</div>".encode("utf-8-sig"),
    "utf-16": f"<html>{PAGE}".encode("utf-16"),
    "declared": f"<meta content='text/html; charset=windows-1250'>{PAGE}".encode("cp1250"),
    "undeclared": PAGE.encode("cp1250"),
    "wrongly declared": f"<meta charset=iso-8859-1>{PAGE}".encode(),
    "references": PAGE.encode("ascii", "xmlcharrefreplace"),
    "xhtml": f'<?xml version="1.0" encoding="utf-8"?><html>{PAGE}</html>'.encode(),
    "in a layout": f"<table><tr><td>Imports<tr><td>{PAGE}</table>".encode(),
    "names apart": (table(ROWS[:1]) + table(ROWS[1:])).encode(),
    "mhtml": b'MIME-Version: 1.0\nContent-Type: multipart/related; boundary="b"\n\n--b\n'
    b"Content-Type: text/html; charset=iso-8859-2\nContent-Transfer-Encoding: quoted-printable\n\n"
    + quopri.encodestring(PAGE.encode("iso8859-2"))
    + b"\n--b--\n",
    "xml": xml2003(Plan(ROWS)),
    "xml in utf-16": xml2003(Plan(ROWS)).decode().encode("utf-16"),
    "xml after blank lines": b"\n\n" + xml2003(Plan(ROWS)),
}


@pytest.mark.parametrize("kind", PAGES)
def test_a_download_that_only_has_the_name_of_a_workbook(kind):
    assert cells(PAGES[kind]) == TABLE


def test_cells_that_span_rows_and_columns():
    page = """<table><tr><th colspan=4>Imports<tr><th>origin<th>year<th>kg<th>value
    <tr><td rowspan=2>DE<td rowspan=2>2004<td>1<td rowspan=2>30<tr><td>2
    <tr><td colspan=2>FR<td>4<td>50<tr><td>IT<td>2005<td>6<td>70</table>"""
    assert cells(page) == {
        "origin": ["DE", "DE", "FR", "IT"],
        "year": [2004, 2004, None, 2005],
        "kg": [1, 2, 4, 6],
        "value": [30, None, 50, 70],
    }


def test_a_choice_of_tables():
    page = table([["x", "y"], ["1", "2"]]) + PAGE
    with pytest.raises(Unsettled, match="sheet='Table 2'"):
        read(page)
    assert cells(page, sheet="Table 2") == TABLE


def test_the_number_behind_a_rounded_one_and_hidden_rows():
    found = read(
        """<style>.off {display: none}</style><table><tr><td>a<td>b
        <tr><td x:num="1234.567">1,235<td x:num="2">002
        <tr class=off><td>5<script>6</script><td>7
        <tr style="DISPLAY:none"><td><b>1</b>0<td>x<br>y</table>"""
    )
    assert values(found.table) == {"a": [1234.567, 5, 10], "b": ["002", "7", "x y"]}
    assert "lines 3 and 4" in found.doubts[0]


def test_a_footnote_is_not_taken_for_a_digit():
    page = table([["a", "b"], ["y", "5"], ["x", "12<sup>1</sup>"], ["z", "6"]])
    assert 121 not in cells(page)["b"]


def test_a_page_that_is_cut_off():
    with pytest.raises(fs.InputError, match="cut off"):
        read(PAGE.removesuffix("5</table>"))


@pytest.mark.parametrize("definition", ['"word"', 'SYSTEM "{}"'])
def test_entities_are_not_expanded(definition, tmp_path):
    (tmp_path / "other").write_text("word")
    head = f"<!DOCTYPE Workbook [<!ENTITY e {definition.format((tmp_path / 'other').as_uri())}>]>"
    content = xml2003(Plan(ROWS)).decode().replace("?>", "?>" + head).replace("Plzeň", "&e;")
    with pytest.raises(fs.InputError, match="entities"):
        read(content)


def test_names_in_angle_brackets_are_no_page():
    assert cells("<title>,<price>\na,1\nb,2\n") == {"<title>": ["a", "b"], "<price>": [1, 2]}
