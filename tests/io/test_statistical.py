import datetime
import gzip
import io
import struct

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import fswidgets as fs
from fswidgets.io import Unsettled
from fswidgets.io.limits import Limits
from tests.io.files import cells, read, values

DAY = pd.Timestamp(2004, 2, 1)
FRAME = pd.DataFrame(
    {
        "code": ["001", "NA", ""],
        "kg": [0.0, 2.5, np.nan],
        "day": [DAY.date(), None, datetime.date(1950, 1, 2)],
        "time": [DAY + pd.Timedelta(hours=5), pd.NaT, DAY],
    }
)
TABLE = {
    "code": ["001", "NA", None],
    "kg": [0, 2.5, None],
    "day": [DAY, None, pd.Timestamp(1950, 1, 2)],
    "time": [DAY + pd.Timedelta(hours=5), None, DAY],
}


@pytest.fixture
def written(tmp_path):
    def write(kind, frame=FRAME, **options):
        getattr(pyreadstat, f"write_{kind}")(frame, str(tmp_path / "file"), **options)
        return (tmp_path / "file").read_bytes()

    return write


def stata(frame, **options):
    file = io.BytesIO()
    frame.to_stata(file, write_index=False, **options)
    return file.getvalue()


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("dta", {"version": 8}),
        ("dta", {"version": 15}),
        ("sav", {}),
        ("sav", {"compress": True}),
        ("xport", {"file_format_version": 5}),
        ("xport", {"file_format_version": 8}),
    ],
)
def test_codes_dates_and_missing_values(written, kind, options):
    content = written(kind, **options)
    assert cells(content) == cells(gzip.compress(content)) == TABLE
    with pytest.raises(fs.InputError, match="cut off"):
        read(content[:-50])
    with pytest.raises(fs.InputError, match="limit of 2 rows"):
        read(content, limits=Limits(rows=2))


@pytest.mark.parametrize("kind", ["dta", "sav"])
def test_value_labels(written, kind):
    frame = pd.DataFrame({"origin": [1, 2, 3, 4], "kg": [5, 6, 7, 99]})
    labels = {"origin": {1: "Perú", 2: "Other", 3: "Other"}, "kg": {99: "not known"}}
    content = written(kind, frame, variable_value_labels=labels)
    found = read(content)
    assert values(found.table) == {
        "origin": ["Perú", "Other (2)", "Other (3)", "4"],
        "kg": [5, 6, 7, 99],
    }
    assert "99 means 'not known'" in found.doubts[0]
    assert cells(content, text="origin")["origin"] == ["1", "2", "3", "4"]


def test_values_that_are_declared_missing(written):
    found = read(written("sav", pd.DataFrame({"kg": [1, 999]}), missing_ranges={"kg": [999]}))
    assert values(found.table) == {"kg": [1, None]}
    assert "such as 999" in found.notes[0]
    content = written("dta", pd.DataFrame({"kg": [1.5, "a"]}), missing_user_values={"kg": ["a"]})
    assert cells(content) == {"kg": [1.5, None]}


@pytest.mark.parametrize("version", [114, 117, 118])
def test_periods_and_single_precision_of_stata(version):
    periods = {
        "m": pd.Timestamp(2004, 2, 1),
        "q": pd.Timestamp(1959, 10, 1),
        "w": pd.Timestamp(2004, 1, 8),
    }
    frame = pd.DataFrame({**periods, "kg": np.float32([0.1]), "origin": "Perú"})
    content = stata(frame, version=version, convert_dates={name: "t" + name for name in periods})
    assert cells(content) == {k: [v] for k, v in {**periods, "kg": 0.1, "origin": "Perú"}.items()}


def r_object(value, **attributes):
    """A vector in R's serialisation. Bytes are a member that is written already."""

    def chars(text):
        raw = (text or "").encode()
        return struct.pack(">ii", 0x8009, -1 if text is None else len(raw)) + raw

    kind, write = {
        str: (16, chars),
        int: (13, lambda v: struct.pack(">i", -(2**31) if v is None else v)),
        float: (
            14,
            lambda v: bytes.fromhex("7ff00000000007a2") if v is None else struct.pack(">d", v),
        ),
        bytes: (19, bytes),
    }[type(value[0])]
    flags = kind | 0x200 * bool(attributes)
    content = struct.pack(">ii", flags, len(value)) + b"".join(map(write, value))
    return content + (r_pairs(attributes) if attributes else b"")


def r_pairs(members):
    return b"".join(
        struct.pack(">iiii", 0x402, 1, 0x40009, len(name)) + name.encode() + value
        for name, value in members.items()
    ) + struct.pack(">i", 254)


def of_class(name, value, **attributes):
    return r_object(value, **{"class": r_object([name])}, **attributes)


def r_frame(**columns):
    return of_class("data.frame", list(columns.values()), names=r_object(list(columns)))


R_START = b"X\n" + struct.pack(">iii", 2, 0x40200, 0x20300)


def test_the_columns_of_r():
    labels = r_object([1.0, 2.0], names=r_object(["import", "export"]))
    frame = r_frame(
        code=r_object(["001", "NA", None]),
        kg=r_object([0.0, 2.5, None]),
        n=r_object([1, None, 3]),
        origin=of_class("factor", [2, None, 1], levels=r_object(["Perú", "DE"])),
        day=of_class("Date", [12449.0, None, 0.0]),
        time=of_class("POSIXct", [0.0, None, 0.0], tzone=r_object(["Europe/Rome"])),
        flow=of_class("haven_labelled", [2.0, 1.0, None], labels=labels),
    )
    one = pd.Timestamp("1970-01-01 01:00", tz="Europe/Rome")
    assert cells(gzip.compress(R_START + frame)) == {
        "code": ["001", "NA", None],
        "kg": [0, 2.5, None],
        "n": [1, None, 3],
        "origin": ["DE", None, "Perú"],
        "day": [DAY, None, pd.Timestamp(1970, 1, 1)],
        "time": [one, None, one],
        "flow": ["export", "import", None],
    }
    with pytest.raises(fs.InputError, match="cut off"):
        read(R_START + frame[:-30])


def test_a_choice_among_the_objects_of_r():
    a, b, other = r_frame(x=r_object([1, 2])), r_frame(y=r_object([3, 4])), r_object(["word"])
    start = b"RDX2\n" + R_START
    assert cells(start + r_pairs({"title": other, "a": a})) == {"x": [1, 2]}
    with pytest.raises(Unsettled, match="sheet='a' or sheet='b'"):
        read(start + r_pairs({"a": a, "b": b}))
    assert cells(start + r_pairs({"a": a, "b": b}), sheet="b") == {"y": [3, 4]}
    with pytest.raises(fs.InputError, match="no data frame"):
        read(R_START + other)


@pytest.mark.parametrize("page", ["utf-8", "cp1250"])
def test_a_file_that_does_not_name_its_encoding(written, page):
    word = "Třebíč".encode(page)
    frame = pd.DataFrame({"town": ["q" * len(word)]})
    for content in (stata(frame, version=114), stata(frame, version=117), written("xport", frame)):
        assert cells(content.replace(b"q" * len(word), word)) == {"town": ["Třebíč"]}
