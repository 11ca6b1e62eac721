"""The answers of all chunks as one ranked run. Rows go straight to their place in the table."""

import threading
from collections.abc import Hashable

import numpy as np
import pandas as pd

from fswidgets.batch.answers import OK, Answers, stacked
from fswidgets.batch.products import Products
from fswidgets.batch.result import MemoryRun
from fswidgets.model.classification import Classification
from fswidgets.model.priced import PRICE_COLUMNS
from fswidgets.report.tables import distinct


class Assembly:
    """`pattern` is an answer under the same model: it shows the columns."""

    def __init__(self, products: Products, pattern: Classification) -> None:
        self._products, self._pattern, self._types = products, pattern, pattern.rows.dtypes
        self._summaries: list[pd.DataFrame] = []
        self._groups: list[pd.DataFrame] = []
        self._lock, n = threading.Lock(), len(products.table)
        self._reasons, self._reason_of = [""], np.zeros(n, dtype=np.int32)
        self._columns: dict[Hashable, np.ndarray | pd.arrays.IntegerArray] = {
            name: np.full(n, np.nan)
            if kind == np.float64
            else pd.arrays.IntegerArray(np.zeros(n, dtype=np.int64), np.ones(n, dtype=bool))
            for name, kind in self._types.drop("reason").items()
        }

    def add(self, part: Answers) -> None:
        """From any thread. The rows of a product without an answer get its status."""
        products, statuses = self._products, part.summary["status"]
        places = products.places(part.rows.index.unique())
        for name, column in self._columns.items():
            if name in part.rows:
                column[places] = part.rows[name].astype(self._types[name]).array
        with self._lock:
            self._summaries.append(part.summary)
            self._groups.append(part.groups)
            if len(places):
                codes, reasons = pd.factorize(part.rows["reason"], use_na_sentinel=False)
                self._reason_of[places] = codes + len(self._reasons)
                self._reasons += reasons.tolist()
            for number, status in statuses[statuses != OK].items():
                self._reason_of[products.places([number])] = len(self._reasons)
                self._reasons.append(status)

    def ranked(self) -> MemoryRun:
        """Once every product has been added."""
        products, pattern = self._products, self._pattern
        facts = stacked(self._summaries).sort_index()
        facts = facts.drop(columns=[] if pattern.internal.of_prices else ["unit_errors"])
        facts.insert(0, "rows", products.sizes)
        numbers = np.argsort(-facts["at_stake"].to_numpy(), kind="stable")  # NaN goes last
        ranks = np.argsort(numbers) + 1
        ok = (facts["status"] == OK).to_numpy(dtype=bool)
        facts.insert(4, "rank", pd.arrays.IntegerArray(ranks.astype(np.int64), ~ok))

        lines = pattern.groups.rename_axis("group").reset_index()
        groups = stacked(self._groups).reindex(columns=lines.columns).astype(lines.dtypes)
        groups = groups.iloc[np.argsort(ranks[groups.index.to_numpy(dtype=int)], kind="stable")]
        ours = [*facts, *lines, *self._types.index.difference(PRICE_COLUMNS)]
        keys = products.keys.set_axis(distinct(products.by, ours), axis=1)
        reasons = pd.array(self._reasons, dtype=self._types["reason"]).take(self._reason_of)
        columns = {name: self._columns.get(name, reasons) for name in self._types.index}
        return MemoryRun(
            _keyed(facts.iloc[numbers], keys),
            products.model,
            products.options,
            products,
            numbers,
            _keyed(groups, keys).set_index("group", append=True),
            pd.DataFrame(columns, index=products.table.index, copy=False),
        )


def _keyed(frame: pd.DataFrame, keys: pd.DataFrame) -> pd.DataFrame:
    """With products' keys for their numbers."""
    return frame.set_axis(keys.iloc[frame.index].set_index(list(keys.columns)).index)
