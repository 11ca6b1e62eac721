"""The labels of a results folder of format 1, which kept them only in its other files."""

import zipfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from io import BytesIO
from pathlib import Path

import numpy as np
import pandas as pd

from fswidgets.base.arrays import Ints
from fswidgets.batch.part import OK
from fswidgets.report.downloads import as_bytes
from fswidgets.report.formats import write_csv

_OURS = 6  # the columns that follow the input's in the table of rows


def recovered_labels(
    folder: Path, answers: str, stamp: str, summary: pd.DataFrame, table: Callable[[], pd.DataFrame]
) -> Ints | None:
    """A label for each row of the stored `table`, 0 where it has none. None if they are lost."""
    fingerprint, order = stamp.split("-")
    sources = [partial(_from_journal, folder / answers / f"{fingerprint}-all.zip", order, summary)]
    sources += [partial(_from_rows, folder / f"rows.{kind}", table) for kind in ("parquet", "csv")]
    products = np.repeat(np.arange(len(summary)), summary["rows"])
    for source in sources:
        with suppress(OSError, ValueError, KeyError, IndexError, EOFError, zipfile.BadZipFile):
            labels = source()
            # A file that another run left here has the same rows, with other labels.
            outliers = np.bincount(products, labels < 0)
            if np.array_equal(outliers, summary["outliers"].fillna(0)):
                return labels
    return None


def _from_journal(path: Path, order: str, summary: pd.DataFrame) -> Ints:
    """The journal numbers the products by key. Their stakes give the order of the ranking."""
    with zipfile.ZipFile(path) as archive:
        stakes, groups = (
            pd.read_parquet(BytesIO(archive.read(f"{name}.parquet")), columns=[column])[column]
            for name, column in (("summary", "at_stake"), ("rows", "group"))
        )
    numbers = np.argsort(-stakes.to_numpy(), kind="stable")
    if f"{zlib.crc32(numbers.tobytes()):08x}" != order:
        raise ValueError("the journal has another ranking")
    ranked = np.argsort(np.argsort(numbers)[groups.index], kind="stable")
    analysed = np.repeat((summary["status"] == OK).to_numpy(dtype=bool), summary["rows"])
    labels = np.zeros(len(analysed), dtype=np.int64)
    labels[analysed] = groups.fillna(0).to_numpy(dtype=np.int64)[ranked]
    return labels


def _from_rows(path: Path, table: Callable[[], pd.DataFrame]) -> Ints:
    """Rows are matched by all their cells. Equal rows stand in the same order in both tables."""
    rows = _cells(path if path.suffix == ".csv" else pd.read_parquet(path))
    stored = table().reset_index(drop=True)
    theirs = rows.iloc[:, -_OURS - stored.shape[1] : -_OURS]
    have, want = (
        pd.util.hash_pandas_object(cells, index=False).to_numpy()
        for cells in (theirs, _cells(stored))
    )
    source, target = np.argsort(have, kind="stable"), np.argsort(want, kind="stable")
    if not np.array_equal(have[source], want[target]):
        raise ValueError("the file has other rows")
    labels = np.empty(len(want), dtype=np.int64)
    labels[target] = rows["group"].replace("", "0").to_numpy(dtype=np.int64)[source]
    return labels


def _cells(source: Path | pd.DataFrame) -> pd.DataFrame:
    """A table as the text that its CSV file holds."""
    file = source if isinstance(source, Path) else BytesIO(as_bytes(write_csv, source))
    return pd.read_csv(file, dtype=str, keep_default_na=False)
