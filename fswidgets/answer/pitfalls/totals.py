"""Totals beside their parts, known by their labels or by arithmetic."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from fswidgets.answer.pitfalls import labels
from fswidgets.answer.pitfalls.facts import LISTED, Facts, Found, Labels
from fswidgets.base.arrays import Floats, Ints, Mask

_FALSE_ALARM = math.log(1e-4)  # the chance that sums agree so well, anywhere in a table
_PRICE_SPREAD = 0.02  # if the values add up, the quantities do so to about this share anyway
_ROUNDED = 1e-3  # how far a portal's total may be from the sum of its published parts
_FEW = 200  # labels that are read one by one
_SLICE = 100_000  # rows that are searched for subtotals at once
_PROBES = 5  # slices of a longer table, one of which must show a subtotal for all to be searched

Hits = Iterator[tuple[Ints, str]]  # rows, and why


def find_totals(facts: Facts, skipped: Mask) -> Found | None:
    """`skipped` rows are no part of any sum."""
    search = _Search(facts, skipped)
    why, reasons = np.zeros(len(skipped), dtype=np.int32), [""]
    for rows, reason in search.hits():
        rows = rows[(why[rows] == 0) & ~skipped[rows]]
        if len(rows):
            why[rows] = len(reasons)
            reasons.append(reason)
            search.remove(rows)
    if not len(rows := np.flatnonzero(why)):
        return None
    first = f"{facts.row(rows[0])}, as {reasons[why[rows[0]]]}"
    what = f"{len(rows):,} rows look like totals, such as" if len(rows) > 1 else ""
    return Found(
        "totals",
        rows,
        "totals may stand beside their parts",
        f"{what or '1 row looks like a total:'} {first}. A total counts other rows twice.",
        reasons=[reasons[number] for number in why[rows[:LISTED]]],
    )


class _Search:
    """Totals that were found count as 0 from then on, so that those of other levels show."""

    def __init__(self, facts: Facts, skipped: Mask) -> None:
        self.facts = facts
        self.live = (facts.y > 0) & (facts.x >= 0) & ~skipped
        self.y, self.x = facts.y, facts.x
        if not self.live.all():
            self.y, self.x = self.y * self.live, self.x * self.live

    def remove(self, rows: Ints) -> None:
        if self.y is self.facts.y:
            self.y, self.x = self.y.copy(), self.x.copy()
        self.y[rows], self.x[rows], self.live[rows] = 0, 0, False

    def hits(self) -> Hits:
        facts = self.facts
        for column in facts.labels:
            yield from self._labelled(column)
        for column in facts.labels:
            yield from self._parent_codes(column)
            if column.name not in facts.keys:
                yield from self._halves(column)
        sums = f"its {facts.y_name} and {facts.x_name} are the sums of"
        for side, step in (("above", 1), ("below", -1)):
            yield self._subtotals(step), f"{sums} the rows just {side} it"
        if facts.keys:
            yield self._sum_of_rest(facts.product), f"{sums} the other rows of its product"
        yield self._sum_of_rest(np.zeros(len(self.y), dtype=np.int8)), f"{sums} all other rows"

    def _labelled(self, column: Labels) -> Hits:
        facts, cells = self.facts, column.cells
        is_key = column.name in facts.keys
        if not column.textual or (is_key and not self._is_product(column)):
            return
        kinds = {code: kind for code in _sieved(cells) if (kind := labels.whole(cells[code]))}
        if not kinds:
            return
        # A product whose partner is 'World' in every row counts nothing twice.
        group = np.zeros_like(facts.product) if is_key else facts.product
        sure = [code for code, kind in kinds.items() if kind == labels.WHOLE]
        parts = ~np.isin(np.arange(len(cells)), sure)[column.codes]
        divided = np.bincount(group, parts) > 0
        for code in sorted(kinds, key=lambda code: code not in sure)[:200]:
            rows = np.flatnonzero(column.codes == code)
            rows = rows[divided[group[rows]]]
            if len(rows) and (code in sure or self._borne_out(column, code, rows, group)):
                yield rows, f"its {column.name} is {cells[code][:60]!r}"

    def _is_product(self, column: Labels) -> bool:
        return self.facts.keys == (column.name,) or "product" in labels.said(column.name)

    def _borne_out(self, column: Labels, code: int, rows: Ints, group: Ints) -> bool:
        """Whether a label such as 'EU' or 'Total rice' is as large as the parts it would have."""
        cells, topic = column.cells, labels.total_of(column.cells[code])
        if column.name == self.facts.party or labels.said(column.name) == {"party"}:
            return False  # a firm, such as Total Energies
        union = labels.whole(cells[code]) == labels.UNION
        if union:
            kin = np.array([labels.fold(cell) in labels.MEMBERS for cell in cells])
        else:
            kin = np.array([bool(topic) and topic <= {*labels.fold(c).split()} for c in cells])
        kin[code] = False
        if not (known := kin.sum() >= 2 - union):
            kin = np.arange(len(cells)) != code
        present = np.bincount(group[rows], minlength=self.facts.products) > 0
        parts = kin[column.codes] & present[group] & self.live
        own, others = self.y[rows].sum(), self.y[parts].sum()
        if known:
            return bool(others > 0 and own >= 0.98 * others)
        # Without known parts, it must be as large as all the rest, in fewer rows.
        return bool(parts.sum() >= 2 * len(rows) and 0.98 * others <= own <= 1.5 * others)

    def _parent_codes(self, column: Labels) -> Hits:
        """Headings of a nomenclature beside their subheadings, such as 0406 and 040690."""
        if not (self._is_product(column) or "code" in labels.said(column.name)):
            return
        if len({len(cell) for cell in column.cells[:-1]}) < 2:
            return
        known = {cell: code for code, cell in enumerate(column.cells) if cell.isdecimal()}
        parent = np.full(len(column.cells), -1)
        for cell, code in known.items():
            heads = (cell[:length] for length in range(len(cell) - 2, 0, -2))
            parent[code] = next((known[head] for head in heads if head in known), -1)
        if not (child := parent >= 0).any():
            return
        own = np.bincount(column.codes, self.y, len(parent))
        parts = np.bincount(parent[child], own[child], len(parent))
        equal = (parts > 0) & (np.abs(own - parts) <= _ROUNDED * own)
        if 2 * equal.sum() >= (parts > 0).sum() > 0:
            heading = (parts > 0) & (own >= (1 - _ROUNDED) * parts)
            yield np.flatnonzero(heading[column.codes]), f"its {column.name} sums up longer codes"

    def _halves(self, column: Labels) -> Hits:
        """A label, in whatever language or code, whose rows add up to all the others."""
        facts, every = self.facts, len(self.y) // _SLICE + 1
        if len(column.cells) < 4:
            return
        some = column.codes[::every]
        share = np.bincount(some, self.y[::every]) / (self.y[::every].sum() or 1)
        larger = share > 1.2 * np.bincount(some) / len(some)
        for code in np.flatnonzero((share > 0.1) & larger):
            cell = 2 * facts.product + (column.codes == code)

            def summed(values: np.ndarray, cell: Ints = cell) -> np.ndarray:
                return np.bincount(cell, values, 2 * facts.products).reshape(-1, 2).T

            other_y, y = summed(self.y)
            equal = (y > 0) & (np.abs(y - other_y) <= _ROUNDED * y)
            if 2 * equal.sum() <= ((y > 0) & (other_y > 0)).sum():
                continue
            (other_x, x), (others, count) = summed(self.x), summed(self.live)
            at = equal & (np.abs(x - other_x) <= 10 * _ROUNDED * x)
            chance = self._chance(y[at], other_y[at], x[at], other_x[at], 1).sum()
            finer = others[at].sum() >= max(1.5 * count[at].sum(), 4)
            if finer and chance < _FALSE_ALARM and self._prices_vary(at):
                rows = np.flatnonzero((column.codes == code) & (other_y[facts.product] > 0))
                label = repr(column.cells[code][:60]) if column.cells[code] else "empty"
                yield rows, f"the rows whose {column.name} is {label} are the sum of the others"
                return

    def _prices_vary(self, products: Mask) -> bool:
        rows = products[self.facts.product] & (self.x > 0)
        prices = pd.Series(np.log(self.y[rows] / self.x[rows]))
        return bool(prices.groupby(self.facts.product[rows]).std().max() > 1e-3)

    @cached_property
    def _steps(self) -> tuple[float, float]:
        return _step(self.facts.y), _step(self.facts.x)

    def _agree(self, own: Floats, parts: Floats, count: Ints, axis: int) -> Mask:
        """Whether a total is the sum of `count` parts, but for the rounding of each."""
        slack = self._steps[axis] * (1 + np.sqrt(count)) / 2
        return np.abs(own - parts) <= np.minimum(slack, 0.02 * own) + 1e-9 * own

    def _chance(
        self, y: Floats, sum_y: Floats, x: Floats, sum_x: Floats, tries: Ints | int
    ) -> Floats:
        """The logarithm of the chance that unrelated rows come so close to a sum."""
        off_y = np.maximum(2 * np.abs(y - sum_y), self._steps[0])
        off_x = np.maximum(2 * np.abs(x - sum_x), self._steps[1])
        of_x = off_x / np.maximum(_PRICE_SPREAD * x, off_x)
        return np.log(np.minimum(off_y * tries / y, 1) * of_x)

    def _subtotals(self, step: int) -> Ints:
        """Rows that are the sum of those just before them; with a `step` of −1, just after."""
        rows = np.flatnonzero(self.live)[::step]

        def search(start: int) -> Ints:
            part = rows[max(start - _SLICE // 20, 0) : start + _SLICE]
            return part[self._closing(self.y[part], self.x[part], len(rows))]

        starts = range(0, len(rows), _SLICE)
        probes = starts[:: -(-len(starts) // _PROBES) or 1]
        found = [rows[:0], *map(search, probes)]
        if any(map(len, found)):
            found += [search(start) for start in starts if start not in probes]
        return np.unique(np.concatenate(found))

    def _closing(self, y: Floats, x: Floats, tries: int) -> Ints:
        ends = 2 + np.flatnonzero(y[2:] + 2 * self._steps[0] >= y[1:-1] + y[:-2])
        before = np.concatenate([[0], np.cumsum(y)])
        wanted = before[ends] - y[ends]
        starts = np.searchsorted(before, wanted).clip(1, len(y))
        starts -= wanted - before[starts - 1] < before[starts] - wanted
        close = self._agree(y[ends], before[ends] - before[starts], abs(ends - starts), 0)
        close &= ends - starts >= 2
        if not close.any():
            return ends[:0]
        starts, ends = starts[close], ends[close]
        x_before = np.concatenate([[0], np.cumsum(x)])
        sum_y, sum_x = before[ends] - before[starts], x_before[ends] - x_before[starts]
        # At one list price, 12 and 12 make 24 in the value too, and that is no total.
        varied = np.zeros(len(ends), dtype=bool)
        for part in (starts, ends - 1):
            varied |= np.abs(y[part] * x[ends] - y[ends] * x[part]) > 1e-4 * y[ends] * x[part]
        if not (keep := self._agree(x[ends], sum_x, ends - starts, 1) & varied).any():
            return ends[:0]
        chance = self._chance(y[ends], sum_y, x[ends], sum_x, ends - starts)[keep]
        starts, ends = starts[keep], ends[keep]
        # Blocks that follow each other bear each other out. One alone must be beyond doubt.
        chain = np.cumsum(starts != np.append(-2, ends[:-1]) + 1)
        alone = np.bincount(chain)[chain] == 1
        sure = np.bincount(chain, chance)[chain] + math.log(tries) < _FALSE_ALARM
        return ends[sure & ~(alone & (ends - starts < 3))]

    def _sum_of_rest(self, group: np.ndarray) -> Ints:
        """Rows that make half of their group, wherever they stand."""
        sums = np.bincount(group, self.y) if group.any() else self.y.sum(keepdims=True)
        rows = np.flatnonzero((self.y > (0.499 * sums)[group]) & self.live)
        if not len(rows):
            return rows
        y, x, own = self.y[rows], self.x[rows], group[rows]
        sum_y, sum_x = sums[own] - y, np.bincount(group, self.x)[own] - x
        count = np.bincount(group, self.live)[own].astype(int) - 1
        equal = self._agree(y, sum_y, count, 0) & self._agree(x, sum_x, count, 1) & (count >= 3)
        chance = self._chance(y, sum_y, x, sum_x, 1)
        usual = equal.sum() >= max(3, len(sums) / 2)  # most products have such a row
        return rows[equal & (usual | (chance + math.log(len(sums)) < _FALSE_ALARM))]


def _sieved(cells: list[str]) -> Sequence[int]:
    """The cells that are worth reading. Most codes fall at the first, cheap pattern."""
    places = np.arange(len(cells))
    for pattern in ("[a-z]{2}|[^ -~]|^_t$|^w00$", labels.HINTS):
        if len(places) > _FEW:
            texts = pa.array(cells).take(places)
            hinted = pc.match_substring_regex(pc.utf8_lower(texts), pattern)
            places = places[hinted.to_numpy(zero_copy_only=False)]
    return places.tolist()


def _step(values: Floats) -> float:
    """The last digit that these figures are given to, and at least a small share of most."""
    sample = np.abs(values[:: len(values) // 500 + 1])
    for step in (1.0, 0.1, 0.01):
        if (np.abs(sample / step - np.round(sample / step)) < 1e-4).all():
            return step
    return float(np.clip(1e-4 * sample.mean(), 1e-12, 0.01))
