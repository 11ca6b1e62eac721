"""The result of `analyze_each`."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from fswidgets.base.arrays import Ints
from fswidgets.batch.part import OK, Part
from fswidgets.batch.products import Products
from fswidgets.batch.ranking import Ranking
from fswidgets.model.classification import Classification
from fswidgets.model.columns import column
from fswidgets.model.priced import PRICE_COLUMNS
from fswidgets.prices.parties import rank_parties
from fswidgets.report.names import distinct
from fswidgets.report.tables import cases_table, no_parties


@dataclass(frozen=True, eq=False, repr=False)
class Batch(Ranking):
    """The answers for all products. `batch[key]` is one product's; iterating gives the keys."""

    _products: Products
    _numbers: Ints  # the product at each place of the ranking
    _groups: pd.DataFrame
    _rows: pd.DataFrame

    @property
    def groups(self) -> pd.DataFrame:
        """Every group of every product, indexed by key and group, in the order of the ranking."""
        return self._groups.copy()

    @property
    def rows(self) -> pd.DataFrame:
        """The `rows` of all products' answers, in the order of the table and with its index."""
        return self._rows.copy()

    @property
    def labels(self) -> pd.Series:
        """Each row's group within its product: −1 for an outlier, <NA> if it was not analysed."""
        return self._rows["group"].copy()

    @property
    def outliers(self) -> pd.Index:
        """The index labels of the flagged rows."""
        return self._rows.index[self._rows["group"].fillna(0).to_numpy(dtype=np.int64) < 0]

    @cached_property
    def _cases(self) -> pd.DataFrame:
        return cases_table(self._products.table, self._rows)

    @cached_property
    def _parties(self) -> pd.DataFrame:
        products, party = self._products, self._model.get("party")
        if party is None:
            return no_parties()
        return rank_parties(column(products.table, party), products.numbers, self._rows)

    def _table(self, place: int) -> pd.DataFrame:
        return self._products.tables([self._numbers[place]])[0]


def assemble(products: Products, whole: Part, pattern: Classification) -> Batch:
    """Rank all products' answers. `pattern` shows the columns, should no product have any."""
    facts = whole.summary.drop(columns=[] if pattern.internal.of_prices else ["unit_errors"])
    facts.insert(0, "rows", products.sizes)
    numbers = np.argsort(-facts["at_stake"].to_numpy(), kind="stable")  # NaN goes last
    ranks = np.argsort(numbers) + 1
    ok = (facts["status"] == OK).to_numpy(dtype=bool)
    facts.insert(4, "rank", pd.arrays.IntegerArray(ranks.astype(np.int64), ~ok))

    lines = pattern.groups.rename_axis("group").reset_index()
    groups = whole.groups.reindex(columns=lines.columns).astype(lines.dtypes)
    groups = groups.iloc[np.argsort(ranks[groups.index.to_numpy(dtype=int)], kind="stable")]
    ours = [*facts, *lines, *pattern.rows.columns.difference(PRICE_COLUMNS)]
    keys = products.keys.set_axis(distinct(products.by, ours), axis=1)
    return Batch(
        _keyed(facts.iloc[numbers], keys),
        products.model,
        products.options,
        products,
        numbers,
        _keyed(groups, keys).set_index("group", append=True),
        _in_table_order(products, whole, ok, pattern.rows.dtypes),
    )


def _keyed(frame: pd.DataFrame, keys: pd.DataFrame) -> pd.DataFrame:
    """With products' keys for their numbers."""
    return frame.set_axis(keys.iloc[frame.index].set_index(list(keys.columns)).index)


def _in_table_order(
    products: Products, whole: Part, ok: np.ndarray, types: pd.Series
) -> pd.DataFrame:
    """A row for each of the table's. Those of a product without an answer get its status."""
    analysed = np.repeat(ok, products.sizes)
    source = np.full(len(analysed), -1)
    source[products.order[analysed]] = np.arange(analysed.sum())
    found = whole.rows.reindex(columns=types.index).astype(types)
    rows = found.reset_index(drop=True).reindex(source)
    statuses = np.repeat(whole.summary["status"].to_numpy(object)[~ok], products.sizes[~ok])
    if len(statuses):
        rows.iloc[products.order[~analysed], rows.columns.get_loc("reason")] = statuses
    return rows.set_axis(products.table.index)
