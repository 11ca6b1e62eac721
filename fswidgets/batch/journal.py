"""Finished chunks on disk, so that an interrupted run goes on from where it stopped."""

import re
import secrets
import zipfile
from io import BytesIO
from pathlib import Path

import pandas as pd

from fswidgets.base.files import replacing
from fswidgets.batch.part import FAILED, Part
from fswidgets.report.folder import remove_scratch

_OURS = re.compile(r"[0-9a-f]{24}-([0-9a-f]{8}|all)\.zip")


class Journal:
    """A file a chunk: its three tables as Parquet, in a zip.

    Files are named after the fingerprint of the run. Those of another run stay until this one
    ends, so a mistyped option costs nothing.
    """

    def __init__(self, folder: Path, fingerprint: str) -> None:
        self.folder, self.fingerprint = folder, fingerprint
        remove_scratch(folder, "*.zip")

    def _files(self) -> list[Path]:
        return sorted(path for path in self.folder.iterdir() if _OURS.fullmatch(path.name))

    def has_other_run(self) -> bool:
        return any(not path.name.startswith(self.fingerprint) for path in self._files())

    def read(self) -> list[Part]:
        """What is done, each product once. A damaged file and a failed fit count as not done."""
        parts: list[Part] = []
        seen: set[int] = set()
        for path in self._files():
            if path.name.startswith(self.fingerprint) and (part := _read(path)):
                good = part.summary.index[~part.summary["status"].str.startswith(FAILED)]
                parts.append(part.only(good.difference(list(seen.intersection(good)))))
                seen.update(good)
        return parts

    def add(self, part: Part, name: str | None = None) -> Path:
        path = self.folder / f"{self.fingerprint}-{name or secrets.token_hex(4)}.zip"
        with replacing(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
            for table, frame in part._asdict().items():
                archive.writestr(zipfile.ZipInfo(f"{table}.parquet"), frame.to_parquet(index=True))
        return path

    def close(self, whole: Part) -> None:
        """Replace all files by one, from which the same command can write the results again."""
        kept = self.add(whole, "all")
        for path in self._files():
            if path != kept:
                path.unlink(missing_ok=True)


def _read(path: Path) -> Part | None:
    try:
        with zipfile.ZipFile(path) as archive:
            files = (BytesIO(archive.read(f"{table}.parquet")) for table in Part._fields)
            return Part(*map(pd.read_parquet, files))
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None
