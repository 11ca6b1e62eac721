import bz2
import datetime
import decimal
import gzip
import io
import lzma
import pickle
import tarfile

import pandas as pd
import pytest

import fswidgets as fs
from fswidgets.io import Unsettled
from tests.io.files import cells, parquet, read, workbook, zipped

CSV = b"code,value\n001,1.5\n002,2.5\n003,4\n"
ROWS = [["code", "value"], ["001", 1.5], ["002", 2.5], ["003", 4]]
TABLE = {"code": ["001", "002", "003"], "value": [1.5, 2.5, 4]}


def tarred(content):
    file, part = io.BytesIO(), tarfile.TarInfo("flows.csv")
    part.size = len(content)
    with tarfile.open(fileobj=file, mode="w:gz") as archive:
        archive.addfile(part, io.BytesIO(content))
    return file.getvalue()


FORMATS = {"csv": CSV, "xlsx": workbook({"a": ROWS}), "parquet": parquet(pd.DataFrame(TABLE))}
PACKINGS = {
    "plain": bytes,
    "gzip": gzip.compress,
    "bzip2": bz2.compress,
    "xz": lzma.compress,
    "tar": tarred,
    "zip": lambda content: zipped({"a.csv": content, "__MACOSX/._a.csv": "x", "README.txt": "x"}),
}


@pytest.mark.parametrize("packing", PACKINGS)
@pytest.mark.parametrize("kind", FORMATS)
def test_every_format_in_every_packing_whatever_its_name(kind, packing, tmp_path):
    path = tmp_path / "flows é.XLS"
    path.write_bytes(PACKINGS[packing](FORMATS[kind]))
    pd.testing.assert_frame_equal(fs.read_table(path), pd.DataFrame(TABLE))


@pytest.mark.parametrize("packing", PACKINGS)
@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize("share", [0.3, 0.8])
def test_a_file_that_is_cut_off(kind, packing, share):
    if (kind, packing) != ("csv", "plain"):
        content = PACKINGS[packing](FORMATS[kind])
        with pytest.raises(fs.InputError, match="cut off"):
            read(content[: int(share * len(content))])


def test_the_callers_file_stays_open_and_can_be_read_again():
    file = io.BytesIO(CSV)
    assert fs.read_table(file).equals(fs.read_table(file))
    assert fs.read_table(io.StringIO(CSV.decode())).equals(fs.read_table(file))


def test_a_choice_of_members():
    content = zipped({"2003/a.csv": "x,y\n1,2\n", "2004/b.csv": CSV})
    with pytest.raises(Unsettled, match=r"member='2003/a\.csv' or member='2004/b\.csv'") as caught:
        read(content)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
    assert cells(content, member="b.csv") == TABLE
    assert read(content, member="2004/b.csv").members == ["2003/a.csv", "2004/b.csv"]


def test_a_choice_of_sheets():
    content = workbook({"About": [["Imports"]], "2003": [["x", "y"], [1, 2]], "2004": ROWS})
    with pytest.raises(Unsettled, match=r"2 sheets.*sheet='2004'"):
        read(content)
    for sheet in ("2004", 2004, 2):
        assert cells(content, sheet=sheet) == TABLE
    with pytest.raises(Unsettled, match="no sheet 'other'"):
        read(content, sheet="other")


def test_the_only_sheet_with_a_table_is_taken():
    sheets = {"About": [["Imports"], ["Year", 2004], ["By", "us"], ["For", "you"]], "Data": ROWS}
    content = workbook({**sheets, "Empty": [], "Old": ROWS}, lambda b: b.worksheets()[3].hide())
    found = read(content)
    assert (found.sheet, found.sheets) == ("Data", ["About", "Data", "Empty", "Old"])
    assert found.table.to_dict("list") == TABLE


def test_cells_of_a_workbook():
    day = (datetime.datetime(2004, 2, 1), "dd/mm/yyyy")
    rows = [
        [None, "Imports"],
        [],
        [None, "code", "origin", "stored", "typed", "date"],
        [None, (1, "000"), "NA", 1.234, "1.234,5", day],
        [None, (120, "000"), "NA", 0.1 + 0.2, 1.234, day],
        [None, "27X", "NA", ":", "2.500", None],
        [None, "Total", None, 1.534],
    ]
    assert cells(workbook({"a": rows})) == {
        "code": ["001", "120", "27X"],
        "origin": ["NA"] * 3,
        "stored": [1.234, pytest.approx(0.3), None],
        "typed": [1234.5, 1.234, 2500],
        "date": [pd.Timestamp(2004, 2, 1)] * 2 + [None],
    }


