"""The effects of quantity, date and given columns on a price, in plain NumPy."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from fswidgets.base.arrays import Floats, Ints

_ENDS = 0.02  # a curve is flat beyond this share of the rows, so that one huge row cannot bend it
_MOST_LEVELS = 200  # of a given column; rarer ones count as unseen


class Coded(NamedTuple):
    """The effects that each row has (n, entries), and how much of each."""

    places: Ints
    weights: Floats
    novelty: Floats  # (n,): the variance of what was not seen, in units of the term's own


class Curve(NamedTuple):
    """A piecewise linear effect of one column. Each knot is shrunk toward its neighbour."""

    column: int
    knots: Floats
    seen: tuple[float, float] | None  # for dates, the first and last: prices drift beyond them

    @classmethod
    def of(cls, column: int, values: Floats, count: int, drifts: bool = False) -> "Curve":
        known = np.sort(values[~np.isnan(values)])
        if len(known) < 2 or count < 2:
            return cls(column, known[:0], None)
        places = np.linspace(_ENDS, 1 - _ENDS, count) * (len(known) - 1)
        knots = np.unique(known[places.round().astype(int)])
        return cls(column, knots, (known[0], known[-1]) if drifts else None)

    @property
    def ties(self) -> Ints:
        place, middle = np.arange(len(self.knots)), len(self.knots) // 2
        return np.where(place == middle, -1, place + np.sign(middle - place))

    def code(self, values: Floats) -> Coded:
        count, missing = len(self.knots), np.isnan(values)
        position = np.where(missing, count // 2, np.interp(values, self.knots, np.arange(count)))
        low = np.minimum(position.astype(np.int64), count - 2)
        novelty = missing * count / 4
        if self.seen:
            beyond = np.fmax(np.fmax(self.seen[0] - values, values - self.seen[1]), 0)
            novelty += np.minimum(beyond / np.ptp(self.knots) * (count - 1), count / 4)
        part = position - low
        return Coded(np.column_stack([low, low + 1]), np.column_stack([1 - part, part]), novelty)


class Levels(NamedTuple):
    """An effect for each value of one column, shrunk toward none."""

    column: int
    names: pd.Index

    @classmethod
    def of(cls, column: int, values: np.ndarray) -> "Levels":
        codes, names = pd.factorize(values, sort=True)
        commonest = np.argsort(-np.bincount(codes), kind="stable")[:_MOST_LEVELS]
        return cls(column, pd.Index(names[np.sort(commonest)], dtype=object))

    @property
    def ties(self) -> Ints:
        return np.full(len(self.names), -1)

    def code(self, values: np.ndarray) -> Coded:
        places = self.names.get_indexer(pd.Index(values, dtype=object))[:, None]
        return Coded(np.maximum(places, 0), 1.0 * (places >= 0), 1.0 * (places[:, 0] < 0))


class Terms:
    """A sum of terms, whose effects stand in one array, term after term."""

    def __init__(self, terms: Sequence[Curve | Levels]) -> None:
        self.terms = [term for term in terms if len(term.ties) > 1]
        ties = [term.ties for term in self.terms]
        self.starts = np.cumsum([0, *map(len, ties)])
        self.ties = np.zeros((self.starts[-1], 2), dtype=np.int64)
        for number, tied in enumerate(ties):
            self.ties[self.block(number), 0] = np.where(tied < 0, -1, tied + self.starts[number])
            self.ties[self.block(number), 1] = number

    def block(self, number: int) -> slice:
        """Where one term's effects stand."""
        return slice(self.starts[number], self.starts[number + 1])

    def code(self, columns: Sequence[np.ndarray]) -> Coded:
        """All terms side by side; `novelty` has a column a term."""
        n, parts = len(columns[0]), [term.code(columns[term.column]) for term in self.terms]
        places = (part.places + start for part, start in zip(parts, self.starts, strict=False))
        return Coded(
            np.hstack([np.zeros((n, 0), np.int64), *places]),
            np.hstack([np.zeros((n, 0)), *(part.weights for part in parts)]),
            np.column_stack([np.zeros((n, 0)), *(part.novelty for part in parts)]),
        )

    def matrix(self, coded: Coded) -> Floats:
        """The design matrix (n, effects)."""
        matrix = np.zeros((len(coded.places), len(self.ties)))
        np.put_along_axis(matrix, coded.places, coded.weights, axis=1)
        return matrix
