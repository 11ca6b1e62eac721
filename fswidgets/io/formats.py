"""The reader for each kind of file that `source` tells apart."""

from collections.abc import Callable
from functools import partial
from typing import IO

import pandas as pd

from fswidgets.io.delimited import read_delimited
from fswidgets.io.markup import read_markup
from fswidgets.io.parquet import read_parquet
from fswidgets.io.reading import Reading
from fswidgets.io.rfiles import read_r
from fswidgets.io.statistical import read_statistical
from fswidgets.io.workbook import read_workbook

READERS: dict[str, Callable[[IO[bytes], Reading], pd.DataFrame]] = {
    "text": read_delimited,
    "workbook": read_workbook,
    "markup": read_markup,
    "parquet": read_parquet,
    "r": read_r,
    **{kind: partial(read_statistical, kind) for kind in ("stata", "sas", "xport", "spss")},
}
