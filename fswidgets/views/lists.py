"""The products, rows and parties of a review as lists: their columns, and what a search finds."""

from collections.abc import Hashable, Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from fswidgets.base.arrays import Floats, Ints, Mask
from fswidgets.base.words import counted
from fswidgets.batch.answers import OK
from fswidgets.model.columns import column
from fswidgets.report.tables import cell
from fswidgets.views.glossary import TERMS
from fswidgets.views.grid import Column, Listing
from fswidgets.views.rows import amount, rounded
from fswidgets.views.text import tagged
from fswidgets.views.verdicts import badge
from fswidgets.workspace.casework import Casework
from fswidgets.workspace.marks import Marks, marked_rows

ANY, MARKED, UNMARKED = "any", "marked", "unmarked"
_COUNT = "{:,.0f}".format


class MarkedList(Listing):
    """A list of one ranking. `follow` brings its verdicts up to date, and leaves its order."""

    amounts: Floats

    def __init__(self, work: Casework) -> None:
        self.work, self.run = work, work.run

    def follow(self) -> None:
        raise NotImplementedError

    def having(self, verdict: str) -> Mask:
        verdicts = self.values("Verdict").to_numpy()
        return verdicts != "" if verdict == MARKED else verdicts == verdict

    def filter(self, text: str, verdict: str, least: float) -> None:
        rows = self.found(text)
        if verdict != ANY:
            rows = rows & (~self.having(MARKED) if verdict == UNMARKED else self.having(verdict))
        self.keep(rows & (self.amounts >= least) if least > 0 else rows)

    def marks(self, places: Any) -> pd.DataFrame:
        return pd.DataFrame({name: self.values(name).iloc[places] for name in ("Verdict", "Note")})

    def _take(self, marks: Marks, keys: pd.Index) -> None:
        found = pd.DataFrame(list(marks.values()), columns=["Verdict", "Note"], dtype=object)
        at = pd.Index(list(marks), dtype=keys.dtype if not marks else None, tupleize_cols=False)
        for name, values in found.reindex(at.get_indexer(keys)).fillna("").items():
            self.refill(str(name), values)

    def _beside(self, owners: Any, values: pd.Series) -> pd.Series:
        """For each place, all the distinct values of the rows that it owns, as one text."""
        pairs = pd.DataFrame({"owner": owners, "text": values.array}).dropna().drop_duplicates()
        texts = pairs["text"].astype(str).groupby(pairs["owner"]).agg(" | ".join)
        return texts.reindex(range(self.size))


def _mark_columns(size: int) -> tuple[Column, Column]:
    blank = pd.Series([""] * size, dtype=object)
    return (
        Column("Verdict", "Your verdict", blank, badge, own=True),
        Column("Note", "Your note", blank, own=True),
    )


def _key(value: Any) -> str:
    return cell(value) or "(empty)"


