"""What a folder of results keeps beside its tables, to be opened again without the input."""

import json
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property, partial
from io import BytesIO
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from fswidgets.base.arrays import Ints
from fswidgets.base.errors import InputError
from fswidgets.base.version import __version__
from fswidgets.batch.answers import OK
from fswidgets.batch.products import Products
from fswidgets.batch.result import MemoryRun, RankedRun
from fswidgets.model.classification import from_labels
from fswidgets.model.dataset import Dataset
from fswidgets.model.tables import from_arrow
from fswidgets.report.folder import Folder, Writer
from fswidgets.report.formats import as_bytes, typed, write_csv, write_slices
from fswidgets.report.tables import distinct, levels, no_parties, with_columns

FORMAT = 2
STORE = "fswidgets-run"
ANSWERS, RUN = f"{STORE}/answers", f"{STORE}/run.json"
RANKING, TABLE, LABELS, GROUPS, CASES, PARTIES = (
    f"{STORE}/{name}.parquet"
    for name in ("ranking", "table", "labels", "groups", "cases", "parties")
)
FILES = RUN, RANKING, TABLE, LABELS, GROUPS, CASES, PARTIES
_STAMP = b"fswidgets.stamp"

_OURS = 6  # the columns that follow the input's in the table of rows


def writers(batch: MemoryRun, fingerprint: str, folder: Folder) -> dict[str, Writer]:
    """How to write each of FILES. The input is stored product after product, in ranked order."""
    table = batch.products.table
    stored = dict(zip(table.columns, distinct(table.columns), strict=True))
    model = with_columns(batch.model, stored.__getitem__)
    stamp = f"{fingerprint}-{zlib.crc32(batch.numbers.tobytes()):08x}"
    run = {"format": FORMAT, "version": __version__, "stamp": stamp, "name": folder.title}
    run |= {"notes": folder.notes, "first_row": folder.first_row}
    run |= {"by": [stored[name] for name in batch.products.by]}
    run |= {"model": model, "options": batch.options}
    whole = {RANKING: batch.summary, GROUPS: batch.groups}
    whole |= {CASES: batch.cases, PARTIES: batch.parties}

    def write_rows(file: IO[bytes]) -> None:
        _write(table, batch.products.places(batch.numbers), stamp, file)

    def write_labels(file: IO[bytes]) -> None:
        found = batch.rows.reset_index(drop=True)
        for name, values in (("position", found.index), ("product", batch.products.numbers)):
            found[name] = pd.Series(np.asarray(values), copy=False)
        _write(found, batch.products.places(batch.numbers), stamp, file, indexed=False)

    return {
        RUN: lambda file: file.write(json.dumps(run, indent=2).encode()),
        TABLE: write_rows,
        LABELS: write_labels,
        **{name: partial(_write, frame, None, stamp) for name, frame in whole.items()},
    }


def _write(
    frame: pd.DataFrame, order: Ints | None, stamp: str, file: IO[bytes], indexed: bool = True
) -> None:
    if indexed:
        keys = typed(levels(frame.index))
        names = [None if name is None else str(name) for name in frame.index.names]
        frame = frame.set_axis(keys.set_index(list(keys.columns)).index.set_names(names))
    table = pa.Table.from_pandas(typed(frame), preserve_index=indexed, nthreads=1)
    table = table.replace_schema_metadata({**table.schema.metadata, _STAMP: stamp})
    table = table.combine_chunks()  # or else each `take` would
    write_slices(table, file, order)
    pa.default_memory_pool().release_unused()


