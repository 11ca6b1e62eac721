import gzip

import pandas as pd
import pytest

import fswidgets as fs
from fswidgets.io.limits import MB, UPLOAD, Limits
from tests.io.files import parquet, read, workbook, zipped


def files(table):
    text = table.to_csv(index=False).encode()
    return {
        "csv": text,
        "gzip": gzip.compress(text),
        "zip": zipped({"a.csv": text}),
        "xlsx": workbook({"a": [list(table), *table.to_numpy().tolist()]}),
        "parquet": parquet(table),
    }


FILES = files(pd.DataFrame({"a": ["word" * 25] * 1500, "b": 1.5}))


@pytest.mark.parametrize("kind", FILES)
def test_rows_and_columns(kind):
    assert read(FILES[kind], limits=Limits(rows=1500, columns=2)).table.shape == (1500, 2)
    for noun, limit in [("rows", 1499), ("rows", 10), ("columns", 1), ("cells", 2999)]:
        with pytest.raises(fs.InputError, match=f"limit of {limit:,} {noun}"):
            read(FILES[kind], limits=Limits(**{noun: limit}))


@pytest.mark.parametrize("kind", ["gzip", "zip", "xlsx", "parquet"])
def test_a_small_file_that_unpacks_to_much(kind):
    assert len(FILES[kind]) < 50_000
    with pytest.raises(fs.InputError, match="Once unpacked"):
        read(FILES[kind], limits=Limits(unpacked_bytes=50_000))


def test_size_of_the_file():
    with pytest.raises(fs.InputError, match=r"larger than the limit of 0\.125 MB"):
        read(FILES["csv"], limits=Limits(file_bytes=MB / 8))


def test_the_limits_of_an_upload():
    assert UPLOAD.sentence() == (
        "Up to 100 MB (250 MB once unpacked), 1,000,000 rows and 30 x columns."
    )
    UPLOAD.check_x(30)
    with pytest.raises(fs.InputError, match="31 x columns"):
        UPLOAD.check_x(31)


def test_python_has_no_limit():
    content = "a,b\n" + "1,2\n" * 1_000_001
    assert len(read(content).table) == 1_000_001
    with pytest.raises(fs.InputError, match="1,000,000 rows"):
        read(content, limits=UPLOAD)
