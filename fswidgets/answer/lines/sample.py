"""The rows that the answer is fitted to, with their rounding, weights and background."""

from typing import NamedTuple

import numpy as np

from fswidgets.base.arrays import Floats, Ints
from fswidgets.model.dataset import Dataset
from fswidgets.model.design import Design
from fswidgets.model.frame import Rows

# No spread counts below this share of y's size: files often keep six significant digits.
_PRECISION = 2e-6


class Sample(NamedTuple):
    """Distinct rows in kernel units, in an order that does not depend on the table's."""

    columns: Floats  # (p, n)
    rows: Floats  # (4, n), as the kernels take it
    repeats: Floats  # how often each row occurs
    positions: Ints  # among the usable rows
    x: Floats  # (q, n), standardised
    x_units: tuple[Floats, Floats]  # by this centre and scale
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

    def bent(self, divisor: Floats) -> "Sample":
        """With the square and the cube of each x as further columns, for lines that curve."""
        bends = [self.x**power / divisor for power in (2, 3)[: 1 + (len(self.x) < 3)]]
        return self._replace(columns=np.vstack([self.columns, *bends]))

    def widened(self, factor: Floats) -> "Sample":
        """With each row's spread multiplied by its factor, whose logarithms add up to 0."""
        rows = self.rows * factor ** np.array([[-1], [-2], [0], [1]])
        return self._replace(columns=self.columns / factor, rows=rows)


def rounding_variance(data: Dataset, rows: Rows, response: Floats, unit: float) -> Floats:
    """The least variance of each row about any line, in kernel units.

    Half a step as the standard deviation keeps neighbouring steps from looking like groups.
    """
    half = (
        unit
        / 2
        * (np.exp(-rows.y) if data.log else 1 / rows.divisor)
        / data.internal.design.y_scale
    )
    return half.clip(max=1e50) ** 2 + _PRECISION**2 * np.abs(response).clip(1, 1e50) ** 2


def draw(
    data: Dataset,
    rounding: Floats,
    limit: int,
    rng: np.random.Generator,
    units: tuple[Floats, Floats] | None = None,
) -> Sample:
    """All rows, or `limit` of them at random. `units` are those of x in an earlier sample.

    A row that occurs m times weighs 1 + log m: a standing order, declared again each week, is not
    m independent signs of an exact line.
    """
    design = data.internal.design
    chosen = np.arange(data.n) if data.n <= limit else rng.choice(data.n, limit, replace=False)
    chosen, count = _distinct(design, chosen)
    weight = 1 + np.log(count)
    weight /= weight.mean()
    columns = np.ascontiguousarray(design.columns[:, chosen].clip(-1e50, 1e50))
    response, rounding = design.response[chosen].clip(-1e50, 1e50), rounding[chosen]
    centre = _central_line(columns, response, weight)
    density, scale = _background(response - centre @ columns, np.sqrt(np.median(rounding)))
    rows = np.array([response, rounding, weight, density])
    x = design.x[chosen]
    low, middle, high = np.quantile(x, [0.05, 0.5, 0.95], axis=0)
    units = units or (middle, np.where(high > low, (high - low) / 3.3, np.ptp(x, axis=0) + 1e-300))
    return Sample(columns, rows, count, chosen, standard_x(x, units), units, centre, scale)


def standard_x(x: Floats, units: tuple[Floats, Floats]) -> Floats:
    """x (n, q) as the kernels take it (q, n). One wild value must not set a group's width."""
    return np.ascontiguousarray(((x - units[0]).clip(-20 * units[1], 20 * units[1]) / units[1]).T)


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
