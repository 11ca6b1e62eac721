import io
import re
import tracemalloc
import zipfile

import pytest

import fswidgets as fs
from fswidgets.io.sheets.styles import Style, style_of
from tests.io.files import cells, read, values, workbook, zipped
from tests.io.workbooks import WRITERS, Cell, Plan, ods, open_document, xlsx

ROWS = [["origin", "kg", "value"], ["DE", 1, 2.5], ["FR", 2, 4.5], ["IT", 3, 8], ["ES", 7, 9]]
TABLE = {"origin": ["DE", "FR", "IT", "ES"], "kg": [1, 2, 3, 7], "value": [2.5, 4.5, 8, 9]}
every_format = pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)


def with_values(*column):
    return Plan(ROWS, more={(i, 2): cell for i, cell in enumerate(column, 1)})


def rewritten(content, change):
    archive = zipfile.ZipFile(io.BytesIO(content))
    parts = {name: archive.read(name).decode() for name in archive.namelist()}
    return zipped({k: change(v) if "worksheets/" in k else v for k, v in parts.items()})


@every_format
def test_a_plain_sheet_needs_no_note(write):
    found = read(write(Plan(ROWS)))
    assert (values(found.table), found.notes) == (TABLE, [])


@every_format
def test_a_table_that_starts_lower_and_further_right(write):
    moved = {(i + 3, j + 2): cell for i, row in enumerate(ROWS) for j, cell in enumerate(row)}
    found = read(write(Plan([[]], hidden_rows=(5,), more=moved)))
    assert (values(found.table), found.first_row) == (TABLE, 5)
    assert "line 6." in found.doubts[0]


@every_format
def test_a_format_keeps_the_zeros_of_a_code(write):
    plan = with_values(*(Cell(code, "000") for code in (2, 30, 400, 5)))
    assert cells(write(plan))["value"] == ["002", "030", "400", "005"]


@every_format
def test_hidden_rows_and_columns_are_read_and_named(write):
    found = read(write(Plan(ROWS, hidden_rows=(2, 4), hidden_columns=(1,))))
    assert values(found.table) == TABLE
    rows, columns = found.doubts
    assert "2 rows that the sheet hides or filters out: lines 3 and 5" in rows
    assert "1 hidden column of the sheet: 'kg'" in columns


@every_format
def test_several_currencies_in_a_column(write):
    euros = [Cell(1.5, "[$€-407]0.00"), Cell(2.5, '0.00" €"'), Cell(4.5, "[$€-407]0.00")]
    assert read(write(with_values(*euros))).notes == []
    (doubt,) = read(write(with_values(*euros, Cell(3, "[$$-409]0.00")))).doubts
    assert re.search("'value' show several currencies.*'EUR' in 3 rows and 'USD' in 1 row", doubt)


@every_format
def test_formulas_that_were_never_calculated(write):
    (doubt,) = read(write(with_values(*[Cell(0, formula=True)] * 4))).doubts
    assert re.search("no calculated result for 4 formulas.*C2, C3, C4 and 1 more", doubt)


@pytest.mark.parametrize("kind", sorted(set(WRITERS) - {"xls"}))
def test_a_result_of_zero_among_others_is_no_doubt(kind):
    found = read(WRITERS[kind](with_values(*(Cell(v, formula=True) for v in (0, 2, 0, 5)))))
    assert (list(found.table["value"]), found.notes) == ([0, 2, 0, 5], [])


@pytest.mark.parametrize("result", ["", "<v/>"])
def test_one_formula_without_a_result(result):
    content = xlsx(with_values(*(Cell(v, formula=True) for v in (3, 77, 4, 5))))
    (doubt,) = read(rewritten(content, lambda xml: xml.replace("<v>77</v>", result))).doubts
    assert "1 formula, read as empty: C3." in doubt


