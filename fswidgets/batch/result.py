"""The result of `analyze_each`: products ranked by what is at stake."""

import os
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fswidgets.answer.analyze import analyze
from fswidgets.answer.checked import doubting, pitfalls_of
from fswidgets.answer.pitfalls.check import UNMENDED
from fswidgets.base.arrays import Ints
from fswidgets.base.errors import InputError
from fswidgets.base.result import Result
from fswidgets.base.version import __version__
from fswidgets.base.words import counted, listed, short
from fswidgets.batch.answers import OK
from fswidgets.batch.products import Products
from fswidgets.model.columns import column
from fswidgets.model.dataset import Dataset, as_prices
from fswidgets.model.left_out import without
from fswidgets.model.wording import about_prices
from fswidgets.prices.parties import rank_parties
from fswidgets.report.tables import cases_table, cheap_first, lists, no_parties


class UnknownProduct(InputError, KeyError):
    """A key that names no product."""

    __str__ = InputError.__str__


@dataclass(frozen=True, eq=False, repr=False)
class Batch(Result):
    """The result of `analyze_each`: the answers for all products, ranked by what is at stake.

    `batch[key]` is one product's `Answer`, which is computed again on each call. Iterating gives
    the keys in the order of the ranking, and `len(batch)` is their number.

    Examples:
        >>> table = fs.datasets.simulate_products(3, rows=80)
        >>> batch = fs.analyze_each(table, "product", y="value", x="weight", model="prices")
        >>> list(batch)
        ['96956991', '27902780', '82355098']
        >>> batch["96956991"].k
        2
    """

    internal: "MemoryRun"

    @property
    def summary(self) -> pd.DataFrame:
        """The ranking: a row for each product, indexed by its key, with the most at stake first.

        `status` is "ok", or says why the product has no answer. Such products come last. `at_stake`
        is what the product's `low_rows` (low-priced groups and outliers) would be worth at the main
        price, less their declared value. For prices it is the sum of `shortfall`, and `unit_errors`
        counts the likely errors of units, which are no part of it. `answer` and `doubts` are
        sentences.
        """
        return self.internal.summary.copy()

    @property
    def doubts(self) -> tuple[str, ...]:
        """A sentence for each pitfall that `check_table` finds in the table."""
        return self.internal.pitfalls

    @property
    def cases(self) -> pd.DataFrame:
        """The rows with a shortfall, with their index and all their columns, strongest first.

        It is empty unless the model is prices.
        """
        return self.internal.cases.copy()

    @property
    def parties(self) -> pd.DataFrame:
        """A row for each party, ranked by the evidence that it is steadily cheap across products.

        The columns are those of `Classification.parties`. It is empty without a `party` column.
        """
        return self.internal.parties.copy()

    @property
    def groups(self) -> pd.DataFrame:
        """Every group of every product, indexed by key and group, in the order of the ranking."""
        return self.internal.groups.copy()

    @property
    def rows(self) -> pd.DataFrame:
        """The `rows` of all products' answers, in the order of the table and with its index."""
        return self.internal.rows.copy()

    @property
    def labels(self) -> pd.Series:
        """Each row's group within its product: −1 for an outlier, `<NA>` if it was not analysed."""
        return self.internal.rows["group"].copy()

    @property
    def outliers(self) -> pd.Index:
        """The index labels of the rows that belong to no group of their product."""
        return self.internal.rows.index[self.labels.fillna(0).to_numpy(dtype=np.int64) < 0]

    def plot(self, kind: str | Sequence[str] = "products", *, ax: Any = None, top: int = 20) -> Any:
        """Draw the head of a ranking as bars. For one product's rows, use `batch[key].plot()`.

        Args:
            kind: "products", by what is at stake; or "parties", by the evidence that they are
                steadily cheap. A list gives a panel for each.
            ax: matplotlib's Axes to draw on, or one for each kind. By default pyplot makes a
                new figure.
            top: The number of bars.

        Returns:
            The Axes that it drew on; for a list of kinds, an array of them.

        Examples:
            >>> table = fs.datasets.simulate_products(3, rows=80)
            >>> batch = fs.analyze_each(table, "product", y="value", x="weight", model="prices")
            >>> ax = batch.plot(top=2)
            >>> [label.get_text() for label in ax.get_yticklabels()]
            ['96956991', '27902780']
        """
        from fswidgets.report.plotting import plot_batch

        run = self.internal
        parties = run.parties if run.has_parties else None
        return plot_batch(run.summary, parties, run.model["y"], kind, ax, top)

    def report(self, path: str | os.PathLike[str], *, title: str = "") -> Path:
        """Write the cases, the parties and the ranking as one HTML file that needs no network.

        Args:
            path: The file to write, ending in .html. One that is there is replaced.
            title: What the heading calls the data.

        Returns:
            The path of the file.

        Examples:
            >>> table = fs.datasets.simulate_products(3, rows=80)
            >>> batch = fs.analyze_each(table, "product", y="value", x="weight", model="prices")
            >>> batch.report("month.html", title="Imports in March").name
            'month.html'
        """
        from fswidgets.batch.ranking_page import report
        from fswidgets.report.page import write

        return write(path, lambda: report(self.internal, str(title)))

    def __len__(self) -> int:
        return len(self.internal)

    def __iter__(self) -> Iterator[Hashable]:
        """The keys, in the order of the ranking."""
        return iter(self.internal)

    def __contains__(self, key: Any) -> bool:
        return key in self.internal

    def __getitem__(self, key: Any) -> Any:
        """One product's answer, as `fs.analyze` gives it. It is computed again on each call."""
        return self.internal[key]

    def _headline(self) -> str:
        return " ".join([self.internal.headline(), *(UNMENDED + one for one in self.doubts)])

    def _overview(self) -> pd.DataFrame:
        shown = self.internal.summary[["rows", "k", "outliers", "at_stake", "status"]]
        top = shown.head(10)
        return top.assign(at_stake=top["at_stake"].map(short), status=top["status"].str[:40])


