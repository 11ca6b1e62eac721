"""The answers of finished chunks on disk, from which an interrupted run goes on."""

import re
import secrets
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from io import BytesIO
from pathlib import Path

import pandas as pd

from fswidgets.batch.answers import FAILED, Answers
from fswidgets.report.folder import remove_scratch, replacing

_OURS = re.compile(r"[0-9a-f]{24}-([0-9a-f]{8}|all)\.zip")
_DAMAGE = (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile)


class Journal:
    """A zip file a chunk, with a folder that holds its three tables as Parquet.

    Files are named after the fingerprint of the run. Those of another run stay until this one
    ends, so a mistyped option costs nothing.
    """

    def __init__(self, folder: Path, fingerprint: str) -> None:
        self.folder, self.fingerprint = folder, fingerprint
        self._used: list[tuple[Path, str]] = []  # the chunks that were read or added
        remove_scratch(folder, "*.zip")

    def _files(self) -> list[Path]:
        return sorted(path for path in self.folder.iterdir() if _OURS.fullmatch(path.name))

    def has_other_run(self) -> bool:
        return any(not path.name.startswith(self.fingerprint) for path in self._files())

    def read(self) -> Iterator[Answers]:
        """What is done, each product once. A damaged chunk and a failed fit count as not done."""
        seen: set[int] = set()
        for path in self._files():
            for chunk, part in _chunks(path) if path.name.startswith(self.fingerprint) else ():
                good = part.summary.index[~part.summary["status"].str.startswith(FAILED)]
                if len(new := good.difference(list(seen.intersection(good)))):
                    seen.update(new)
                    self._used.append((path, chunk))
                    yield part.only(new)

    def add(self, part: Answers) -> None:
        chunk = secrets.token_hex(4)
        path = self.folder / f"{self.fingerprint}-{chunk}.zip"
        with replacing(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
            for member, frame in zip(_members(chunk), part, strict=True):
                stored = frame.to_parquet(index=True, use_dictionary=["reason"])
                archive.writestr(zipfile.ZipInfo(member), stored)
        self._used.append((path, chunk))

    def close(self) -> None:
        """Replace all files by one, from which the same command can write the results again."""
        kept = self.folder / f"{self.fingerprint}-all.zip"
        with replacing(kept) as scratch, zipfile.ZipFile(scratch, "w") as archive:
            for path, chunk in self._used:
                with suppress(FileNotFoundError), zipfile.ZipFile(path) as source:
                    for member in _members(chunk):
                        archive.writestr(zipfile.ZipInfo(member), source.read(member))
        for path in self._files():
            if path != kept:
                path.unlink(missing_ok=True)


def _members(chunk: str) -> list[str]:
    return [f"{chunk}/{table}.parquet" for table in Answers._fields]


def _chunks(path: Path) -> Iterator[tuple[str, Answers]]:
    with suppress(*_DAMAGE), zipfile.ZipFile(path) as archive:
        for chunk in dict.fromkeys(name.partition("/")[0] for name in archive.namelist()):
            files = (BytesIO(archive.read(member)) for member in _members(chunk))
            yield chunk, Answers(*map(pd.read_parquet, files))
