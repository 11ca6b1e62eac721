"""Tandem thinning: once, before fitting, by the density of (x, y) (Cerioli and Perrotta 2014)."""

import numpy as np

from fswidgets.base.arrays import Floats
from fswidgets.base.work import spread
from fswidgets.kernels.tclust.weighting import joint_density
from fswidgets.model.design import Design
from fswidgets.tclust.densities import XUnits

_CENTRES = 2000  # of more rows, a sample carries the density
_BLOCK = 10_000


def tandem_retention(design: Design, cap: float, seed: int) -> Floats:
    """Each row's probability 1 - f / max f of being retained, with f capped at a quantile."""
    points = np.vstack([XUnits.of(design).standardise(design.x), design.y])
    d, n = points.shape
    points -= np.median(points, axis=1, keepdims=True)
    deviations = np.abs(points)
    sigma = np.median(deviations, axis=1) / 0.6745
    sigma = np.where(sigma > 0, sigma, deviations.mean(axis=1) / 0.7979)
    chosen = np.random.default_rng(seed).permutation(n)[:_CENTRES]
    bandwidth = np.where(sigma > 0, sigma, 1.0) * (4 / ((d + 2) * len(chosen))) ** (1 / (d + 4))
    points /= bandwidth[:, None]
    centres, density = np.ascontiguousarray(points[:, chosen]), np.zeros(n)

    def block(first: int) -> None:
        rows = slice(first, first + _BLOCK)
        joint_density(points[:, rows].copy(), centres, np.zeros(len(chosen)), density[rows])

    spread(block, range(0, n, _BLOCK))
    highest = max(float(np.quantile(density, cap, method="inverted_cdf")), 1e-300)
    return 1 - np.minimum(density, highest) / highest