@dataclass(frozen=True, eq=False, repr=False)
class RankedRun(ABC):
    """The ranked products of one run, in memory or in a folder of results.

    A "place" counts the rows of `summary` from 0. The tables are those that Batch describes, and
    are not copied.
    """

    summary: pd.DataFrame
    model: dict[str, Any]  # the arguments of Dataset
    options: dict[str, Any]  # those of analyze

    @property
    @abstractmethod
    def cases(self) -> pd.DataFrame: ...

    @property
    @abstractmethod
    def parties(self) -> pd.DataFrame: ...

    @abstractmethod
    def table(self, place: int) -> pd.DataFrame:
        """That product's rows, with all their columns and their index."""

    @abstractmethod
    def positions(self, place: int) -> Ints:
        """Where that product's rows stand in the whole table, in ascending order."""

    @property
    @abstractmethod
    def whole(self) -> "MemoryRun":
        """The same run with all its rows in memory."""

    def errors(self, place: int) -> Ints:
        """The positions, among that product's rows, of those that are left out as errors."""
        return np.empty(0, dtype=np.int64)

    @property
    def of_prices(self) -> bool:
        """Whether its rows have a shortfall. Some products may still have lines for an answer."""
        return "unit_errors" in self.summary

    @property
    def has_parties(self) -> bool:
        return self.model.get("party") is not None

    def lists(self) -> dict[str, pd.DataFrame]:
        """The cases and the parties, where the model has them, under the names of their files."""
        if not self.of_prices:
            return {}
        return lists(self.cases, self.parties if self.has_parties else None)

    def __len__(self) -> int:
        return len(self.summary)

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self.summary.index)

    def __contains__(self, key: Any) -> bool:
        return self.find(key) is not None

    def __getitem__(self, key: Any) -> Any:
        if (place := self.find(key)) is None:
            raise UnknownProduct(
                f"There is no product {key!r}. The keys are the index of .summary, such as "
                f"{self.summary.index[:1].tolist()[0]!r}."
            )
        data = self.dataset(place)
        return doubting(analyze(data, **self.options), pitfalls_of(data))

    def find(self, key: Any) -> int | None:
        index = self.summary.index
        parts = key if isinstance(key, tuple) else (key,)
        if len(parts) != index.nlevels or not all(isinstance(part, Hashable) for part in parts):
            return None
        place = index.get_indexer([parts if len(parts) > 1 else parts[0]])[0]
        return None if place < 0 else int(place)

    def dataset(self, place: int) -> Dataset:
        """That product under the model. If it has no answer, the InputError gives its status."""
        if (status := self.summary["status"].iloc[place]) != OK:
            raise InputError(f"{self.title(place)} was not analysed. {status}")
        return without(self.table(place), self.model, self.errors(place))

    def opening(self, place: int) -> tuple[Dataset, Ints | None]:
        """The Dataset to explore that product on, and any stored labels of its usable rows."""
        data = self.dataset(place)
        return as_prices(data) if self.of_prices else data, None

    def title(self, place: int) -> str:
        """Such as "PRODUCT 0406 and ORIGIN CN"."""
        key = self.summary.index[[place]].to_frame(index=False)
        return listed(f"{name} {values.iloc[0]}" for name, values in key.items())

    def headline(self) -> str:
        errors = int(self.summary["unit_errors"].sum()) if self.of_prices else 0
        verbs = "looks like an error of units, and is"
        if errors > 1:
            verbs = "look like errors of units, and are"
        return self._totals() + f" {counted(errors, 'row')} {verbs} counted apart." * bool(errors)

    def _totals(self) -> str:
        stakes = self.summary["at_stake"].to_numpy()
        bad, low = int((self.summary["status"] != OK).sum()), int((stakes > 0).sum())
        said = f"{counted(len(self) - bad, 'product')} analysed"
        said += f"; {bad:,} could not be." if bad else "."
        rows = "low-priced rows" if about_prices(self.model) else "rows below the main line"
        if not low:
            return said + f" None has {rows}." * (bad < len(self))
        return (
            f"{said} {low:,} {'has' if low == 1 else 'have'} {rows}, with "
            f"{short(np.nansum(stakes))} at stake in {self.model['y']}."
        )

    def stake_in_words(self) -> str:
        y = self.model["y"]
        if self.of_prices:
            return (
                f"what the cheap rows would be worth at their fair prices, less their declared {y}"
            )
        if about_prices(self.model):
            return (
                "what the low-priced rows would be worth at the main price, less their "
                f"declared {y}"
            )
        return f"how far the low groups and outliers lie below the main line in all, in {y}"


