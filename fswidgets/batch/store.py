"""What a folder of results keeps beside its tables, to be opened again without the input."""

import json
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from fswidgets.base.errors import InputError
from fswidgets.base.version import __version__
from fswidgets.base.work import progress
from fswidgets.batch.ranking import Ranking
from fswidgets.batch.result import Batch
from fswidgets.report.folder import Writer
from fswidgets.report.formats import SLICE, typed
from fswidgets.report.names import distinct
from fswidgets.report.tables import levels

FORMAT = 1
STORE = "fswidgets-run"
FILES = RUN, RANKING, TABLE = tuple(
    f"{STORE}/{name}" for name in ("run.json", "ranking.parquet", "table.parquet")
)
_STAMP = b"fswidgets.stamp"


def writers(batch: Batch, fingerprint: str, name: str) -> dict[str, Writer]:
    """How to write each of FILES. The input is stored product after product, in ranked order."""
    table = batch._products.table
    stored = dict(zip(table.columns, distinct(table.columns), strict=True))
    model = batch._model | {
        "y": stored[batch._model["y"]],
        "x": [stored[name] for name in batch._model["x"]],
    }
    stamp = f"{fingerprint}-{zlib.crc32(batch._numbers.tobytes()):08x}"
    run = {"format": FORMAT, "version": __version__, "stamp": stamp, "name": name}
    run |= {"model": model, "options": batch._options}
    places = batch._products.places(batch._numbers)
    return {
        RUN: lambda file: file.write(json.dumps(run, indent=2).encode()),
        RANKING: lambda file: _write(batch._summary, np.arange(len(batch)), stamp, file),
        TABLE: lambda file: _write(table, places, stamp, file),
    }


def _write(frame: pd.DataFrame, order: np.ndarray, stamp: str, file: IO[bytes]) -> None:
    keys = typed(levels(frame.index))
    names = [None if name is None else str(name) for name in frame.index.names]
    index = keys.set_index(list(keys.columns)).index.set_names(names)
    table = pa.Table.from_pandas(typed(frame).set_axis(index), preserve_index=True, nthreads=1)
    schema = table.schema.with_metadata({**table.schema.metadata, _STAMP: stamp})
    table = table.combine_chunks()  # or else each `take` would
    with (
        progress("Saving", len(order)) as advance,
        pyarrow.parquet.ParquetWriter(file, schema) as writer,
    ):
        for start in range(0, len(order), SLICE):
            writer.write_table(table.take(order[start : start + SLICE]))
            advance(SLICE)


@dataclass(frozen=True, eq=False, repr=False)
class Stored(Ranking):
    """A folder of results. A product's rows are read when they are asked for."""

    _folder: Path
    _stamp: str  # the same in all FILES of one run
    _name: str  # of the input file, if there was one
    _version: str  # of the fswidgets that ran it; another may answer differently

    def _table(self, place: int) -> pd.DataFrame:
        sizes = self._summary["rows"].to_numpy()
        start, size = int(sizes[:place].sum()), int(sizes[place])
        with _opened(self._folder, TABLE, self._stamp) as file:
            lengths = [file.metadata.row_group(i).num_rows for i in range(file.num_row_groups)]
            starts = np.cumsum([0, *lengths])
            first, last = np.searchsorted(starts, [start, start + size - 1], side="right") - 1
            rows = file.read_row_groups(list(range(first, last + 1)))
            return rows.slice(start - starts[first], size).to_pandas()


def open_results(folder: str | os.PathLike[str]) -> Stored:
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
        if run["format"] != FORMAT:
            raise InputError(
                f"{folder} is in format {run['format']}, and this fswidgets reads format {FORMAT}. "
                "Upgrade it."
            )
        with _opened(path, RANKING, run["stamp"]) as file:
            summary = file.read().to_pandas()
        details = run["stamp"], run["name"], run["version"]
        return Stored(summary, dict(run["model"]), dict(run["options"]), path, *details)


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
