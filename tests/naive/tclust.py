"""TCLUST-REG in plain NumPy, in the user's units and straight from the formulas."""

from itertools import combinations

import numpy as np
from scipy import optimize, special, stats


def restrict(values, sizes, c):
    """Clip to [t, ct], with t found by a numerical search of the likelihood."""

    def cost(log_t):
        clipped = np.clip(values, np.exp(log_t), c * np.exp(log_t))
        return sizes @ (np.log(clipped) + values / clipped)

    if values.max() <= c * values.min():
        return values
    bounds = np.log(values.max() / c) - 30, np.log(values.max())
    t = np.exp(optimize.minimize_scalar(cost, bounds=bounds, options={"xatol": 1e-11}).x)
    return np.clip(values, t, c * t)


def trim(scores, weights, amount):
    """The weights that are left when `amount` is taken from the lowest scores."""
    order = np.argsort(scores, kind="stable")
    kept = np.empty(len(scores))
    kept[order] = np.clip(np.cumsum(weights[order]) - amount, 0, weights[order])
    return kept


def log_densities(design, y, coef, sigma2, proportions):
    return np.log(proportions) + stats.norm.logpdf(y[:, None], design @ coef.T, np.sqrt(sigma2))


def x_log_densities(x, means, covariances):
    pairs = zip(means, covariances, strict=True)
    return np.column_stack([stats.multivariate_normal(m, s).logpdf(x) for m, s in pairs])


def lines(design, y, shares, common_slope):
    """Weighted least squares, with a column of `shares` a group."""
    k = shares.shape[1]
    root = np.sqrt(shares)
    if not common_slope:
        return np.array([np.linalg.lstsq(design * w[:, None], y * w)[0] for w in root.T])
    stacked = np.hstack([np.repeat(np.eye(k), len(y), axis=0), np.tile(design[:, 1:], (k, 1))])
    w = root.T.ravel()
    solution = np.linalg.lstsq(stacked * w[:, None], np.tile(y, k) * w)[0]
    return np.column_stack([solution[:k], np.tile(solution[k:], (k, 1))])


def x_moments(x, shares, c_x):
    means = [np.average(x, axis=0, weights=w) for w in shares.T]
    covariances = [np.atleast_2d(np.cov(x.T, aweights=w, ddof=0)) for w in shares.T]
    values, axes = np.linalg.eigh(covariances)
    sizes = np.repeat(shares.sum(axis=0), x.shape[1])
    values = restrict(values.ravel(), sizes, c_x).reshape(values.shape)
    return np.array(means), axes * values[:, None, :] @ axes.transpose(0, 2, 1)


def concentrate(x, y, subsets, c, count, steps, **options):
    """The parameters and the log-likelihood after `steps` steps from lines through `subsets`."""
    design, k = np.column_stack([np.ones(len(y)), x]), len(subsets)
    mixture = options.get("likelihood", "mixture") == "mixture"
    by_mixture = mixture and options.get("trim_by") != "classification"
    common_slope, c_x = options.get("common_slope"), options.get("c_x")
    weights = np.asarray(options.get("weights", np.ones(len(y))))
    weights = weights / weights.mean()
    coef = np.array([np.linalg.solve(design[rows], y[rows]) for rows in subsets])
    logs = -((y[:, None] - design @ coef.T) ** 2)
    kept, posterior = trim(logs.max(axis=1), weights, count), np.eye(k)[logs.argmax(axis=1)]
    for step in range(steps + 1):
        shares = posterior * kept[:, None]
        sizes = shares.sum(axis=0)
        if step or common_slope:
            coef = lines(design, y, shares, common_slope)
        rss = (shares * (y[:, None] - design @ coef.T) ** 2).sum(axis=0)
        sigma2 = restrict(rss / sizes, sizes, c)
        proportions = np.full(k, 1 / k) if options.get("equal_weights") else sizes / sizes.sum()
        logs = log_densities(design, y, coef, sigma2, proportions)
        if c_x:
            logs += x_log_densities(x, *x_moments(x, shares, c_x))
        top, mixed = logs.max(axis=1), special.logsumexp(logs, axis=1)
        kept = trim(mixed if by_mixture else top, weights, count)
        posterior = special.softmax(logs, axis=1) if mixture else np.eye(k)[logs.argmax(axis=1)]
    return coef, sigma2, proportions, kept @ (mixed if mixture else top)


def mcd_distances(x):
    """Squared distances under the reweighted MCD: from windows for one x, else from all subsets."""
    m, q = x.shape
    h = (m + q + 1) // 2
    order = np.argsort(x[:, 0])
    subsets = [order[i : i + h] for i in range(m - h + 1)] if q == 1 else combinations(range(m), h)

    def covariance(rows):
        return np.atleast_2d(np.cov(rows.T, ddof=0))

    def distances(rows):
        centred = x - rows.mean(axis=0)
        return np.sum(centred * np.linalg.solve(covariance(rows), centred.T).T, axis=1)

    raw = distances(min((x[list(s)] for s in subsets), key=lambda r: np.linalg.det(covariance(r))))
    raw *= stats.chi2.median(q) / np.sort(raw)[m // 2]
    cut = stats.chi2.ppf(0.975, q)
    return distances(x[raw <= cut]) * stats.chi2.cdf(cut, q + 2) / 0.975


def retention(points, cap=1.0):
    """1 - f / max f of points (m, d), under a Gaussian kernel of normal reference bandwidth."""
    m, d = points.shape
    sigma = stats.median_abs_deviation(points, scale="normal")
    z = points / (sigma * (4 / ((d + 2) * m)) ** (1 / (d + 4)))
    density = np.exp(-0.5 * ((z[:, None] - z) ** 2).sum(axis=2)).sum(axis=1)
    highest = np.quantile(density, cap, method="inverted_cdf")
    return 1 - np.minimum(density, highest) / highest


def adjusted_rand(first, second):
    """From all pairs of the rows that are in a group in both."""
    both = (first > 0) & (second > 0)
    pairs = np.triu_indices(both.sum(), 1)
    a, b = ((labels[both][:, None] == labels[both])[pairs] for labels in (first, second))
    expected = a.mean() * b.mean()
    return ((a & b).mean() - expected) / ((a.mean() + b.mean()) / 2 - expected)
