"""A table as the checks see it, and what a check finds."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from fswidgets.base.arrays import Floats, Ints
from fswidgets.base.words import listed

_SAMPLE = 5_000  # rows that tell whether a column of a long table is worth numbering
_LARGEST = 1e15  # above it, sums lose their last digits
_CACHED = 30_000  # rows that fit the cache
_ODD = np.uint64(0x9E3779B97F4A7C15)


class Labels(NamedTuple):
    """A column of text or whole numbers. An empty cell has the last code, and the text ''."""

    name: Hashable
    codes: np.ndarray
    cells: list[str]
    textual: bool

    @classmethod
    def of(cls, name: Hashable, values: pd.Series) -> "Labels":
        if isinstance(values.dtype, pd.StringDtype) and values.dtype.storage != "python":
            # Arrow's own codes take half the memory and time of those that pandas makes of them.
            coded = pa.array(values.array).dictionary_encode()
            coded = coded.combine_chunks() if isinstance(coded, pa.ChunkedArray) else coded
            codes = coded.indices.fill_null(-1).to_numpy()
            cells = [cell.strip() for cell in coded.dictionary.to_pylist()]
        else:
            codes, distinct = factorized(values)
            cells = [str(cell).strip() for cell in distinct.tolist()]
        small = codes.astype(np.min_scalar_type(-len(cells) - 1))
        small[small < 0] = len(cells)
        return cls(name, small, [*cells, ""], values.dtype.kind not in "iuf")


class Found(NamedTuple):
    """What a check reports. `positions` count the table's rows from 0."""

    kind: str
    positions: Ints
    brief: str  # a clause without figures, which is true of each product concerned
    sentence: str
    column: Hashable | None = None
    reasons: Sequence[str] = ()  # for the first of `positions`


LISTED = 100  # rows that get a reason


@dataclass(frozen=True)
class Facts:
    """`y` and `x` are 0 where a cell holds no usable number."""

    table: pd.DataFrame
    y_name: Hashable
    x_name: Hashable
    keys: tuple[Hashable, ...]
    given: tuple[Hashable, ...]
    party: Hashable | None
    priced: bool  # whether y is known to be a value, and x a quantity
    first_row: int | None

    @cached_property
    def columns(self) -> list[tuple[Hashable, pd.Series]]:
        return list(self.table.items())

    @cached_property
    def y(self) -> Floats:
        return self._figures(self.y_name)

    @cached_property
    def x(self) -> Floats:
        return self._figures(self.x_name)

    def _figures(self, wanted: Hashable) -> Floats:
        values = next(values for name, values in self.columns if name == wanted)
        if values.dtype.kind not in "biuf":
            values = pd.to_numeric(values.astype("string"), errors="coerce")
        plain = isinstance(values.dtype, np.dtype)
        found = np.asarray(values, float) if plain else values.to_numpy(float, na_value=np.nan)
        usable = np.abs(found) < _LARGEST
        return found if usable.all() else np.where(usable, found, 0.0)

    @cached_property
    def numbered(self) -> dict[int, Labels]:
        """By place: the keys, and the columns of labels. Those of serial numbers cost too much."""
        found = {}
        for place, (name, values) in enumerate(self.columns):
            if name not in self.keys:
                if name in (self.y_name, self.x_name) or values.dtype.kind in "fcMm":
                    continue
                if len(values) > 4 * _SAMPLE:
                    rows = np.random.default_rng(0).choice(len(values), _SAMPLE, replace=False)
                    if len(factorized(sampled(values, rows))[1]) > 0.9 * _SAMPLE:
                        continue
            found[place] = Labels.of(name, values)
        return found

    @cached_property
    def labels(self) -> list[Labels]:
        """The numbered columns that hold more than one value."""
        return [one for one in self.numbered.values() if one.codes.min() < one.codes.max()]

    @cached_property
    def product(self) -> Ints:
        """A number for each row's product."""
        keys = [one.codes for one in self.numbered.values() if one.name in self.keys]
        return combined(keys, len(self.table))

    @cached_property
    def products(self) -> int:
        return int(self.product.max()) + 1

    def row(self, position: int) -> str:
        """A row's name: its index label, or its number in a spreadsheet if that is known."""
        index = self.table.index
        shifted = self.first_row is not None and index.dtype.kind in "iu"
        return f"row {index[position] + self.first_row if shifted else index[position]}"


def sampled(values: pd.Series, rows: Ints) -> pd.Series:
    return values.iloc[np.sort(rows)]


def factorized(values: pd.Series) -> tuple[Ints, Any]:
    try:
        return values.array.factorize()
    except (TypeError, NotImplementedError):  # cells such as lists
        return pd.factorize(np.array([str(cell) for cell in values], dtype=object))


def combined(columns: Iterable[np.ndarray], rows: int) -> Ints:
    """One number for each combination of codes, none of which is negative."""
    found = np.zeros(rows, dtype=np.int64)
    for place, codes in enumerate(columns):
        found *= int(codes.max(initial=0)) + 1
        found += codes
        if place:
            found = pd.factorize(found)[0]
    return found


def digest(columns: Iterable[np.ndarray]) -> np.ndarray:
    """64 bits for each row of these arrays of numbers: the same for equal rows."""
    arrays = list(columns)
    found = np.zeros(len(arrays[0]), dtype=np.uint64)
    for start in range(0, len(found), _CACHED):
        part = found[start : start + _CACHED]
        for values in arrays:
            bits = values[start : start + _CACHED]
            part ^= (
                (bits + 0.0).view(np.uint64) if bits.dtype.kind == "f" else bits.astype(np.uint64)
            )
            part ^= part >> np.uint64(32)
            part *= _ODD
            part ^= part >> np.uint64(29)
            part *= _ODD
    return found


def occurrence(keys: np.ndarray) -> Ints:
    """For each key, how often it has stood before."""
    return pd.Series(keys).groupby(keys, sort=False).cumcount().to_numpy()


def quoted(cells: Sequence[str], most: int = 4) -> str:
    shown = [repr(cell[:40]) for cell in cells[:most]]
    return listed(shown + [f"{len(cells) - most:,} more"] * (len(cells) > most))
