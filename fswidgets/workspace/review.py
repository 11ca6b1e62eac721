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

    Examples:
        >>> table = fs.datasets.simulate_products(3, rows=80)
        >>> batch = fs.analyze_each(table, "product", y="value", x="weight", model="prices")
        >>> review = fs.Review(batch)
        >>> review.mark(review.cases.head(3), "to check")
        >>> review
        Review(3 products; 3 rows and 0 parties marked)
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
        """The table of `Batch.cases`, with each row's `verdict` and `note`, empty if unmarked."""
        return self.internal.now.cases()

    @property
    def parties(self) -> pd.DataFrame:
        """The table of `Batch.parties`, with each one's `verdict` and `note`, empty if unmarked."""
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
        """Record your verdict on some rows, with a note.

        Args:
            rows: Index labels, or a DataFrame that holds some of the table's rows, such as
                `cases.head(3)`. A label that repeats names all its rows, while the rows of a
                DataFrame are told apart by their cells.
            verdict: "to check", "explained" or "error". None clears the marks of these rows.
            note: Any text to keep with the verdict.

        Examples:
            >>> table = fs.datasets.simulate_products(3, rows=80)
            >>> batch = fs.analyze_each(table, "product", y="value", x="weight", model="prices")
            >>> review = fs.Review(batch)
            >>> review.mark([3, 7], "explained", "Damaged goods")
            >>> review.marks
                 verdict           note
            3  explained  Damaged goods
            7  explained  Damaged goods
        """
        table = self.internal.run.whole.products.table
        self.internal.mark_rows(located(table, rows), verdict, note)

    def mark_party(self, party: Hashable, verdict: str | None, note: str = "") -> None:
        """Record your verdict on a party, with a note. Its rows keep their own marks.

        Args:
            party: A value of the `party` column.
            verdict: "to check", "explained" or "error". None clears the party's mark.
            note: Any text to keep with the verdict.

        Examples:
            >>> table = fs.datasets.simulate_products(3, rows=80)
            >>> batch = fs.analyze_each(
            ...     table, "product", y="value", x="weight", model="prices", party="declarant"
            ... )
            >>> review = fs.Review(batch)
            >>> review.mark_party("D03", "to check", "Ask for the contracts")
            >>> review.party_marks["verdict"].to_dict()
            {'D03': 'to check'}
        """
        self.internal.mark_party(party, verdict, note)

    def leave_out_errors(self) -> None:
        """Set aside the rows that are marked "error", and analyse their products again.

        A row that was left out before comes back if it has lost that mark.

        Raises:
            InputError: If no row is marked "error", and none is left out.

        Examples:
            >>> table = fs.datasets.simulate_products(3, rows=80)
            >>> batch = fs.analyze_each(table, "product", y="value", x="weight", model="prices")
            >>> review = fs.Review(batch)
            >>> review.mark(review.cases.head(2), "error")
            >>> review.leave_out_errors()
            >>> int(review.products["set_aside"].sum())
            2
        """
        self.internal.leave_out_errors()

    def undo(self) -> None:
        """Take back the last verdict, or the last leaving out of errors.

        Examples:
            >>> table = fs.datasets.simulate_products(3, rows=80)
            >>> batch = fs.analyze_each(table, "product", y="value", x="weight", model="prices")
            >>> review = fs.Review(batch)
            >>> review.mark([3], "to check")
            >>> review.mark([7], "error")
            >>> review.undo()
            >>> review.marks.index.tolist()
            [3]
        """
        self.internal.undo()

    def on_change(self, callback: Callable[["Review"], Any]) -> None:
        """Have a function called once at the start, and then after each change.

        Args:
            callback: A function that takes this Review.

        Examples:
            >>> table = fs.datasets.simulate_products(3, rows=80)
            >>> batch = fs.analyze_each(table, "product", y="value", x="weight", model="prices")
            >>> review = fs.Review(batch)
            >>> review.on_change(lambda review: print(len(review.marks), "marked"))
            0 marked
            >>> review.mark([3, 7], "to check")
            2 marked
        """
        callback(self)
        self.internal.watchers.append(lambda: callback(self))

    def to_excel(self, path: str | os.PathLike[str]) -> None:
        """Write one workbook with the cases, parties, products, marked rows and settings.

        Args:
            path: The `.xlsx` file to write. One that is there is replaced.

        Examples:
            >>> table = fs.datasets.simulate_products(3, rows=80)
            >>> batch = fs.analyze_each(table, "product", y="value", x="weight", model="prices")
            >>> fs.Review(batch).to_excel("review.xlsx")
            >>> pd.ExcelFile("review.xlsx", engine="calamine").sheet_names
            ['Cases', 'Products', 'Settings']
        """
        _write(path, self.internal.workbook())

    def report(
        self, path: str | os.PathLike[str], party: Hashable | None = None, marked: bool = False
    ) -> None:
        """Write an HTML report that can be read without fswidgets.

        By default the report is on the whole ranking.

        Args:
            path: The file to write. One that is there is replaced.
            party: A value of the `party` column, for a report on that party alone.
            marked: Whether to report on the marked rows and parties instead.

        Examples:
            >>> from pathlib import Path
            >>> table = fs.datasets.simulate_products(3, rows=80)
            >>> batch = fs.analyze_each(table, "product", y="value", x="weight", model="prices")
            >>> review = fs.Review(batch)
            >>> review.mark(review.cases.head(1), "to check", "Ask for the invoice")
            >>> review.report("marked.html", marked=True)
            >>> "Ask for the invoice" in Path("marked.html").read_text(encoding="utf-8")
            True
        """
        _write(path, self.internal.report(party, marked))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the table, all figures and the marks to one `.fsw` file.

        `Review.load` and the app open it.

        Args:
            path: The file to write. One that is there is replaced.

        Examples:
            >>> table = fs.datasets.simulate_products(3, rows=80)
            >>> batch = fs.analyze_each(table, "product", y="value", x="weight", model="prices")
            >>> review = fs.Review(batch)
            >>> review.mark([3, 7], "to check")
            >>> review.save("month.fsw")
            >>> fs.Review.load("month.fsw").marks.index.tolist()
            [3, 7]
        """
        _write(path, self.internal.pack())

    @classmethod
    def load(cls, path: str | os.PathLike[str] | IO[bytes]) -> "Review":
        """Open a file that `save` or the app wrote. Nothing is analysed again.

        Args:
            path: The `.fsw` file, as a path or opened in binary mode.

        Returns:
            The Review as it was saved.

        Raises:
            InputError: If the file cannot be read, or holds a single exploration. `Workspace.load`
                opens those.

        Examples:
            >>> table = fs.datasets.simulate_products(3, rows=80)
            >>> batch = fs.analyze_each(table, "product", y="value", x="weight", model="prices")
            >>> fs.Review(batch).save("month.fsw")
            >>> fs.Review.load("month.fsw")
            Review(3 products; 0 rows and 0 parties marked)
        """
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
