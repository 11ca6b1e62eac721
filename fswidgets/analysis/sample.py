"""The rows that the answer is fitted to, with their rounding, weights and background."""

from typing import NamedTuple

import numpy as np

from fswidgets.base.arrays import Floats, Mask
from fswidgets.data.columns import numbers
from fswidgets.data.dataset import Dataset, Rows
from fswidgets.data.design import Design
from fswidgets.data.rounding import rounding

# No spread counts below this share of y's size: files often keep six significant digits.
_PRECISION = 2e-6


class Sample(NamedTuple):
    """Distinct rows in kernel units, in an order that does not depend on the table's."""

    columns: Floats  # (p, n)
    rows: Floats  # (4, n), as the kernels take it
    repeats: Floats  # how often each row occurs
    x: Floats  # (n, q), in the user's units
    centre: Floats  # (p,): a line through the bulk of the rows
    scale: float  # the spread of the bulk about it

    @property
    def response(self) -> Floats:
        return self.rows[0]

    @property
    def rounding(self) -> Floats:
        return self.rows[1]

    @property
    def weight(self) -> Floats:
        return self.rows[2]

    @property
    def background(self) -> Floats:
        return self.rows[3]

    def only(self, keep: Mask) -> "Sample":
        """These rows alone."""
        columns, rows = (np.ascontiguousarray(part[:, keep]) for part in (self.columns, self.rows))
        rows[2] /= rows[2].mean()
        return self._replace(columns=columns, rows=rows, repeats=self.repeats[keep], x=self.x[keep])


def rounding_unit(data: Dataset) -> float:
    """The step to which y is rounded, or 0: a common divisor, so that units do not matter."""
    values = numbers(data._table, data.y)[data._usable] if data.log else data._design.y
    return rounding(values)


def rounding_variance(data: Dataset, rows: Rows, response: Floats, unit: float) -> Floats:
    """The least variance of each row about any line, in kernel units.

    Half a step as the standard deviation keeps neighbouring steps from looking like groups.
    """
    half = unit / 2 * (np.exp(-rows.y) if data.log else 1 / rows.divisor) / data._design.y_scale
    return half.clip(max=1e50) ** 2 + _PRECISION**2 * np.abs(response).clip(1, 1e50) ** 2


def draw(data: Dataset, rounding: Floats, limit: int, rng: np.random.Generator) -> Sample:
    """All rows, or `limit` of them at random.

    A row that occurs m times weighs 1 + log m: a standing order, declared again each week, is not
    m independent signs of an exact line.
    """
    design = data._design
    chosen = np.arange(data.n) if data.n <= limit else rng.choice(data.n, limit, replace=False)
    chosen, count = _distinct(design, chosen)
    weight = 1 + np.log(count)
    weight /= weight.mean()
    columns = np.ascontiguousarray(design.columns[:, chosen].clip(-1e50, 1e50))
    response, rounding = design.response[chosen].clip(-1e50, 1e50), rounding[chosen]
    centre = _central_line(columns, response, weight)
    density, scale = _background(response - centre @ columns, np.sqrt(np.median(rounding)))
    rows = np.array([response, rounding, weight, density])
    return Sample(columns, rows, count, design.x[chosen], centre, scale)


def _distinct(design: Design, chosen: np.ndarray) -> tuple[np.ndarray, Floats]:
    values = np.vstack([design.y[chosen], design.x[chosen].T])
    order = np.lexsort(values)
    first = np.flatnonzero(np.r_[True, np.diff(values[:, order]).any(axis=0)])
    return chosen[order[first]], np.diff(first, append=len(order)).astype(float)


def _central_line(columns: Floats, response: Floats, weight: Floats) -> Floats:
    """A few steps toward least absolute deviations, with rows remote in x weighed down."""
    reach = np.abs(columns).max(axis=0)
    weight = weight / np.maximum(reach / 3, 1) ** 2
    line, ridge = np.zeros(len(columns)), 1 + 1e-10 * np.eye(len(columns))
    for _ in range(8):
        residual = response - line @ columns
        size = np.abs(residual)
        pulled = columns * (weight / np.maximum(size, np.sort(size)[len(size) // 2] + 1e-12))
        system = pulled @ columns.T * ridge + 1e-100 * np.eye(len(columns))
        line += np.linalg.solve(system, pulled @ residual)
    return line


def _background(residual: Floats, least: float) -> tuple[Floats, float]:
    """The density of outliers at each row, and the spread of the bulk of the residuals.

    Half its mass is uniform over twice the bulk's range. The rest goes to bands of doubling width
    on either side, as the rows fall in them: one wild value must not thin it everywhere.
    """
    ordered, edge = np.sort(residual), max(len(residual) // 20, int(len(residual) > 4))
    low, high = ordered[edge], ordered[-1 - edge]
    reach = max(high - low, 4 * least)
    position = (residual - (low + high) / 2) / reach
    band = np.ceil(np.log2(np.abs(position).clip(1))).astype(int)
    cell = 2 * band + (position > 0)
    outer = np.bincount(cell)[cell] / max(np.count_nonzero(band), 1) / 2.0 ** (band - 1)
    return np.where(band > 0, outer, 0.5) / (2 * reach), reach / 3.3
