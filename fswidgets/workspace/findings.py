"""A review at one moment, and the tables that follow from it. Undo is a stack of these."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fswidgets.base.arrays import Ints
from fswidgets.base.errors import InputError
from fswidgets.batch.result import MemoryRun, RankedRun
from fswidgets.model.columns import column
from fswidgets.report.tables import beside, distinct, with_verdicts
from fswidgets.workspace.marks import Marks, marked_rows, marks_table, verdicts
from fswidgets.workspace.state import Provenance, no_rows


@dataclass(frozen=True, eq=False)
class Findings:
    """A folder's rows are read only once something needs them."""

    run: RankedRun
    marks: Marks  # by position in the whole table
    party_marks: Marks  # by party
    description: Hashable | None  # the column that describes the products
    provenance: Provenance

    def has_marks_of(self, other: "Findings") -> bool:
        return (self.marks, self.party_marks) == (other.marks, other.party_marks)

    def same_as(self, other: "Findings") -> bool:
        return self.run is other.run and self.has_marks_of(other)

    @property
    def left_out(self) -> Ints:
        return self.run.left_out if isinstance(self.run, MemoryRun) else no_rows()

    def products(self) -> pd.DataFrame:
        table = self.run.summary.assign(marked=0)
        if self.marks:
            places = self.run.whole.places[marked_rows(self.marks)]
            table["marked"] = np.bincount(places, minlength=len(table))
        if self.description is not None:
            table.insert(0, distinct([self.description], table.columns)[0], self.descriptions())
        return table

    def descriptions(self) -> np.ndarray:
        """The first description that each product has, by place."""
        run = self.run.whole
        return column(run.products.table, self.description).groupby(run.places).first().to_numpy()

    def cases(self) -> pd.DataFrame:
        cases = self.run.cases
        positions = self.run.whole.case_positions if self.marks else range(len(cases))
        return with_verdicts(cases, verdicts(self.marks, positions))

    def parties(self) -> pd.DataFrame:
        return with_verdicts(self.run.parties, verdicts(self.party_marks, self.run.parties.index))

    def marked(self) -> pd.DataFrame:
        index = self.run.whole.rows.index if self.marks else self.run.cases.index
        return marks_table(self.marks, index)

    def marked_parties(self) -> pd.DataFrame:
        names = pd.Index(list(self.party_marks), name=self.run.model.get("party"))
        return verdicts(self.party_marks, names).set_axis(names)

    def rows(self, positions: Ints) -> pd.DataFrame:
        """These rows, with the input's columns, ours, and their marks."""
        run = self.run.whole
        both = beside(run.products.table.iloc[positions], run.rows.iloc[positions])
        return with_verdicts(both, verdicts(self.marks, positions))

    def party(self, party: Hashable) -> Hashable:
        """That party as the table has it."""
        if party in (names := self.run.parties.index.tolist()):
            return names[names.index(party)]
        return self._declarers().iloc[self.party_positions(party)[:1]].tolist()[0]

    def party_positions(self, party: Hashable) -> Ints:
        """Where all its rows stand, the lowest score first."""
        declarers = self._declarers()
        rows = np.flatnonzero(declarers.isin([party] * isinstance(party, Hashable)))
        if not len(rows):
            such = "".join(f", such as {name!r}" for name in self.run.parties.index[:1].tolist())
            raise InputError(f"There is no party {party!r}. They are the index of .parties{such}.")
        return self.cheapest_first(rows)

    def cheapest_first(self, positions: Ints) -> Ints:
        found = self.run.whole.rows.iloc[positions].reindex(columns=["price_score"])
        return positions[np.argsort(found["price_score"].to_numpy(dtype=float), kind="stable")]

    def _declarers(self) -> pd.Series:
        if not self.run.has_parties:
            raise InputError("There are no parties: analyse the products with a party column.")
        return column(self.run.whole.products.table, self.run.model["party"])