class ProductList(MarkedList):
    def __init__(self, work: Casework) -> None:
        super().__init__(work)
        facts = self.run.summary.reset_index(drop=True)
        self.ok: Mask = (facts["status"] == OK).to_numpy(dtype=bool)
        self.amounts = facts["at_stake"].to_numpy(dtype=float, na_value=np.nan)
        doubts = facts["doubts"].fillna("").astype(str)
        findings = facts["answer"].where(self.ok, "Not analysed: " + facts["status"])
        findings = findings.where(doubts == "", "Unsure: " + findings + " " + doubts)
        keys = self.run.summary.index.to_frame(index=False)
        names = [
            Column(str(name), "The product", values, _key, "product", "open")
            for name, values in keys.items()
        ]
        if work.description is not None:
            said = pd.Series(work.now.descriptions())
            names.append(Column(str(work.description), "What the product is", said))
        self.lay_out(
            [
                Column("Rank", "By what is at stake", facts["rank"], _COUNT, "number", "", False),
                *names,
                *self._figures(facts),
                Column("Finding", "The answer in words", findings, _finding, "finding"),
            ],
            [lambda: [name.values for name in names], self._parties, lambda: [findings]],
            ~self.ok,
        )
        self.sorted = 0

    def _figures(self, facts: pd.DataFrame) -> Iterator[Column]:
        y, most = self.run.model["y"], facts["at_stake"].max()

        def stake(value: float) -> Markup:
            width = 100 * value / most if most > 0 else 0
            return Markup('<span class="fsw-stake" style="--fsw-share:{:.0f}%">{}</span>').format(
                width, amount(value) or "0"
            )

        meaning = f"At stake is {self.run.stake_in_words()}"
        yield Column("At stake", meaning, facts["at_stake"], stake, "number")
        share = facts["at_stake"] / facts["declared"].where(facts["declared"] > 0)
        meaning = f"What is at stake, as a share of the declared {y}"
        yield Column("Share", meaning, share, "{:.1%}".format, "number")
        low = "Cases" if self.run.of_prices else "Low rows"
        yield Column(
            low, "The rows that make up what is at stake", facts["low_rows"], _COUNT, "number"
        )
        yield Column("Rows", "All rows of the product", facts["rows"], _COUNT, "number")
        if not self.run.of_prices:
            yield Column("Groups", "How many lines were found", facts["k"], _COUNT, "number")
            yield Column("Outliers", "Rows in no group", facts["outliers"], _COUNT, "number")
        elif facts["unit_errors"].any():
            meaning = "Likely errors of units, which are no part of what is at stake"
            yield Column("Unit errors", meaning, facts["unit_errors"], _COUNT, "number")
        none = pd.Series(np.full(len(facts), np.nan))
        yield Column("Marked", "Its rows that have a verdict", none, _COUNT, "number", own=True)

    def _parties(self) -> list[pd.Series]:
        if not self.run.has_parties:
            return []
        run = self.run.whole
        return [self._beside(run.places, column(run.products.table, run.model["party"]))]

    def _marked(self, verdict: str | None) -> Ints:
        rows = marked_rows(self.work.now.marks, verdict)
        return np.bincount(self.run.whole.places[rows] if len(rows) else rows, minlength=self.size)

    def follow(self) -> None:
        self.refill("Marked", pd.Series(self._marked(None)).replace(0, np.nan))

    def having(self, verdict: str) -> Mask:
        return self._marked(None if verdict == MARKED else verdict) > 0


def _finding(text: str) -> str:
    said = text.removeprefix("Unsure: ")
    return text if said == text else tagged("Unsure", "fsw-badge fsw-unsure") + said


class RowList(MarkedList):
    """The rows at these positions: what was found, then the product, the party and the rest."""

    def __init__(self, work: Casework, positions: Ints, with_party: bool = True) -> None:
        super().__init__(work)
        run, self.positions = self.run.whole, positions
        table, self.rows = run.products.table.iloc[positions], run.rows.iloc[positions]
        self.amounts = self.rows["shortfall"].to_numpy(dtype=float, na_value=np.nan)
        numbers = pd.Series(work.row_numbers(table.index).to_flat_index())
        meaning = "Its label" if work.provenance.first_row is None else "Its row in your file"
        y, x, party = run.model["y"], run.model["x"][0], run.model.get("party")
        verdict, note = _mark_columns(len(table))
        names = [
            Column(str(name), "The product", column(table, name), _key, "product", "open")
            for name in run.products.by
        ]
        if work.description is not None:
            said = pd.Series(work.now.descriptions()[run.places[positions]])
            names.append(Column(str(work.description), "What the product is", said))
        if party is not None and with_party:
            names.append(Column(str(party), "The party", column(table, party), link="party"))
        others = [
            Column(str(name), "From your table", values, cell, _kind(values))
            for name, values in table.items()
            if name not in (*run.products.by, work.description, party)
        ]
        price: dict[str, Any] = {"write": rounded, "kind": "number"}
        self.lay_out(
            [
                Column("Row", meaning, numbers, cell, "number", "open", False),
                verdict,
                Column("Declared", f"{y} over {x}", self.rows["declared_price"], **price),
                Column("Fair price", TERMS["fair price"], self.rows["fair_price"], **price),
                Column("Shortfall", TERMS["shortfall"], self.rows["shortfall"], amount, "number"),
                Column("Reason", "Why it is listed", self.rows["reason"], str, "reason"),
                *names,
                note,
                *others,
            ],
            [
                lambda: [name.values for name in names],
                lambda: [
                    numbers,
                    self.rows["reason"],
                    *(c.values for c in others if c.kind == "text"),
                ],
            ],
        )

    def follow(self) -> None:
        self._take(self.work.now.marks, pd.Index(self.positions))

    def party(self, place: int) -> Hashable:
        run = self.run.whole
        return column(run.products.table, run.model["party"]).iloc[self.positions[place]]


