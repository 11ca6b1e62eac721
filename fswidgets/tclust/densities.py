"""The densities of a fit with the exact exp and log, for the figures that are returned."""

from typing import NamedTuple

import numpy as np

from fswidgets.base.arrays import Floats
from fswidgets.kernels.tclust.assign import LOWEST
from fswidgets.kernels.tclust.layout import LINE, PROPORTION, VARIANCE
from fswidgets.model.design import Design, PriceDesign


class XUnits(NamedTuple):
    """One scale for all x: a scale for each would change the ratios that c_X restricts.

    Under prices x is the logarithm of the quantity, which spans orders of magnitude.
    """

    centre: Floats
    scale: float
    log: bool

    @classmethod
    def of(cls, design: Design) -> "XUnits":
        log = isinstance(design, PriceDesign)
        x = np.log(design.x) if log else design.x
        centre = np.median(x, axis=0)
        sizes = [np.median(v[v > 0]) for v in np.abs(x - centre).T if v.any()]
        return cls(centre, float(max(sizes, default=1.0)), log)

    def standardise(self, x: Floats) -> Floats:
        """From (n, q) in the user's units to (q, n) in the kernels'."""
        x = np.log(x) if self.log else x
        return np.ascontiguousarray(((x - self.centre) / self.scale).T)

    def restore(self, points: Floats) -> Floats:
        """From (k, q) in the kernels' units to the user's."""
        x = self.centre + self.scale * points
        return np.exp(x) if self.log else x


def x_parameters(theta: Floats, q: int) -> tuple[Floats, Floats, Floats]:
    """The means (k, q), eigenvalues (k, q) and axes (k, q, q) of the cluster-weighted model."""
    parts = theta[:, -q * (q + 2) :].reshape(len(theta), q + 2, q)
    return parts[:, 0], parts[:, 1], parts[:, 2:]


def log_x_densities(theta: Floats, x: Floats) -> Floats:
    """log φ(x; m_j, S_j) of each row (k, n), in kernel units."""
    densities = np.empty((len(theta), x.shape[1]))
    for j, (mean, values, axes) in enumerate(zip(*x_parameters(theta, len(x)), strict=True)):
        with np.errstate(over="ignore", invalid="ignore"):
            squares = (1 / values) @ (axes @ (x - mean[:, None])) ** 2
        densities[j] = -0.5 * (np.log(2 * np.pi * values).sum() + squares)
    return np.fmax(densities, LOWEST)


def log_densities(theta: Floats, columns: Floats, response: Floats) -> Floats:
    """log(π_j φ_j) of each row (k, n), in kernel units."""
    variances = theta[:, VARIANCE, None]
    with np.errstate(over="ignore", invalid="ignore"):
        densities = theta[:, LINE : LINE + len(columns)] @ columns
        densities -= response
        densities *= densities
        densities /= -2 * variances
    densities += np.log(theta[:, PROPORTION, None] / np.sqrt(2 * np.pi * variances))
    return np.fmax(densities, LOWEST, out=densities)


def scores(densities: Floats) -> tuple[Floats, Floats]:
    """Each row's term of the classification and of the mixture log-likelihood."""
    top = densities.max(axis=0)
    return top, top + np.log(_odds(densities, top).sum(axis=0))


def posterior(densities: Floats) -> Floats:
    """The probabilities (n, k) of belonging to each group."""
    odds = _odds(densities, densities.max(axis=0))
    return (odds / odds.sum(axis=0)).T


def _odds(densities: Floats, top: Floats) -> Floats:
    odds = densities - top
    return np.exp(odds, out=odds)
