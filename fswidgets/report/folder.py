"""Where results are written: the folder, safe names, and files that are replaced whole."""

import glob
import os
import re
import secrets
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO

import pandas as pd

from fswidgets.base.errors import InputError
from fswidgets.model.classification import Classification
from fswidgets.model.dataset import Dataset
from fswidgets.report.formats import write_csv, write_parquet
from fswidgets.report.tables import cases_table, groups_table, lists, rows_table

Writer = Callable[[IO[bytes]], object]
_LISTS = ("cases.csv", "parties.csv")
_OUTPUTS = ("summary.csv", "groups.csv", "rows.csv", "rows.parquet", "report.html", *_LISTS)

_LONGEST = 100  # bytes; file systems stop at 255
_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)
_ENDINGS = re.compile(r"(\.(csv|tsv|txt|dat|xls[xmb]?|ods|parquet|gz|zip|fsw))+$", re.IGNORECASE)


@dataclass(frozen=True)
class Folder:
    """Where results go. `source` is the input file, which is never written over."""

    path: Path
    parquet: bool = False
    source: Path | None = None
    notes: tuple[str, ...] = ()  # on how the input was read, for the report
    first_row: int | None = None  # the number that a spreadsheet gives its first row

    @property
    def title(self) -> str:
        return self.source.name if self.source else ""

    @property
    def _always(self) -> list[str]:
        return ["rows.parquet" if self.parquet else "rows.csv", "groups.csv", "report.html"]

    def names(self, data: Dataset) -> list[str]:
        """The files that an analysis under this model writes."""
        count = (data.internal.as_prices.model == "prices") + (data.party is not None)
        return [*_LISTS[:count], *self._always]

    def prepare(self, names: Iterable[str]) -> None:
        """Make room for these files. Call it before the work, to fail early."""
        try:
            for target in (self.path / name for name in names):
                if self._is_source(target):
                    raise InputError(f"{target} is the input file. Write to another folder.")
                if target.is_dir():
                    raise InputError(f"{target} is a folder. Move it, or write to another folder.")
                target.parent.mkdir(parents=True, exist_ok=True)
                remove_scratch(target.parent, glob.escape(target.name))
        except (FileExistsError, NotADirectoryError):
            raise InputError(f"{self.path} is not a folder. Write to another one.") from None
        except OSError as error:
            raise InputError(f"Cannot write to {self.path}: {error.strerror or error}.") from error
        if not os.access(self.path, os.W_OK):
            raise InputError(f"Cannot write to {self.path}: permission denied.")

    def writers(
        self, rows: pd.DataFrame, groups: pd.DataFrame, page: str, lists: Mapping[str, pd.DataFrame]
    ) -> dict[str, Writer]:
        """How to write the files that every analysis has, and any lists under their names."""
        writers: list[Writer] = [
            partial(write_parquet if self.parquet else write_csv, rows),
            partial(write_csv, groups),
            lambda file: file.write(page.encode(errors="replace")),
        ]
        tables = {name: partial(write_csv, table) for name, table in lists.items()}
        return {**dict(zip(self._always, writers, strict=True)), **tables}

    def write(self, writers: Mapping[str, Writer]) -> None:
        """Replace all these files, or none. The first is the first to go and the last to come.

        So whatever cuts this short, files of two runs never stand side by side.
        """
        new = {self.path / name: _scratch(self.path / name) for name in writers}
        old: dict[Path, Path] = {}
        try:
            with ExitStack() as undo:
                for (target, scratch), write in zip(new.items(), writers.values(), strict=True):
                    with _writing(target), scratch.open("wb") as file:
                        write(file)
                        file.flush()
                        os.fsync(file.fileno())
                # Windows refuses to move a file that another program has open.
                for target in filter(os.path.lexists, new):
                    with _writing(target):
                        old[target] = target.replace(_scratch(target))
                    undo.callback(old[target].replace, target)
                for target, scratch in reversed(new.items()):
                    with _writing(target):
                        scratch.replace(target)
                    undo.callback(target.unlink)
                undo.pop_all()
            _remove(old.values())
        finally:
            _remove(new.values())

    def left_over(self, written: Iterable[str]) -> list[str]:
        """The files here that look like results, and are not of this run."""
        others = [self.path / name for name in _OUTPUTS if name not in set(written)]
        return [path.name for path in others if path.exists() and not self._is_source(path)]

    def _is_source(self, path: Path) -> bool:
        return self.source is not None and path.exists() and path.samefile(self.source)


def remove_scratch(folder: Path, pattern: str) -> None:
    """Remove what `replacing` leaves of such files when its process is killed."""
    for scratch in folder.glob(f".{pattern}.{'[0-9a-f]' * 8}.part"):
        scratch.unlink(missing_ok=True)


def write_result(result: Classification, folder: Folder) -> None:
    """The tables and the report of one classification, into a prepared folder."""
    from fswidgets.report.page import report

    page = report(result, folder.title, folder.notes)
    tables = {}
    if result.internal.of_prices:
        cases = cases_table(result.data.internal.table, result.internal.rows)
        tables = lists(cases, None if result.data.party is None else result.parties)
    folder.write(folder.writers(rows_table(result), groups_table(result), page, tables))


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path beside `path`, which takes its place only if the block succeeds."""
    target = Path(path)
    scratch = _scratch(target)
    try:
        with _writing(target):
            yield scratch
            with scratch.open("rb+") as written:
                os.fsync(written.fileno())
            scratch.replace(target)
    finally:
        _remove([scratch])


def _scratch(target: Path) -> Path:
    return target.parent / f".{target.name}.{secrets.token_hex(4)}.part"


def _remove(paths: Iterable[Path]) -> None:
    for path in paths:
        with suppress(OSError):
            path.unlink()


@contextmanager
def _writing(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        held = isinstance(error, PermissionError) and os.path.exists(target)
        raise InputError(
            f"Cannot write {target}: {error.strerror or error}."
            + " If another program has it open, close it there. Nothing was replaced." * held
        ) from error


def file_name(source: object, ending: str) -> str:
    """A name safe on any system: `("my/flows.xlsx", "-rows.csv")` is "my_flows-rows.csv"."""
    stem = re.sub(r"[^\w.-]+", "_", _ENDINGS.sub("", str(source)))
    stem = stem.encode()[:_LONGEST].decode(errors="ignore").strip("._-") or "data"
    return ("_" if _DEVICES.match(stem + ending) else "") + stem + ending
