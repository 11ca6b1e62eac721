"""What some rows declare, as the kernels take it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from fswidgets.base.arrays import Floats, Ints, Mask
from fswidgets.kernels.prices.terms import DATE, GIVEN, LOG_PRICE, LOG_QUANTITY, QUANTITY, VALUE

Names = tuple[np.ndarray, ...]  # of each given column: the text of each code, ascending


@dataclass(frozen=True, eq=False)
class Declared:
    cells: Floats
    names: Names

    @classmethod
    def of(
        cls, value: Floats, quantity: Floats, date: Floats, given: Sequence[np.ndarray] = ()
    ) -> "Declared":
        """A value of zero or less gets the log price of 1, and must be treated apart."""
        cells, names = np.empty((len(value), GIVEN + len(given))), []
        cells[:, VALUE], cells[:, QUANTITY], cells[:, DATE] = value, quantity, date
        cells[:, LOG_QUANTITY] = np.log(np.ascontiguousarray(quantity))
        cells[:, LOG_PRICE] = np.log(np.where(value > 0, value, 1.0)) - cells[:, LOG_QUANTITY]
        for column, texts in enumerate(given, GIVEN):
            cells[:, column], distinct = pd.factorize(texts, sort=True)
            names.append(distinct)
        return cls(cells, tuple(names))

    @property
    def value(self) -> Floats:
        return self.cells[:, VALUE]

    @property
    def quantity(self) -> Floats:
        return self.cells[:, QUANTITY]

    @property
    def date(self) -> Floats:
        """In days; NaN where there is none."""
        return self.cells[:, DATE]

    @cached_property
    def order(self) -> Ints:
        """The rows by price, which does not depend on their order in the table."""
        return np.lexsort((self.quantity, self.cells[:, LOG_PRICE]))

    def only(self, rows: Mask | Ints | slice) -> "Declared":
        return Declared(self.cells[rows], self.names)

    def under(self, names: Names) -> Floats:
        """The cells with the codes of other names, and −1 for a value that is not among them."""
        if names is self.names or not names:
            return self.cells
        cells = self.cells.copy()
        for column, (own, other) in enumerate(zip(self.names, names, strict=True), GIVEN):
            codes = pd.Index(other, dtype=object).get_indexer(pd.Index(own, dtype=object))
            cells[:, column] = codes[cells[:, column].astype(np.int64)]
        return cells
