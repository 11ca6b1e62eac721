"""What can be read off a search afterwards, from the fit that it kept for each step."""

import numpy as np

from fswidgets.base.arrays import Floats, Ints, Mask
from fswidgets.base.work import progress
from fswidgets.forward.path import Path
from fswidgets.kernels.search.advance import REACH, SPREAD
from fswidgets.kernels.search.subset import position_bits
from fswidgets.model.design import Design


def coefficients(design: Design, fits: Floats) -> Floats:
    """Lines, or the means of multivariate subsets, (fits, p) in the user's units."""
    if fits.shape[1] == 1:
        return design.coef(fits[:, 0])
    point = np.ones(fits.shape[:2])
    for j in range(1, fits.shape[1]):  # whitening takes the mean to zero
        point[:, j] = -np.sum(fits[:, j, :j] * point[:, :j], axis=1) / fits[:, j, j]
    return point[:, 1:] * design.column_scale + design.x_centre


def scaled_residuals(path: Path, positions: Ints, steps: Ints) -> Floats:
    """(positions, steps). All steps share one scale, so that they can be compared."""
    records, fits = path.at(steps)
    z, spreads = path.engine.z[:, positions], path.records[SPREAD]
    scale = np.r_[1.0, spreads[spreads > 0]][-1]
    if not path.engine.multivariate:
        return (z[-1] - fits[:, 0] @ z[:-1]).T / np.sqrt(scale)
    distances = np.empty((z.shape[1], len(fits)))
    for t, root in enumerate(fits):
        distances[:, t] = np.linalg.norm(root[1:] @ z[:-1], axis=0)
    return distances * np.sqrt((np.asarray(steps) - 1) * records[SPREAD] / scale)


def membership(path: Path, positions: Ints, steps: Ints) -> Mask:
    """(positions, steps): whether each row is in each subset. Only these rows are measured."""
    positions, steps = np.asarray(positions, np.int64), np.asarray(steps, np.int64)
    some, bits = path.engine.only(positions), position_bits(path.engine.n)
    edges = path.at(steps)[0][REACH].view(np.int64)
    inside = np.empty((len(positions), len(steps)), bool)
    for t, (fit, edge) in enumerate(zip(path.chooser(steps), edges, strict=True)):
        inside[:, t] = (some.keys(fit) & ~bits | positions) <= edge
    inside[:, steps == len(path.start)] = np.isin(positions, path.start)[:, None]
    return inside


def joining_steps(path: Path) -> Ints:
    """For each row, the step after the last at which it is outside the subset."""
    joined = np.where(path.subset(path.steps[0]), path.steps[0], path.steps[1])
    edges = path.records[REACH].view(np.int64)
    with progress("Order of entry", len(path.steps) - 2) as advance:
        for t in range(1, len(path.steps) - 1):
            np.putmask(joined, path.engine.keys(path.fits[t - 1]) > edges[t], path.steps[t + 1])
            advance(1)
    return joined
