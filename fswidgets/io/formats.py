"""The reader for each kind of file that `source` tells apart."""

from fswidgets.io.delimited import read_delimited
from fswidgets.io.parquet import read_parquet
from fswidgets.io.workbook import read_workbook

READERS = {"text": read_delimited, "workbook": read_workbook, "parquet": read_parquet}