@dataclass(frozen=True, eq=False, repr=False)
class SavedRun(RankedRun):
    """A folder of results. A product's rows are read when they are asked for."""

    folder: Path
    stamp: str  # the same in all FILES of one run
    name: str  # of the input file, if there was one
    version: str  # of the fswidgets that ran it; another may answer differently
    format: int
    by: list[str] | None  # format 1 does not say
    notes: tuple[str, ...]  # on how the input file was read
    first_row: int | None  # the number that a spreadsheet gives its first row

    def __getitem__(self, key: Any) -> Any:
        """One product as it was stored: its answer, or its labels if this version's differ."""
        answer, place = super().__getitem__(key), self.find(key)
        assert place is not None
        data, labels = self.opening(place)
        same = answer.internal.of_prices == (data.model == "prices")
        if labels is None or (same and np.array_equal(labels, answer.internal.labels)):
            return answer
        return from_labels(data, labels)

    @property
    def outdated(self) -> bool:
        return (self.format, self.version) != (FORMAT, __version__)

    @cached_property
    def cases(self) -> pd.DataFrame:
        return self._read(CASES) if self.format > 1 else pd.DataFrame()

    @cached_property
    def parties(self) -> pd.DataFrame:
        return self._read(PARTIES) if self.format > 1 else no_parties()

    @cached_property
    def _recovered(self) -> Ints | None:
        table = partial(self._read, TABLE)
        return _labels_of_format_1(self.folder, self.stamp, self.summary, table)

    def span(self, place: int) -> slice:
        """Where that product's rows stand in TABLE and LABELS."""
        sizes = self.summary["rows"].to_numpy()
        return slice(int(sizes[:place].sum()), int(sizes[: place + 1].sum()))

    def table(self, place: int) -> pd.DataFrame:
        return self._read(TABLE, self.span(place))

    def positions(self, place: int) -> Ints:
        span = self.span(place)
        if self.format == 1:
            return np.arange(span.start, span.stop)
        return self._read(LABELS, span)["position"].to_numpy()

    @cached_property
    def whole(self) -> MemoryRun:
        table, sizes = self._read(TABLE), self.summary["rows"].to_numpy()
        if self.format > 1:
            rows, groups = self._read(LABELS), self._read(GROUPS)
            order, product = (rows.pop(name).to_numpy() for name in ("position", "product"))
        else:
            order, product = np.arange(len(table)), np.repeat(np.arange(len(self)), sizes)
            labels = np.zeros_like(order) if self._recovered is None else self._recovered
            rows = pd.DataFrame({"group": pd.arrays.IntegerArray(labels, labels == 0)})
            groups = pd.DataFrame()
        back, numbers = np.argsort(order), product[np.cumsum(sizes) - sizes]
        table, by = table.iloc[back], tuple(self._keys(table))
        products = Products.numbered(table, by, self.model, self.options, product[back])
        tables = numbers, groups, rows.iloc[back].set_axis(table.index)
        return MemoryRun(
            self.summary,
            self.model,
            self.options,
            products,
            *tables,
            version=self.version,
            stored=True,
        )

    def _keys(self, table: pd.DataFrame) -> list[str]:
        keys = map(str, self.summary.index.names)
        return self.by or [key if key in table else re.sub(r"_input$", "", key) for key in keys]

    def opening(self, place: int) -> tuple[Dataset, Ints | None]:
        data, span = super().opening(place)[0], self.span(place)
        if self.format > 1:
            labels = self._read(LABELS, span)["group"].fillna(0).to_numpy(dtype=np.int64)
        elif self._recovered is not None:
            labels = self._recovered[span]
        else:
            return data, None
        return data, labels[data.internal.usable]

    def arguments(self) -> dict[str, Any]:
        """Those of `analyze_each` that analyse the stored rows again."""
        table = self._read(TABLE)
        if table.index.dtype.kind == "i" and np.array_equal(
            np.sort(table.index), range(len(table))
        ):
            table = table.sort_index()  # the order of the input file
        return {"table": table, "by": self._keys(table), **self.model, **self.options}

    def _read(self, name: str, span: slice | None = None) -> pd.DataFrame:
        with _opened(self.folder, name, self.stamp) as file:
            if span is None:
                return from_arrow(file.read())
            lengths = [file.metadata.row_group(i).num_rows for i in range(file.num_row_groups)]
            starts = np.cumsum([0, *lengths])
            first, last = np.searchsorted(starts, [span.start, span.stop - 1], side="right") - 1
            rows = file.read_row_groups(list(range(first, last + 1)))
            return from_arrow(rows.slice(span.start - starts[first], span.stop - span.start))


def open_results(folder: str | os.PathLike[str]) -> SavedRun:
    """The ranking that `analyze_each` or the command wrote to this folder."""
    path = Path(folder).resolve()
    if not (path / STORE).is_dir():
        raise InputError(
            f"{folder} holds no ranking of products. Write one with `fswidgets analyze --by`."
        )
    if not (path / RUN).exists():
        raise InputError(f"The run in {folder} has not finished. The same command goes on with it.")
    with _reading(path):
        run = json.loads((path / RUN).read_bytes())
        if run["format"] not in range(1, FORMAT + 1):
            raise InputError(
                f"{folder} is in format {run['format']}, and this fswidgets reads formats up to "
                f"{FORMAT}. Upgrade it."
            )
        with _opened(path, RANKING, run["stamp"]) as file:
            summary = from_arrow(file.read())
        details = run["stamp"], run["name"], run["version"], run["format"], run.get("by")
        source = tuple(run.get("notes", ())), run.get("first_row")
        return SavedRun(summary, dict(run["model"]), dict(run["options"]), path, *details, *source)


@contextmanager
def _opened(folder: Path, name: str, stamp: str) -> Iterator[pyarrow.parquet.ParquetFile]:
    with _reading(folder), pyarrow.parquet.ParquetFile(folder / name) as file:
        # The rows of another run would open as the wrong product, without a sign of it.
        if file.schema_arrow.metadata[_STAMP] != stamp.encode():
            raise InputError(
                f"Another run has written to {folder.name}. Open it again once that run has ended."
            )
        yield file


@contextmanager
def _reading(folder: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"The results in {folder.name} are damaged. The same command writes them again."
        ) from error


def _labels_of_format_1(
    folder: Path, stamp: str, summary: pd.DataFrame, table: Callable[[], pd.DataFrame]
) -> Ints | None:
    """A label for each row of the stored `table`, 0 where it has none. None if they are lost.

    Format 1 kept them only in its other files.
    """
    fingerprint, order = stamp.split("-")
    sources = [partial(_from_journal, folder / ANSWERS / f"{fingerprint}-all.zip", order, summary)]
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