def test_a_merged_label_belongs_to_all_its_rows():
    content = workbook({"a": ROWS}, lambda b: b.worksheets()[0].merge_range("A2:A3", "009"))
    assert cells(content)["code"] == ["009", "009", "003"]


def test_one_far_cell_is_refused_before_it_fills_the_memory():
    content = workbook({"a": ROWS}, lambda b: b.worksheets()[0].write("XFD1000000", 1))
    with pytest.raises(fs.InputError, match="row 1,000,000 and column 16,384"):
        read(content)


def test_open_document():
    space = "urn:oasis:names:tc:opendocument:xmlns"
    text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    number = '<table:table-cell office:value-type="float" office:value="{}"/>'
    rows = ["".join((text if isinstance(c, str) else number).format(c) for c in r) for r in ROWS]
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows)
    names = " ".join(f'xmlns:{name}="{space}:{name}:1.0"' for name in ("office", "table", "text"))
    parts = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest/>",
        "content.xml": f'<office:document-content {names}><table:table table:name="a">{body}'
        "</table:table></office:document-content>",
    }
    assert cells(zipped(parts)) == TABLE


def test_types_of_parquet():
    table = pd.DataFrame(
        {
            "kind": pd.Categorical(["NA", "DE"]),
            "money": [decimal.Decimal("1.10"), None],
            "long": pd.array([2**60 + 1, None], dtype="Int64"),
            "day": [datetime.date(2004, 2, 1), None],
            "list": [[1], [2, 3]],
            "n": [1, 2],
        },
        index=pd.Index(["a", "b"], name="key"),
    )
    assert cells(parquet(table), text="n") == {
        "kind": ["NA", "DE"],
        "money": [1.1, None],
        "long": [str(2**60 + 1), None],
        "day": [pd.Timestamp(2004, 2, 1), None],
        "list": ["[1]", "[2, 3]"],
        "n": ["1", "2"],
        "key": ["a", "b"],
    }


def locked_zip():
    content = bytearray(zipped({"a.csv": CSV}))
    content[content.index(b"PK\1\2") + 8] |= 1
    return bytes(content)


REFUSED = {
    "empty": b"",
    "a picture": b"\x89PNG\r\n\x1a\n" + bytes(40),
    "PDF": b"%PDF-1.7\n1 0 obj\n",
    "a document": zipped({"[Content_Types].xml": "", "word/document.xml": ""}),
    "archive is empty": zipped({}),
    "archive is protected by a password": locked_zip(),
    "workbook is protected": b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"),
    "web page that holds no table": b"<!DOCTYPE html><p>Please log in.</p>",
    "XML, but not a workbook": b'<?xml version="1.0"?><flows><flow kg="1"/></flows>',
    "JSON": b'[{"a": 1, "b": 2}]',
    "neither text nor": bytes(range(256)) * 9,
    "is empty": workbook({"a": []}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_no_table_gets_a_sentence(message):
    with pytest.raises(fs.InputError, match=message):
        read(REFUSED[message])


def test_what_is_no_file_gets_a_sentence(tmp_path):
    for source, message in [(tmp_path / "no.csv", "no file"), (tmp_path, "folder"), (3, "path")]:
        with pytest.raises(fs.InputError, match=message):
            fs.read_table(source)


@pytest.mark.parametrize(
    ("option", "value"),
    [
        ("encoding", "klingon"),
        ("sep", ";;"),
        ("decimal", ";"),
        ("day_first", "no"),
        ("header", 0),
        ("header", 99),
        ("footer", -1),
        ("footer", 3),
        ("sheet", 1.5),
    ],
)
def test_a_wrong_option_is_named(option, value):
    with pytest.raises(fs.InputError, match=option):
        fs.read_table(io.BytesIO(CSV), **{option: value})
