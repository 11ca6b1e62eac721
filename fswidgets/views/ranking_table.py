"""The ranking of products as a table: searched, sorted and drawn a page at a time."""

import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from markupsafe import Markup, escape

from fswidgets.base.arrays import Ints
from fswidgets.base.words import short
from fswidgets.batch.answers import OK
from fswidgets.views.text import cell, joined, tagged


class RankingColumn(NamedTuple):
    title: str
    meaning: str
    values: pd.Series  # by place in the ranking
    write: Callable[[Any], str] = "{:,.0f}".format
    largest_first: bool = True


class RankingTable:
    """A "place" is a product's row in the summary. A click is known by its target's CSS class."""

    def __init__(self, summary: pd.DataFrame, y: object) -> None:
        keys = summary.index.to_frame(index=False)
        facts = summary.reset_index(drop=True)
        self._ok = (facts["status"] == OK).to_numpy(dtype=bool)
        self._doubts = facts["doubts"].fillna("").astype(str)
        self._findings = facts["answer"].where(self._ok, "Not analysed: " + facts["status"])
        self._keys = range(1, 1 + keys.shape[1])
        self._columns = list(self._lay_out(keys, facts, y))
        self._names = _folded(*(values for _, values in keys.items()))
        unsure = ("Unsure " + self._doubts).where(self._doubts != "")
        self._words = _folded(self._findings, unsure)
        self._sorted, self._descending, self._wanted = 0, False, ""
        self.places: Ints = np.arange(len(facts))

    def _lay_out(
        self, keys: pd.DataFrame, facts: pd.DataFrame, y: object
    ) -> Iterator[RankingColumn]:
        stakes = facts["at_stake"]
        most = stakes.max()

        def stake(value: float) -> Markup:
            width = 100 * value / most if most > 0 else 0
            return Markup(
                f'<span class="fsw-stake" style="--fsw-share:{width:.0f}%">{short(value)}</span>'
            )

        yield RankingColumn("Rank", "By what is at stake", facts["rank"], largest_first=False)
        for name, values in keys.items():
            yield RankingColumn(str(name), "The product", values, cell, False)
        yield RankingColumn(
            "At stake",
            f"The {y} that is expected of the low rows, less their own",
            stakes,
            stake,
        )
        share = stakes / facts["declared"].where(facts["declared"] > 0)
        yield RankingColumn(
            "Share", f"What is at stake, as a share of the declared {y}", share, "{:.1%}".format
        )
        yield RankingColumn("Low rows", "Rows in low groups, and low outliers", facts["low_rows"])
        yield RankingColumn("Rows", "All rows of the product", facts["rows"])
        yield RankingColumn("Groups", "How many prices or lines were found", facts["k"])
        yield RankingColumn("Outliers", "Rows that follow no group", facts["outliers"])
        if "unit_errors" in facts and facts["unit_errors"].any():
            meaning = "Likely errors of units, which are no part of what is at stake"
            yield RankingColumn("Unit errors", meaning, facts["unit_errors"])
        yield RankingColumn("Finding", "The answer in words", self._findings, str, False)

    def search(self, text: str) -> None:
        self._wanted = text.strip().casefold()
        self._arrange()

    def sort(self, number: int) -> None:
        """Sort by this column; by the same one again, the other way round."""
        again = number == self._sorted
        self._descending = not self._descending if again else self._columns[number].largest_first
        self._sorted = number
        self._arrange()

    def analysed(self) -> list[int]:
        """The places of the listed products that have an answer."""
        return self.places[self._ok[self.places]].tolist()

    def _arrange(self) -> None:
        found = self._names.str.contains(self._wanted, regex=False)
        if not found.any():  # Figures in the sentences must not get in the way of a code.
            found = self._words.str.contains(self._wanted, regex=False)
        values = self._columns[self._sorted].values[found.to_numpy(dtype=bool)]
        if values.dtype.kind == "O":
            values = values.astype("string").str.casefold()
        self.places = values.sort_values(
            ascending=not self._descending, kind="stable"
        ).index.to_numpy()

    def html(self, places: Ints, last_opened: int | None) -> Markup:
        heads = "".join(self._head(number) for number in range(len(self._columns)))
        body = ""
        for place in places.tolist():
            start = '<tr class="fsw-opened">' if place == last_opened else "<tr>"
            body += f"{start}{''.join(self._cells(place))}</tr>"
        return Markup(
            f'<table class="fsw-table"><thead><tr>{heads}</tr></thead><tbody>{body}</tbody></table>'
        )

    def _kind(self, number: int) -> str:
        if number == len(self._columns) - 1:
            return "fsw-finding"
        return "fsw-product" if number in self._keys else "fsw-number"

    def _head(self, number: int) -> str:
        column = self._columns[number]
        order = (
            ("descending" if self._descending else "ascending")
            if number == self._sorted
            else "none"
        )
        return (
            f'<th class="{self._kind(number)} fsw-sort-{number}" aria-sort="{order}" '
            f'title="{escape(column.meaning)}"><button class="fsw-sort-{number}">'
            f"{escape(column.title)}</button></th>"
        )

    def _cells(self, place: int) -> Iterator[str]:
        target, doubts = f"fsw-place-{place}", self._doubts.iloc[place]
        for number, column in enumerate(self._columns):
            value, title = column.values.iloc[place], ""
            text = "" if pd.isna(value) else escape(column.write(value))
            if number in self._keys:
                text = f'<button class="{target}">{text or "(empty)"}</button>'
            elif self._kind(number) == "fsw-finding":
                title = f' title="{joined(value, doubts)}"'
                text = joined(tagged("Unsure", "fsw-badge fsw-unsure") if doubts else "", value)
            muted = "" if self._ok[place] else " fsw-muted"
            yield f'<td class="{self._kind(number)} {target}{muted}"{title}>{text}</td>'


def clicked(event: dict[str, Any]) -> tuple[str, int] | None:
    """("sort", a column's number) or ("place", a product's place)."""
    found = re.search(r"fsw-(sort|place)-(\d+)", str(event.get("target", {}).get("className")))
    return (found[1], int(found[2])) if found else None


def _folded(*columns: pd.Series) -> pd.Series:
    first, *others = (values.astype("string").fillna("") for values in columns)
    return (first.str.cat(others, sep=" ") if others else first).str.casefold()
