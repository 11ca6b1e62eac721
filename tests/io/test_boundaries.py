import pytest

import fswidgets as fs
from fswidgets.io import Unsettled, delimited
from tests.io.files import cells, read

HEADER = "origin,weight,value\n"
BODY = "NA,1.5,20\nCN,2,31.25\nUS,40,500\nBR,7,90\n"
CSV = HEADER + BODY
TABLE = {
    "origin": ["NA", "CN", "US", "BR"],
    "weight": [1.5, 2, 40, 7],
    "value": [20, 31.25, 500, 90],
}
SAME = {
    "semicolons": CSV.replace(",", ";"),
    "tabs": CSV.replace(",", "\t"),
    "bars": CSV.replace(",", " | "),
    "spaces": CSV.replace(",", " "),
    "aligned": CSV.replace(",", "    ").replace("\n", " \n  "),
    "aligned with tabs": CSV.replace(",", "\t").replace("NA\t", "NA\t\t").replace("US", "US\t\t"),
    "decimal commas": CSV.replace(",", ";").replace(".", ","),
    "decimal commas and spaces": CSV.replace(",", " ").replace(".", ","),
    "quoted after a space": CSV.replace(",", ', "', 1).replace("weight", 'weight"'),
    "crlf": CSV.replace("\n", "\r\n"),
    "cr": CSV.replace("\n", "\r"),
    "cr twice": CSV.replace("\n", "\r\r\n"),
    "no last line end": CSV.strip(),
    "end mark": CSV + "\x1a",
    "sep line": "sep=~\n" + CSV.replace(",", "~"),
    "title": "Imports of fish, 2004\n\n" + CSV,
    "title that touches": "Imports, by origin, in euro\n" + CSV,
    "padded title": "Imports,,\n,,\n" + CSV,
    "title above spaces": "Imports of fish, by origin, 2004\n" + CSV.replace(",", " "),
    "details": "Source,Eurostat\nYear,2004\nExported,2024-01-31\n\n" + CSV,
    "long preamble": "# a remark\n" * 150 + CSV,
    "group names": ",Imports,Imports\n" + CSV,
    "names in two rows": "origin,Imports,\n,weight,value\n" + BODY,
    "units": HEADER + ",kg,1000 EUR\n" + BODY,
    "dashes for units": HEADER + ",-,-\n" + BODY,
    "percent": "%" + CSV,
    "percent and spaces": "% fish from abroad\n% " + CSV.replace(",", " "),
    "hash": "# " + CSV,
    "comment inside": CSV.replace("US", "# second half, checked\nUS"),
    "empty rows": "\n\n" + CSV.replace("US", "\n  \n,,\nUS") + ",,\n\n",
    "last column empty": CSV.replace("\n", ",\n"),
    "first column empty": "".join(f",{line}\n" for line in CSV.split()),
    "header twice": CSV.replace("US", HEADER + "US"),
    "spaces in names": " origin ,weight\xa0, value\n" + BODY,
    "note": CSV + "Source: Eurostat\n",
    "padded note": CSV + "Figures for December are provisional,,\n",
    "note with commas": CSV + "\nFresh, chilled, frozen, dried, or salted\n",
    "legend": CSV + "\nSpecial value\n:,not available\n",
    "note below spaces": CSV.replace(",", " ") + "Source: Eurostat 2004\n",
    "total": CSV + "Total,50.5,641.25\n",
    "total and note": CSV + "Gesamt:,,641.25\n\n* provisional\n",
    "total without a label": CSV + ",50.5,641.25\n",
    "one sum": CSV + "\n,,641.25\n",
    "fence": "```csv\n" + CSV + "```\n",
    "markdown": "|origin|weight|value|\n|---|---|---|\n"
    + "".join(f"|{line.replace(',', '|')}|\n" for line in BODY.split()),
}


@pytest.mark.parametrize("name", SAME)
def test_the_same_table(name):
    assert cells(SAME[name]) == TABLE


def test_what_is_left_out_is_told():
    found = read("Imports\n\n" + CSV + "Total,50.5,641.25\nSource: us\n")
    assert found.skipped == [(1, "Imports"), (8, "Total 50.5 641.25"), (9, "Source: us")]
    assert "'Imports' (line 1)" in found.notes[0]
    assert [question.choices for question in found.questions] == [{"keep the last rows": 0}]


def test_python_gets_notes_and_a_warning(tmp_path):
    path = tmp_path / "flows.csv"
    path.write_text("Imports\n" + CSV + "Total,50.5,641.25\n")
    with pytest.warns(UserWarning, match=r"Total 50.5.*footer=0"):
        assert "Imports" in fs.read_table(path).attrs["notes"][0]
    assert fs.read_table(path, footer=0)["origin"].iloc[-1] == "Total"
    assert len(fs.read_table(path, footer=2)) == 3


@pytest.mark.parametrize(
    "row",
    [
        "DE,,",
        "DE,:,:",
        "NA,:,:",
        "NA,,",
        "United States,,",
        "DE,unknown,3",
        "Total Energies,1,2",
        "World,1,2",
    ],
)
@pytest.mark.parametrize("at", [0, 4])
def test_a_poor_first_or_last_row_is_still_data(row, at):
    lines = BODY.split()
    lines.insert(at, row)
    assert cells(HEADER + "\n".join(lines))["origin"][at] == row.split(",")[0]


def test_a_product_called_total_is_data():
    text = "product,weight\nTOTAL,3\n0302,1\n0303,2\nTOTAL,4\n"
    assert cells(text)["weight"] == [3, 1, 2, 4]


def test_a_stray_word_under_a_two_column_header_is_not_the_header():
    assert cells("country,value\nDE,unknown\nFR,1\nIT,2\n")["country"] == ["DE", "FR", "IT"]