@dataclass(frozen=True, eq=False, repr=False)
class MemoryRun(RankedRun):
    """A run with its whole table, and the groups and rows of all answers."""

    products: Products
    numbers: Ints  # the product at each place of the ranking
    groups: pd.DataFrame
    rows: pd.DataFrame
    left_out: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))  # as errors
    version: str = __version__  # of the fswidgets that ran it
    stored: bool = False  # whether it comes from a file, whose labels are then shown
    pitfalls: tuple[str, ...] = ()  # of the table. Files keep them among their notes

    @property
    def whole(self) -> "MemoryRun":
        return self

    @cached_property
    def places(self) -> Ints:
        """The place of the product of each of the table's rows."""
        return np.argsort(self.numbers)[self.products.numbers]

    @cached_property
    def case_positions(self) -> Ints:
        """Where each of `cases` stands in the table."""
        return cheap_first(self.rows)

    def positions(self, place: int) -> Ints:
        return self.products.places([self.numbers[place]])

    def errors(self, place: int) -> Ints:
        return np.flatnonzero(np.isin(self.positions(place), self.left_out))

    def opening(self, place: int) -> tuple[Dataset, Ints | None]:
        data, labels = super().opening(place)[0], self.rows["group"].iloc[self.positions(place)]
        if not self.stored or labels.isna().all():
            return data, None
        return data, labels.fillna(0).to_numpy(dtype=np.int64)[data.internal.usable]

    @cached_property
    def cases(self) -> pd.DataFrame:
        return cases_table(self.products.table, self.rows)

    @cached_property
    def parties(self) -> pd.DataFrame:
        products, party = self.products, self.model.get("party")
        if party is None:
            return no_parties()
        return rank_parties(column(products.table, party), products.numbers, self.rows)

    def table(self, place: int) -> pd.DataFrame:
        return self.products.table.iloc[self.positions(place)]