SPELLINGS = {
    "order": lambda xml: re.sub(r'<c (r="\w+") ([^>]*)>', r"<c \2 \1>", xml),
    "quotes": lambda xml: xml.replace('"', "'").replace("<c ", "<c\n"),
    "prefix": lambda xml: re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x="),
    "no places": lambda xml: re.sub(r' r="\w+"', "", xml),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_any_spelling_of_the_xml(spelling):
    content = xlsx(with_values(*(Cell(code, "000") for code in (2, 30, 400, 5))))
    assert cells(rewritten(content, SPELLINGS[spelling]))["value"] == ["002", "030", "400", "005"]


@pytest.mark.parametrize(
    ("kind", "place", "name"),
    [
        ("xlsx", (999_999, 25), "Z1000000"),
        ("xlsb", (999_999, 25), "Z1000000"),
        ("xls", (65_535, 255), "IV65536"),
    ],
)
def test_a_far_cell_is_refused_by_its_name(kind, place, name):
    with pytest.raises(fs.InputError, match=f"as far as cell {name}"):
        read(WRITERS[kind](Plan(ROWS, more={place: "x"})))


@pytest.mark.parametrize(
    ("kind", "place"),
    [
        ("ods", (999_999, 1_000)),
        ("xml2003", (999_999, 1_000)),
        ("xlsx", (200_000, 1)),
        ("xlsx", (2, 16_000)),
    ],
)
def test_memory_follows_the_filled_cells(kind, place):
    content = WRITERS[kind](Plan(ROWS, more={place: "checked"}))
    read(WRITERS[kind](Plan(ROWS)))  # for the imports
    tracemalloc.start()
    found = read(content)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert list(found.table["value"][:4]) == TABLE["value"]
    assert "checked" in str(found.notes) + str(values(found.table))
    assert peak < 5e6


def test_a_far_cell_on_one_sheet_leaves_the_others_readable():
    content = workbook({"a": ROWS, "b": ROWS}, lambda b: b.worksheets()[0].write("ZZ999999", 1))
    with pytest.raises(fs.InputError, match="Which one"):
        read(content)
    assert cells(content, sheet="b") == TABLE


def test_repeated_cells_of_open_document():
    row = (
        '<table:table-row table:number-rows-repeated="{}"><table:table-cell office:value="7" '
        'office:value-type="float" table:number-columns-repeated="{}"/></table:table-row>'
    )
    assert cells(open_document(row.format(3, 2))) == {"column_1": [7] * 3, "column_2": [7] * 3}
    with pytest.raises(fs.InputError, match="repeats cell A1 as far as AMJ1000000"):
        read(open_document(row.format(1_000_000, 1_024)))


def test_cells_strewn_along_a_diagonal_are_refused():
    with pytest.raises(fs.InputError, match="strewn"):
        read(ods(Plan(ROWS, more={(i, i): 1 for i in range(5, 6_000)})))


@every_format
@pytest.mark.parametrize("share", [0.3, 0.6])
def test_a_workbook_that_is_cut_off(write, share):
    content = write(Plan(ROWS))
    with pytest.raises(fs.InputError, match="cut off"):
        read(content[: int(share * len(content))])


@pytest.mark.parametrize(
    ("code", "style"),
    [
        ("00000", Style(width=5)),
        ('_("$"* #,##0.00_);_("$"* \\(#,##0.00\\)', Style(sign="USD")),
        ("#,##0.00\\ [$zł-415];[Red]-#,##0.00", Style(sign="PLN")),
        ("#,##0\\ [$kr-41D]", Style(sign="SEK")),
        ("[$kr-414]\\ #,##0", Style(sign="NOK")),
        ("[$CHF] 0", Style(sign="CHF")),
        ('0.0 "kg"', Style(sign="kg")),
        ("_-* #,##0.00\\ _€_-", None),
        ("[$-409]d\\-mmm\\-yy", None),
        ("[Red]0.00E+00", None),
        ("0.0%", None),
        ("# ?/?", None),
        ("General", None),
    ],
)
def test_what_a_number_format_means(code, style):
    assert style_of(code) == style
