"""Work on many products: verdicts on rows and parties, and the files that hand them on."""

import os
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import IO, Any

import pandas as pd

from fswidgets.base.errors import InputError
from fswidgets.base.result import Public
from fswidgets.base.words import counted
from fswidgets.batch.result import Batch, RankedRun
from fswidgets.batch.store import open_results
from fswidgets.report.folder import replacing
from fswidgets.workspace import storage
from fswidgets.workspace.casework import Casework
from fswidgets.workspace.marks import located
from fswidgets.workspace.review_file import StoredReview


class Review(Public):
    """The products, cases and parties of one run, with your verdicts on them.

    A verdict is "to check", "explained" or "error". It changes no figure, until you call
    `leave_out_errors`. The results that the review began with are never changed.

    Args:
        results: What `analyze_each` returned, or the folder that it or the command wrote.
        description: A column that describes the products.
    """

    def __init__(
        self, results: Batch | str | os.PathLike[str], *, description: Hashable | None = None
    ) -> None:
        self.internal = Casework(_ranked(results), description)

    def __repr__(self) -> str:
        now = self.internal.now
        marked = counted(len(now.marks), "row"), counted(len(now.party_marks), "party", "parties")
        return f"Review({counted(len(now.run), 'product')}; {' and '.join(marked)} marked)"

    @property
    def products(self) -> pd.DataFrame:
        """The ranking, as `Batch.summary`, with any description and the number of `marked` rows."""
        return self.internal.now.products()

    @property
    def cases(self) -> pd.DataFrame:
        """As `Batch.cases`, with each row's `verdict` and `note`, or else empty text."""
        return self.internal.now.cases()

    @property
    def parties(self) -> pd.DataFrame:
        """As `Batch.parties`, with each party's `verdict` and `note`, or else empty text."""
        return self.internal.now.parties()

    @property
    def marks(self) -> pd.DataFrame:
        """The `verdict` and the `note` of each marked row, by index label."""
        return self.internal.now.marked()

    @property
    def party_marks(self) -> pd.DataFrame:
        """The `verdict` and the `note` of each marked party."""
        return self.internal.now.marked_parties()

    def mark(self, rows: Any, verdict: str | None, note: str = "") -> None:
        """Give rows a verdict, with a note. None clears their marks.

        `rows` are index labels, or a DataFrame's rows, such as `cases.head(3)`. A label that
        repeats names all its rows, while the rows of a DataFrame are told apart by their cells.
        """
        table = self.internal.run.whole.products.table
        self.internal.mark_rows(located(table, rows), verdict, note)

    def mark_party(self, party: Hashable, verdict: str | None, note: str = "") -> None:
        """Give a party a verdict, with a note. None clears it. Its rows keep their own marks."""
        self.internal.mark_party(party, verdict, note)

    def leave_out_errors(self) -> None:
        """Set aside just the rows that are now marked "error", and analyse their products again."""
        self.internal.leave_out_errors()

    def undo(self) -> None:
        """Go back one step."""
        self.internal.undo()

    def on_change(self, callback: Callable[["Review"], Any]) -> None:
        """Call `callback(review)` now, and after each step."""
        callback(self)
        self.internal.watchers.append(lambda: callback(self))

    def to_excel(self, path: str | os.PathLike[str]) -> None:
        """Write one workbook with the cases, parties, products, marked rows and settings."""
        _write(path, self.internal.workbook())

    def report(
        self, path: str | os.PathLike[str], party: Hashable | None = None, marked: bool = False
    ) -> None:
        """Write an HTML report that can be read without fswidgets.

        Args:
            path: The file to write.
            party: Report on this party.
            marked: Report on the marked rows and parties. With neither, it is on the ranking.
        """
        _write(path, self.internal.report(party, marked))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table, all figures and the marks to one `.fsw` file."""
        _write(path, self.internal.pack())

    @classmethod
    def load(cls, path: str | os.PathLike[str] | IO[bytes]) -> "Review":
        """Open a file that `save` or the app wrote. Nothing is analysed again."""
        stored = storage.unpack(path)
        if not isinstance(stored, StoredReview):
            raise InputError("This file holds one exploration. Open it with fs.Workspace.load.")
        return reopened(stored)


def reopened(stored: StoredReview) -> Review:
    review = Review(Batch(stored.run))
    review.internal.now = replace(review.internal.now, **stored._asdict())
    return review


def _ranked(results: object) -> RankedRun:
    if isinstance(results, str | os.PathLike):
        return open_results(results)
    if isinstance(results, Batch):
        return results.internal
    if not isinstance(results, RankedRun):
        raise InputError(
            "Review takes the result of fs.analyze_each, or its folder, "
            f"not {type(results).__name__}."
        )
    return results


def _write(path: str | os.PathLike[str], content: bytes) -> None:
    with replacing(path) as scratch:
        scratch.write_bytes(content)
