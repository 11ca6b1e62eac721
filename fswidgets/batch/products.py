"""A table cut into products, and the products into chunks of work."""

import hashlib
import json
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fswidgets.answer.pitfalls.check import means_prices
from fswidgets.base.arrays import Ints
from fswidgets.base.errors import InputError
from fswidgets.base.version import __version__
from fswidgets.model.columns import column, days, numbers, spelling
from fswidgets.model.dataset import Dataset, require_dataset
from fswidgets.model.tables import as_frame, kept

_CHUNK = 100_000  # the cost of a chunk: up to a few seconds, which is what an interruption loses
_CHUNKS_A_WORKER = 4
_ANSWERS = 3  # raise it when the same options come to mean another answer, or other columns


class Chunk(NamedTuple):
    """Some products' rows, product after product."""

    numbers: list[int]
    starts: Ints  # where each starts in the table, and where the last ends
    table: pd.DataFrame

    def part(self, first: int, end: int) -> "Chunk":
        starts = self.starts[first : end + 1]
        rows = self.table.iloc[starts[0] : starts[-1]]
        return Chunk(self.numbers[first:end], starts - starts[0], rows)


@dataclass(frozen=True, eq=False)
class Products:
    """The products of a table, numbered from 0 in the order of their keys.

    Nothing about a product, its number included, depends on where it stands in the table.
    """

    table: pd.DataFrame
    by: tuple[Hashable, ...]
    model: dict[str, Any]  # the arguments of Dataset
    options: dict[str, Any]  # those of analyze
    keys: pd.DataFrame  # a row a product, a column for each of `by`
    order: Ints  # the table's rows, product after product
    starts: Ints  # where each product starts in `order`, and where the last ends

    @classmethod
    def split(
        cls, table: pd.DataFrame, by: Any, model: dict[str, Any], options: dict[str, Any]
    ) -> "Products":
        table, read = as_frame(table), [model["y"], *model["x"]]
        by = _key_names(table, by, read)
        for name in read:
            _refuse_text(table, name)
        if model.get("date") is not None:
            days(table, model["date"])  # refuses unreadable dates once, not for each product
        keys = _keys(table, by)
        try:
            grouped = keys.groupby(list(keys.columns), dropna=False, observed=True, sort=True)
            number = grouped.ngroup().to_numpy()
        except TypeError as error:
            raise InputError(f"by needs columns of codes, names or numbers ({error}).") from error
        return cls.numbered(kept(table), by, model, options, number)

    @classmethod
    def numbered(
        cls,
        table: pd.DataFrame,
        by: tuple[Hashable, ...],
        model: dict[str, Any],
        options: dict[str, Any],
        number: Ints,
    ) -> "Products":
        """The products of a table, given the number of each row's."""
        order = np.argsort(number, kind="stable")
        starts = np.concatenate([[0], np.cumsum(np.bincount(number))])
        keys = _keys(table.iloc[order[starts[:-1]]], by)
        return cls(table, by, model, options, keys, order, starts)

    def __len__(self) -> int:
        return len(self.keys)

    @property
    def sizes(self) -> Ints:
        return np.diff(self.starts)

    @property
    def read(self) -> list[Hashable]:
        """The columns that the model names."""
        model = self.model
        single = [model[role] for role in ("y", "date", "party") if model.get(role) is not None]
        return [*single, *model["x"], *model.get("given", ())]

    @cached_property
    def numbers(self) -> Ints:
        """The product of each of the table's rows."""
        found = np.empty_like(self.order)
        found[self.order] = np.repeat(np.arange(len(self)), self.sizes)
        return found

    def places(self, products: Iterable[int]) -> Ints:
        """Where these products' rows stand in the table, product after product."""
        pieces = [self.order[self.starts[i] : self.starts[i + 1]] for i in products]
        return np.concatenate([self.order[:0], *pieces])

    def unnamed(self) -> dict[int, str]:
        """The "products" whose key is missing, with that reason. Their rows are no one's kin."""
        missing = self.keys.isna().to_numpy()
        return {
            int(number): f"{self.by[missing[number].argmax()]} is missing"
            for number in np.flatnonzero(missing.any(axis=1))
        }

    def cost(self, products: Any) -> Any:
        """In proportion to the time that `analyze` takes. It searches on a sample of many rows."""
        rows = self.starts[np.add(products, 1)] - self.starts[products]
        sample = 20_000 if means_prices(self.model) else 2000
        return 200 + np.minimum(rows, sample) + rows // 50

    def chunks(self, todo: Ints, workers: int) -> list[list[int]]:
        """Runs of products of about equal cost. The largest go first, so that none ends alone."""
        costs = self.cost(todo)
        budget = min(_CHUNK, costs.sum() / (_CHUNKS_A_WORKER * workers))
        chunks: list[list[int]] = []
        filled = np.inf
        for place in np.argsort(-costs, kind="stable"):
            if filled >= budget:
                chunks.append([])
                filled = 0
            chunks[-1].append(int(todo[place]))
            filled += costs[place]
        return chunks

    def cut(self, chunk: list[int]) -> Chunk:
        """These products' rows, with just the columns that the model reads."""
        names = self.read
        read = [place for place, name in enumerate(self.table.columns) if name in names]
        rows = self.table.iloc[:, read].iloc[self.places(chunk)]
        return Chunk(chunk, np.cumsum([0, *self.sizes[chunk]]), rows)

    def fingerprint(self) -> str:
        """A digest of all that the answers depend on."""
        settings = [__version__, _ANSWERS, self.by, self.model, self.options]
        digest = hashlib.sha256(json.dumps(settings, default=str, sort_keys=True).encode())
        digest.update(self.order.tobytes() + self.starts.tobytes())
        read = [column(self.table, name) for name in self.read]
        for values in (self.keys, self.table.index, *read):
            digest.update(pd.util.hash_pandas_object(values, index=False).to_numpy().tobytes())
        digest.update(str([values.dtype for values in read]).encode())
        return digest.hexdigest()[:24]


def _keys(table: pd.DataFrame, by: tuple[Hashable, ...]) -> pd.DataFrame:
    return pd.DataFrame({place: column(table, name).array for place, name in enumerate(by)})


def _key_names(table: pd.DataFrame, by: Any, read: list[Hashable]) -> tuple[Hashable, ...]:
    given = list(by) if isinstance(by, Iterable) and not isinstance(by, str) else [by]
    if not given or not all(isinstance(name, Hashable) and name is not None for name in given):
        raise InputError("by takes the name of the column that tells products apart, or a list.")
    names = tuple(spelling(table, name) for name in given)
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"Column {name!r} is in by twice. Give it once.")
        if name in read:
            raise InputError(f"Column {name!r} is in by, so it cannot be y or x as well.")
    return names


def _refuse_text(table: pd.DataFrame, name: Hashable) -> None:
    """A column of mostly text is the wrong one. A stray word only costs its own product."""
    values = column(table, name)
    if values.dtype.kind not in "biufmM":
        readable = pd.to_numeric(values.astype("string").str.strip(), errors="coerce")
        if 2 * readable.count() < values.count():
            numbers(table, name)


def stand_in(table: pd.DataFrame, model: dict[str, Any]) -> Dataset:
    """Harmless rows under the table's names. They check the model apart from any product."""
    if (table := as_frame(table)).empty:
        raise InputError("The table has no rows.")
    values = np.random.default_rng(0).uniform(1, 2, (100, table.shape[1]))
    table = pd.DataFrame(values, columns=table.columns)
    return require_dataset(Dataset(table, **model), needs_y="analyze_each")
