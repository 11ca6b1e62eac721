"""Whether the rows themselves show a gap between two groups.

Bell curves have valleys between them even when they are fitted to evenly spread or skewed rows.
"""

import math
from itertools import combinations

import numpy as np
from scipy.special import gammaln, ndtr

from fswidgets.analysis.components import Components
from fswidgets.base.arrays import Floats, Ints, Mask

_DEEP = 0.2  # no fit to rows without a gap leaves a valley this deep
_OFFSETS = np.geomspace(1e-3, 3, 10)[:, None]  # from the lowest residual, in standard deviations
_SOFTNESS = np.geomspace(0.01, 0.6, 8)[:, None]


def blurred_pairs(parts: Components, owner: Ints) -> list[tuple[int, int]]:
    """The groups between which the rows are not significantly thinner than on their lines."""
    pairs = {
        (int(min(owner[i], owner[j])), int(max(owner[i], owner[j])))
        for i, j in combinations(np.flatnonzero(owner).tolist(), 2)
        if owner[i] != owner[j] and parts.valley[i, j] > _DEEP and not _gap(parts, i, j)
    }
    return sorted(pairs)


def _gap(parts: Components, i: int, j: int) -> bool:
    """Count the rows in three strips of one width: on each line, and between them."""
    between = parts.fitted[j] - parts.fitted[i]
    parted = np.abs(between) > 0.6 * parts.apart[i, j]
    position = (parts.sample.response - parts.fitted[i])[parted] / between[parted]
    middle = min(max(parts.sigma[i] / (parts.sigma[i] + parts.sigma[j]), 0.25), 0.75)
    inside = np.abs(position - np.array([[0], [middle], [1]])) < 0.4 * min(middle, 1 - middle)
    first, valley, second = inside @ parts.sample.weight[parted]
    peak = min(first, second)
    return bool(peak - valley >= max(2 * np.sqrt(peak + valley), 0.15 * peak))


def chains(pairs: list[tuple[int, int]]) -> list[list[int]]:
    """The sets of groups that these pairs connect."""
    found: list[set[int]] = []
    for pair in pairs:
        linked = [chain for chain in found if chain.intersection(pair)]
        found = [chain for chain in found if chain not in linked] + [set(pair).union(*linked)]
    return [sorted(chain) for chain in found]


def one_hump(parts: Components, members: Mask) -> bool:
    """Whether one line with skewed or even noise fits the rows of these components as well.

    It must match two components outright; further ones are charged as in the AIC.
    """
    sample, inside = parts.sample, parts.posterior[members].sum(axis=0) > 0.5
    columns, response = sample.columns[:, inside], sample.response[inside]
    p, n = columns.shape
    if n < 10 * p:
        return False
    residual = response - np.linalg.lstsq(columns.T, response)[0] @ columns
    scale = residual.std() + 1e-100
    z = (residual - residual.mean()) / scale
    hump = max(_even(z), _skewed(z), _skewed(-z)) - np.log(scale)
    logs = np.logaddexp.reduce(parts.log_density[members][:, inside])
    mixture = logs.mean() - np.log(parts.share[members].sum())
    return bool(2 * n * (mixture - hump) < 2 * (members.sum() - 2) * (p + 2))


def _even(z: Floats) -> float:
    """The mean log density of standardised residuals under a uniform law with soft edges."""
    half = np.sqrt(3 * (1 - _SOFTNESS**2))
    density = (ndtr((half - np.abs(z)) / _SOFTNESS) - ndtr((-half - np.abs(z)) / _SOFTNESS)) / half
    return float(np.log(density / 2 + 1e-300).mean(axis=1).max())


def _skewed(z: Floats) -> float:
    """The same under the better of a shifted lognormal and a shifted gamma law."""
    shifted = z - z.min() + _OFFSETS
    logs = np.log(shifted)
    mean, mean_log = shifted.mean(axis=1), logs.mean(axis=1)
    lognormal = -np.log(2 * math.pi * math.e * logs.var(axis=1) + 1e-300) / 2 - mean_log
    s = np.maximum(np.log(mean) - mean_log, 1e-9)
    shape = np.maximum((3 - s + np.sqrt((s - 3) ** 2 + 24 * s)) / (12 * s), 1)  # near its estimate
    gamma = shape * (np.log(shape / mean) - 1) + (shape - 1) * mean_log - gammaln(shape)
    return float(max(lognormal.max(), gamma.max()))
