"""A normal population fitted to some rows, against which any row can be judged."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from fswidgets.base.arrays import Floats, Ints, Mask
from fswidgets.base.work import checkpoint
from fswidgets.forward.engine import Engine
from fswidgets.kernels.search.subset import UNIT

_LEVEL = 0.01  # that any row of a population is taken for an outlier
_RIDGE = 1e-12


@dataclass(frozen=True, eq=False)
class Population:
    """Arrays are over all rows, in kernel units. No spread is finer than the data's rounding."""

    size: int
    freedom: int
    offsets: Floats  # (1 or v, n): residuals, or differences from the mean
    whitening: Floats  # takes offsets to unit variance; (1, n) in regression, else (v, v)
    leverage: Floats
    squares: Floats  # of the standardised residuals or Mahalanobis distances
    log_density: Floats

    @classmethod
    def fit(cls, engine: Engine, rows: Ints | Mask, consistency: float = 1.0) -> "Population":
        """`consistency` is the share of the variance that these rows have, if they are a core."""
        checkpoint()
        build = cls._scatter if engine.multivariate else cls._line
        return build(engine, rows, consistency)

    @classmethod
    def _line(cls, engine: Engine, rows: Ints | Mask, consistency: float) -> "Population":
        x, y = engine.z[:-1], engine.z[-1]
        own = x[:, rows]
        size, scale = own.shape[1], np.abs(own).max(axis=1, keepdims=True) + _RIDGE
        left, lengths, right = np.linalg.svd(own / scale, full_matrices=False)
        kept = lengths > _RIDGE * lengths[0]
        whitened = (left[:, kept] / scale / lengths[kept]).T @ x
        residuals = y - (right[kept] @ y[rows]) @ whitened
        s2 = np.sum(residuals[rows] ** 2) / (size - engine.p) / consistency
        finest = engine.traits[UNIT] ** 2 / 12 + (engine.noise * (1 + np.abs(y))) ** 2
        whitening = np.maximum(s2, finest) ** -0.5
        squares = (residuals * whitening) ** 2
        leverage, density = np.sum(whitened**2, axis=0), np.log(whitening) - squares / 2
        return cls(
            size, size - engine.p, residuals[None], whitening[None], leverage, squares, density
        )

    @classmethod
    def _scatter(cls, engine: Engine, rows: Ints | Mask, consistency: float) -> "Population":
        points = engine.z[1:-1]
        offsets = points - points[:, rows].mean(axis=1, keepdims=True)
        own = offsets[:, rows]
        v, size = own.shape
        covariance = own @ own.T / (size - 1) / consistency
        finest = engine.grain[1:] ** 2 / 12 + _RIDGE * np.diag(covariance) + _RIDGE**2
        whitening = np.linalg.inv(np.linalg.cholesky(covariance + np.diag(finest)))
        squares = np.sum((whitening @ offsets) ** 2, axis=0)
        density = np.sum(np.log(np.diag(whitening))) - squares / 2
        leverage = np.full(engine.n, 1 / size)
        return cls(size, size - v, offsets, whitening, leverage, squares, density)

    def admits(self, members: int) -> Mask:
        """The rows that would be no outliers among so many members (Bonferroni's t or F test)."""
        v = len(self.offsets)
        share = special.betaincinv(self.freedom / 2, v / 2, _LEVEL / members)
        return self.squares <= (1 + self.leverage) * (self.freedom + v - 1) * (1 / share - 1)

    def gap(self, other: "Population", rows: Ints) -> float:
        """How far the other's line or mean is from this one at these rows, in this one's units."""
        apart = (self.offsets - other.offsets)[:, rows]
        scaled = apart * self.whitening[:, rows] if self._by_row else self.whitening @ apart
        return float(np.sqrt(np.mean(np.sum(scaled**2, axis=0))))

    def gain_over_background(self, rows: Ints) -> float:
        """The log-likelihood ratio of these rows against a uniform scatter over the data."""
        bulk = np.quantile(self.offsets, [0.01, 0.99], axis=1).T
        widths = np.ptp(np.hstack([bulk, self.offsets[:, rows]]), axis=1) + _RIDGE**2
        return float(np.sum(self.log_density[rows] + np.sum(np.log(widths / np.sqrt(2 * np.pi)))))

    @property
    def _by_row(self) -> bool:
        return self.whitening.shape[1] == self.offsets.shape[1]
