"""Products ranked by what is at stake: what a run in memory and a folder of results share."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fswidgets.answer.analyze import analyze
from fswidgets.base.arrays import Ints
from fswidgets.base.errors import InputError
from fswidgets.base.result import Result
from fswidgets.base.words import counted, listed, short
from fswidgets.batch.part import OK
from fswidgets.model.dataset import Dataset, as_prices
from fswidgets.model.wording import about_prices
from fswidgets.report.tables import lists


class UnknownProduct(InputError, KeyError):
    """A key that names no product."""

    __str__ = InputError.__str__


@dataclass(frozen=True, eq=False, repr=False)
class Ranking(Result):
    """A "place" counts the rows of `summary` from 0."""

    _summary: pd.DataFrame
    _model: dict[str, Any]  # the arguments of Dataset
    _options: dict[str, Any]  # those of analyze

    @property
    def summary(self) -> pd.DataFrame:
        """A row a product, indexed by its key, with the most at stake first.

        `status` is "ok", or says why the product has no answer; those come last. `at_stake` is
        the value of its `low_rows` (low-priced groups and outliers) at the main price, less
        their declared value. For prices it is the sum of `shortfall`, and `unit_errors` counts
        the likely errors of units, which are no part of it. `answer` and `doubts` are sentences.
        """
        return self._summary.copy()

    @property
    def cases(self) -> pd.DataFrame:
        """The rows with a shortfall, with their index and all their columns, strongest first.

        It is empty unless the model is prices.
        """
        return self._cases.copy()

    @property
    def parties(self) -> pd.DataFrame:
        """A row a party, ranked by the evidence that it is steadily cheap.

        It is empty without a `party` column.
        """
        return self._parties.copy()

    @property
    def _cases(self) -> pd.DataFrame:
        raise NotImplementedError

    @property
    def _parties(self) -> pd.DataFrame:
        raise NotImplementedError

    @property
    def _of_prices(self) -> bool:
        """Whether its rows have a shortfall. Some products may still have lines for an answer."""
        return "unit_errors" in self._summary

    def _lists(self) -> dict[str, pd.DataFrame]:
        """The cases and the parties, where the model has them, under the names of their files."""
        if not self._of_prices:
            return {}
        return lists(self._cases, None if self._model.get("party") is None else self._parties)

    def __len__(self) -> int:
        return len(self._summary)

    def __iter__(self) -> Iterator[Hashable]:
        """The keys, in the order of the ranking."""
        return iter(self._summary.index)

    def __contains__(self, key: Any) -> bool:
        return self._find(key) is not None

    def __getitem__(self, key: Any) -> Any:
        """One product's answer, as `fs.analyze` gives it. It is computed again on each call."""
        if (place := self._find(key)) is None:
            raise UnknownProduct(
                f"There is no product {key!r}. The keys are the index of .summary, such as "
                f"{self._summary.index[:1].tolist()[0]!r}."
            )
        return analyze(self._dataset(place), **self._options)

    def _find(self, key: Any) -> int | None:
        index = self._summary.index
        parts = key if isinstance(key, tuple) else (key,)
        if len(parts) != index.nlevels or not all(isinstance(part, Hashable) for part in parts):
            return None
        place = index.get_indexer([parts if len(parts) > 1 else parts[0]])[0]
        return None if place < 0 else int(place)

    def _table(self, place: int) -> pd.DataFrame:
        """That product's rows, with all their columns and their index."""
        raise NotImplementedError

    def _dataset(self, place: int) -> Dataset:
        """That product under the model. If it has no answer, the InputError gives its status."""
        if (status := self._summary["status"].iloc[place]) != OK:
            raise InputError(f"{self._title(place)} was not analysed. {status}")
        return Dataset(self._table(place), **self._model)

    def _opening(self, place: int) -> tuple[Dataset, Ints | None]:
        """The Dataset to explore that product on, and any stored labels of its usable rows."""
        data = self._dataset(place)
        return as_prices(data) if self._of_prices else data, None

    def _title(self, place: int) -> str:
        """Such as "PRODUCT 0406 and ORIGIN CN"."""
        key = self._summary.index[[place]].to_frame(index=False)
        return listed(f"{name} {values.iloc[0]}" for name, values in key.items())

    def _headline(self) -> str:
        errors = int(self._summary["unit_errors"].sum()) if self._of_prices else 0
        verbs = "looks like an error of units, and is"
        if errors > 1:
            verbs = "look like errors of units, and are"
        return self._totals() + f" {counted(errors, 'row')} {verbs} counted apart." * bool(errors)

    def _totals(self) -> str:
        stakes = self._summary["at_stake"].to_numpy()
        bad, low = int((self._summary["status"] != OK).sum()), int((stakes > 0).sum())
        said = f"{counted(len(self) - bad, 'product')} analysed"
        said += f"; {bad:,} could not be." if bad else "."
        rows = "low-priced rows" if about_prices(self._model) else "rows below the main line"
        if not low:
            return said + f" None has {rows}." * (bad < len(self))
        return (
            f"{said} {low:,} {'has' if low == 1 else 'have'} {rows}, with "
            f"{short(np.nansum(stakes))} at stake in {self._model['y']}."
        )

    def _stake_in_words(self) -> str:
        y = self._model["y"]
        if self._of_prices:
            return (
                f"what the cheap rows would be worth at their fair prices, less their declared {y}"
            )
        if about_prices(self._model):
            return (
                "what the low-priced rows would be worth at the main price, less their "
                f"declared {y}"
            )
        return f"how far the low groups and outliers lie below the main line in all, in {y}"

    def _overview(self) -> pd.DataFrame:
        shown = self._summary[["rows", "k", "outliers", "at_stake", "status"]]
        top = shown.head(10)
        return top.assign(at_stake=top["at_stake"].map(short), status=top["status"].str[:40])
