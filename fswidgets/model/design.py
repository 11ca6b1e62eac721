"""The usable rows of a Dataset as arrays, centred and scaled once for the kernels."""

from dataclasses import dataclass

import numpy as np

from fswidgets.base.arrays import Floats


@dataclass(frozen=True, eq=False)
class Design:
    """n usable rows in two forms: the user's units, and the kernels'.

    A line in kernel units, `beta`, has residuals `response - beta @ columns`. Times
    `y_scale * divisor` they are the residuals in the units of y. Column 0 carries the intercept,
    if any, and each other column one slope, so a common slope is common in both forms.
    Without y, `y` and `response` are zeros and `columns` holds the standardised variables.
    """

    x: Floats  # (n, q), after logarithms if the model takes them
    y: Floats  # (n,), likewise
    divisor: Floats  # (n,): the first x under proportional spread, else ones
    intercept: bool
    x_centre: Floats  # (q,)
    y_centre: float
    column_scale: Floats  # (p,)
    y_scale: float
    columns: Floats  # (p, n), each column contiguous
    response: Floats  # (n,)

    @classmethod
    def build(
        cls, x: Floats, y: Floats, *, intercept: bool, divisor: Floats, centre: bool
    ) -> "Design":
        weights = (divisor.min() / divisor) ** 2
        x_centre = np.array([_median(v, weights) if centre else 0.0 for v in x.T])
        y_centre = _median(y, weights) if centre else 0.0
        columns = np.ascontiguousarray(_with_ones(x - x_centre, intercept).T / divisor)
        response = (y - y_centre) / divisor
        scale = np.array([_size(column) for column in columns])
        y_scale = _size(response)
        columns /= scale[:, None]
        response /= y_scale
        return cls(x, y, divisor, intercept, x_centre, y_centre, scale, y_scale, columns, response)

    @property
    def n(self) -> int:
        return self.columns.shape[1]

    @property
    def p(self) -> int:
        return self.columns.shape[0]

    def coef(self, beta: Floats) -> Floats:
        """Lines (..., p) from kernel units to the user's."""
        coef = beta * self.y_scale / self.column_scale
        if self.intercept:
            coef[..., 0] += self.y_centre - coef[..., 1:] @ self.x_centre
        return coef

    def beta(self, coef: Floats) -> Floats:
        """Lines (..., p) from the user's units to the kernels'."""
        centred = np.array(coef, dtype=float)
        if self.intercept:
            centred[..., 0] += centred[..., 1:] @ self.x_centre - self.y_centre
        return centred * self.column_scale / self.y_scale

    def standardise(self, x: Floats, y: Floats, divisor: Floats) -> tuple[Floats, Floats]:
        """The `columns` and `response` of other rows, in these kernel units."""
        columns = _with_ones(x - self.x_centre, self.intercept) / self.column_scale
        response = (y - self.y_centre) / self.y_scale
        return np.ascontiguousarray(columns.T / divisor), response / divisor

    def fitted(self, coef: Floats, x: Floats) -> Floats:
        """The values (rows, k) of lines (k, p) in the user's units, at x (rows, q)."""
        return _with_ones(x, self.intercept) @ coef.T

    @property
    def multiplier(self) -> Floats:
        """What turns a fitted value in kernel units into one that grows as y does."""
        return self.divisor

    def ranking(self, coef: Floats) -> np.ndarray:
        """The order of lines (k, p) by their value at the centre of x: the order of labels."""
        return np.argsort(self.fitted(coef, self.x.mean(axis=0)[None])[0], kind="stable")


class PriceDesign(Design):
    """The scale of the prices model, on which a line is one price.

    `x` holds the quantities. `y` holds the log prices, less what quantity, date and the given
    columns explain, and `divisor` their relative scales. A coefficient is a price, not its log.
    """

    @classmethod
    def of(cls, x: Floats, y: Floats, divisor: Floats) -> "PriceDesign":
        centre = float(np.median(y))
        response = (y - centre) / divisor
        scale = max(_size(response), 1e-3)
        scaled = np.ones(1), scale, 1 / divisor[None], response / scale
        return cls(x, y, divisor, False, np.zeros(1), centre, *scaled)

    def coef(self, beta: Floats) -> Floats:
        return np.exp(np.clip(beta * self.y_scale + self.y_centre, -700, 700))

    def beta(self, coef: Floats) -> Floats:
        return (np.log(coef) - self.y_centre) / self.y_scale

    def standardise(self, x: Floats, y: Floats, divisor: Floats) -> tuple[Floats, Floats]:
        return 1 / divisor[None], (y - self.y_centre) / self.y_scale / divisor

    def fitted(self, coef: Floats, x: Floats) -> Floats:
        return np.tile(np.log(coef[:, 0]), (len(x), 1))

    @property
    def multiplier(self) -> Floats:
        return self.divisor * self.x[:, 0]


def _with_ones(x: Floats, intercept: bool) -> Floats:
    return np.column_stack([np.ones(len(x)), x]) if intercept else x


def _median(values: Floats, weights: Floats) -> float:
    """The weighted median: it keeps divided columns far from collinear."""
    if weights.min() == weights.max():
        return float(np.median(values))
    order = np.argsort(values)
    cumulative = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(cumulative, cumulative[-1] / 2)]])


def _size(values: Floats) -> float:
    """A typical magnitude, which neither outliers nor many zeros move."""
    sizes = np.abs(values[values != 0])
    return float(np.median(sizes)) if sizes.size else 1.0