def _kind(values: pd.Series) -> str:
    return "number" if values.dtype.kind in "iuf" else "text"


def against_fair(discount: float) -> str:
    """Such as "12% below"."""
    if abs(discount) < 0.005:
        return "level"
    return f"{abs(discount):,.0%} {'below' if discount > 0 else 'above'}"


class PartyList(MarkedList):
    def __init__(self, work: Casework) -> None:
        super().__init__(work)
        facts = self.run.parties
        self.names, self.amounts = facts.index, facts["shortfall"].to_numpy(dtype=float)
        names, ranks = pd.Series(self.names), pd.Series(np.arange(len(facts)) + 1)
        order = "By the evidence that it is steadily cheap"
        score = "Its mean gap to the fair prices, drawn toward 0 where it rests on few products"
        median = "How far its median row lies from the fair price"
        self.lay_out(
            [
                Column("Rank", order, ranks, _COUNT, "number", "", False),
                Column(str(self.run.model["party"]), "The party", names, _key, "product", "open"),
                Column("Score", score, facts["party_score"], _score, "number", "", False),
                Column("Typical price", median, facts["discount"], against_fair, "number"),
                Column("Shortfall", "Of all its cases", facts["shortfall"], amount, "number"),
                Column("Cases", "Its rows with a shortfall", facts["cheap_rows"], _COUNT, "number"),
                Column("Rows", "Its rows that have a price", facts["rows"], _COUNT, "number"),
                Column("Products", "Those of its rows", facts["products"], _COUNT, "number"),
                *_mark_columns(len(facts)),
            ],
            [lambda: [names], self._products],
        )
        self.sorted = 0

    def _products(self) -> list[pd.Series]:
        run = self.run.whole
        table = run.products.table
        owners = self.names.get_indexer(column(table, run.model["party"]))
        names = [name for name in (*run.products.by, self.work.description) if name is not None]
        return [self._beside(owners, column(table, name)) for name in names]

    def follow(self) -> None:
        self._take(self.work.now.party_marks, self.names)


def _score(score: float) -> str:
    return f"{round(score, 2) + 0.0:.2f}".replace("-", "−")


class Lists:
    """The three lists of one ranking. Each is made when it is first needed."""

    def __init__(self, work: Casework) -> None:
        self._work, self.run = work, work.run
        self.sizes = {"products": len(self.run)}
        if self.run.of_prices:
            self.sizes["cases"] = len(self.run.cases)
            if self.run.has_parties:
                self.sizes["parties"] = len(self.run.parties)

    @cached_property
    def products(self) -> ProductList:
        return ProductList(self._work)

    @cached_property
    def cases(self) -> RowList:
        return RowList(self._work, self._work.case_positions)

    @cached_property
    def parties(self) -> PartyList:
        return PartyList(self._work)


def ticked_rows(shown: int) -> str:
    return f"Mark {counted(shown, 'row')}" if shown else "Tick rows to mark"