def test_details_above_a_two_column_table():
    text = "Source,Eurostat\nYear,2004\n\ncountry,value\nFR,1\nIT,2\nDE,3\n"
    assert cells(text) == {"country": ["FR", "IT", "DE"], "value": [1, 2, 3]}


def test_two_likely_headers_are_asked_about():
    text = "alpha,beta\ngamma,delta\n1,2\n3,4\n"
    with pytest.raises(Unsettled, match=r"header=1.*header=2"):
        read(text)
    assert cells(text, header=2) == {"gamma": [1, 3], "delta": [2, 4]}


@pytest.mark.parametrize("text", [BODY, "Imports\n\n" + BODY, BODY.replace(",", " ")])
def test_no_header(text):
    assert cells(text) == {f"column_{j + 1}": column for j, column in enumerate(TABLE.values())}


@pytest.mark.parametrize("first", ["NA,oops,3", "NA,:,:"])
def test_no_header_and_a_poor_first_row(first):
    assert len(read(f"{first}\n{BODY}").table) == 5


def test_a_title_that_could_be_a_row_is_a_doubt():
    assert "'DE' (line 1)" in read(f"DE,,\n{BODY}").doubts[0]


def test_header_false_keeps_the_first_line():
    assert cells("a,b\nc,d\n", header=False)["column_1"] == ["a", "c"]
    assert cells("a,b\nc,d\n") == {"a": ["c"], "b": ["d"]}


@pytest.mark.parametrize("names", ["country,2019,2020", "country,weight,2020", "0,1,2"])
def test_numbers_as_names(names):
    assert list(cells(f"{names}\n1.5,2.5,3\n4,5.5,6\n7,8,9.5\n")) == names.split(",")


def test_repeated_and_missing_names():
    found = read("a,a,,a_2,% change\n1,2,3,4,5\n")
    assert list(found.table) == ["a", "a_3", "column_3", "a_2", "% change"]
    assert list(cells("# of items,b\n1,2\n")) == ["# of items", "b"]


def test_row_names_as_r_writes_them():
    assert cells('"x" "y"\n"1" 5 6\n"2" 7 8\n') == {"column_1": [1, 2], "x": [5, 7], "y": [6, 8]}


def test_aligned_cells_may_hold_spaces():
    text = "country        net weight\nUnited States  12\nChina          7\nSri Lanka      3\n"
    assert cells(text) == {
        "country": ["United States", "China", "Sri Lanka"],
        "net weight": [12, 7, 3],
    }


def test_other_separators_inside_cells():
    assert cells("a;b\nx;y\nz;pages 1, 2\n")["b"] == ["y", "pages 1, 2"]
    assert cells("a,b\nx;y 12345,1\nz;w 67890,2\n")["b"] == [1, 2]
    assert cells("1,5;2,5\n3,5;4,5\n") == {"column_1": [1.5, 3.5], "column_2": [2.5, 4.5]}


def test_one_column():
    assert cells("value\n1.5\n2\n") == {"value": [1.5, 2]}
    assert cells("value\n1,5\n2\n3\n") == {"value": [1.5, 2, 3]}
    with pytest.raises(Unsettled, match="one number or two"):
        read("value\n1,5\n2,5\n")
    assert cells("value\n1,5\n2,5\n", sep=";") == {"value": [1.5, 2.5]}


def test_short_rows_are_filled_with_a_doubt():
    found = read(CSV.replace(",31.25", ""))
    assert found.table["value"].isna().tolist() == [False, True, False, False]
    assert "Line 3 has 2 cells" in found.doubts[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CSV.replace("31.25", "31,25"), "Line 3 has 4 cells where the table has 3"),
        (CSV.replace(",", " ").replace(" 2 ", " "), "Line 3 has 2 cells"),
        ("x,y\n1,5,2,5\n3,5,4,5\n", "Line 1 has 2 names"),
        (CSV + "DE,1", "Line 6.*cut off.*footer=1"),
        (CSV + "DE", "Line 6.*cut off.*footer=1"),
        (CSV + 'DE,1,"2', "Line 6 opens a quotation mark"),
        (CSV.replace(",20", ',"20'), "Line 2 opens a quotation mark"),
        (CSV.replace("NA", '"NA').replace("US", '"US'), "Line 2 opens a quotation mark"),
        (HEADER, "no rows"),
        ("country,2019,2020\n", "no rows"),
        (" \n\n", "empty"),
        (",,\n,,\n", "empty"),
    ],
)
def test_a_broken_file_is_refused_with_its_line(text, message):
    with pytest.raises(fs.InputError, match=message):
        read(text)


def test_blocks_may_end_anywhere(monkeypatch):
    monkeypatch.setattr(delimited, "BLOCK", 64)
    notes = [["plain", 'two\n"lines", here', "é"][i % 7 % 3] for i in range(300)]
    quoted = [note.replace('"', '""') for note in notes]
    text = "n,note\n" + "".join(f'{i},"{note}"\n' for i, note in enumerate(quoted))
    assert cells(text) == {"n": list(range(300)), "note": notes}
    line = text.count("\n") + 1
    with pytest.raises(fs.InputError, match=f"Line {line} has 3 cells"):
        read(text + "1,a,b\n2,c\n")


def test_a_clean_file_has_no_notes(tmp_path):
    (tmp_path / "clean.csv").write_text(CSV)
    table = fs.read_table(tmp_path / "clean.csv")
    assert table.attrs["notes"] == ()
    table.attrs["notes"] = ("Of an earlier reading.",)
    table.to_parquet(tmp_path / "clean.parquet")
    assert fs.read_table(tmp_path / "clean.parquet").attrs["notes"] == ()
