"""Lines over a noise background, from SciPy's densities and plain NumPy."""

import numpy as np
from scipy import stats

from fswidgets.kernels.noise.em import ANYWHERE, NARROWEST
from fswidgets.kernels.noise.shapes import FLAT, HEAVY, LEFT, NORMAL, RIGHT

GOOD_ROWS = 8  # the prior on the background's share


def _standard(law):
    return lambda z: law.pdf(law.mean() + law.std() * z) * law.std()


_skewed = _standard(stats.loggamma(1 / 4))
DENSITIES = {
    NORMAL: stats.norm.pdf,
    HEAVY: stats.t(4, scale=1 / 1.1).pdf,
    RIGHT: lambda z: _skewed(-z),
    LEFT: _skewed,
    FLAT: _standard(stats.gennorm(16)),
}


def shares(x, model, p):
    """Each component's proportion at each x (components, n), by Bayes' rule."""
    proportions = model[:, [p + 1]]
    means, variances = np.split(model[:, p + 2 :, None], 2, axis=1)
    # The floor is relative to the peak of a standard normal density.
    floor = ANYWHERE * stats.norm.pdf(0) ** len(x)
    joint = proportions * (stats.norm.pdf(x, means, np.sqrt(variances)).prod(axis=1) + floor)
    return proportions.sum() * joint / joint.sum(axis=0)


def expect(columns, x, rows, model, shape=NORMAL):
    """The posterior probabilities (components, n), and each row's density."""
    p, (response, rounding, _, background) = len(columns), rows
    spread = np.sqrt(model[:, [p]] + rounding)
    z = (response - model[:, :p] @ columns) / spread
    density = shares(x, model, p) * DENSITIES[shape](z.clip(-150, 150)) / spread
    total = density.sum(axis=0) + (1 - model[:, p + 1].sum()) * background
    return density / total, total


def log_likelihood(columns, x, rows, model, shape=NORMAL):
    return rows[2] @ np.log(expect(columns, x, rows, model, shape)[1])


def step(columns, x, rows, model):
    """One round of EM for normal noise."""
    (p, n), (response, rounding, weight, _) = columns.shape, rows
    new = np.empty_like(model)
    for j, tau in enumerate(expect(columns, x, rows, model)[0]):
        variance = model[j, p] + rounding
        root = np.sqrt(weight * tau / variance)
        line = np.linalg.lstsq((columns * root).T, response * root)[0]
        squares = (response - line @ columns) ** 2 * tau.sum() / (tau.sum() - p)
        excess = np.average(squares - rounding, weights=weight * tau / variance**2)
        means = [np.average(one, weights=weight * tau) for one in x]
        widths = [np.cov(one, aweights=weight * tau, ddof=0) + NARROWEST for one in x]
        new[j] = *line, max(excess, 0), weight @ tau / n, *means, *widths
    noise = np.clip((1 - new[:, p + 1].sum()) * n / (n + GOOD_ROWS), 0.1 / n, 0.5)
    new[:, p + 1] *= (1 - noise) / new[:, p + 1].sum()
    return new
