"""The forward search in plain NumPy, as the papers write it. `x` holds the ones, if any."""

import numpy as np
from scipy import stats


def regression(x, y, start, weights=1.0, steps=None):
    """Yield m, the subset, the minimum deletion residual, the coefficients and s²."""
    n, p = x.shape
    subset = np.asarray(start)
    steps = range(len(subset), n) if steps is None else steps
    for m, following in zip(steps, [*steps[1:], n], strict=True):
        inverse = np.linalg.inv(x[subset].T @ x[subset])
        beta = inverse @ (x[subset].T @ y[subset])
        squares = (y - x @ beta) ** 2
        if m > p:
            s2 = squares[subset].sum() / (m - p)
            deleted = squares / (s2 * (1 + np.sum(x @ inverse * x, axis=1)))
            deleted[subset] = np.inf
            yield m, subset, np.sqrt(deleted.min()), beta, s2
        subset = np.argpartition(squares * weights, following - 1)[:following]


def multivariate(points, start):
    """Yield m, the subset, the minimum Mahalanobis distance, the mean and the covariance."""
    subset = np.asarray(start)
    for m in range(len(subset), len(points)):
        mean, covariance = points[subset].mean(axis=0), np.atleast_2d(np.cov(points[subset].T))
        squares = np.sum((points - mean) @ np.linalg.inv(covariance) * (points - mean), axis=1)
        yield m, subset, np.sqrt(np.delete(squares, subset).min()), mean, covariance
        subset = np.argpartition(squares, m)[: m + 1]


def random_starts(x, y, starts=200, seed=0):
    """Trajectories (m, starts): each step is vectorised over the rows, and nothing is shared."""
    generator = np.random.default_rng(seed)
    n, p = x.shape
    trajectories = []
    while len(trajectories) < starts:
        start = generator.choice(n, p, replace=False)
        try:
            with np.errstate(all="ignore"):
                trajectories.append([step[2] for step in regression(x, y, start)])
        except np.linalg.LinAlgError:  # a singular subset: draw again
            continue
    return np.array(trajectories).T


def envelope(level, m, n, p):
    """For residuals (Torti, Riani and Morelli 2021, eq. 12)."""
    q = stats.beta.ppf(level, m + 1, n - m)
    edge = stats.norm.ppf((n + m) / (2 * n))
    return stats.t.ppf((1 + q) / 2, m - p) / np.sqrt(1 - 2 * n / m * edge * stats.norm.pdf(edge))


def redraw(values, signal, n, p):
    """n*, trying each size in turn. `values` is a trajectory, by m."""
    for size in range(signal + 1, n + 1):
        m = np.arange(signal, size)
        if np.any(values.loc[m] > envelope(np.where(m >= size - 3, 0.99, 0.999), m, size, p)):
            return size
    return n + 1
