"""Mixtures of regression lines (2021 §5.4) and of normal clusters (2008 §2.2), and their draws."""

from collections.abc import Iterable
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import ndtr

from fswidgets.base import checks
from fswidgets.base.arrays import TRIMMED, Floats, Ints
from fswidgets.base.errors import InputError

_CLEAR = 6.0  # standard deviations between an outlier and every line
_OVERLAP_ROWS = 2000


def simulate_lines(
    n: int = 300,
    k: int = 3,
    *,
    shape: str = "parallel",
    overlap: float = 0.01,
    shares: Iterable[float] | None = None,
    spread_ratio: float = 1.0,
    variables: int = 1,
    quantities: str = "uniform",
    outliers: float = 0.0,
    contamination: str = "scattered",
    seed: int = 0,
) -> pd.DataFrame:
    """Simulate rows around k lines, with normal noise and outliers.

    Args:
        n: The number of rows, outliers included.
        k: The number of groups.
        shape: "parallel" lines; lines "fanned" out from one intercept; or "priced": lines
            through the origin, with a spread in proportion to the first x.
        overlap: That of the two groups which overlap most: the probability of taking a row of
            one for the other, plus the reverse (Maitra and Melnykov's measure). For equal parallel
            groups, 0.05 is about 4 standard deviations apart, and 0.003 about 6. One group gets
            the spread that it would have beside a second.
        shares: The relative size of each group. Equal by default.
        spread_ratio: The standard deviation of the last group over that of the first.
        variables: The number of x columns.
        quantities: How x is drawn: "uniform" from 1 to 10, or "tweedie", crowding the origin.
        outliers: The share of rows that are six standard deviations or more from every line.
        contamination: Whether those are "scattered", or "concentrated" in one spot.
        seed: The same seed gives the same table.

    Returns:
        Columns `x` (or `x1`, `x2`, …), `y` and `group`: 1..k from the lowest line, −1 for an
        outlier. `attrs` holds the true `coef` and `sigma` of each group, and as `model` the
        arguments that suit the table: `fs.Dataset(table, **table.attrs["model"])`.

    Examples:
        >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
        >>> table["group"].value_counts().sort_index().to_dict()
        {-1: 10, 1: 95, 2: 95}
        >>> np.round(table.attrs["coef"], 2).tolist()
        [[6.36, 1.57], [10.63, 1.57]]
    """
    n, k = checks.whole("n", n, 1), checks.whole("k", k, 1, 50)
    priced = checks.one_of("shape", shape, ("parallel", "fanned", "priced")) == "priced"
    overlap = checks.number("overlap", overlap, 1e-12, 0.9)
    spread_ratio = checks.number("spread_ratio", spread_ratio, 1e-3, 1e3)
    size = (n, checks.whole("variables", variables, 1, 100))
    checks.one_of("quantities", quantities, ("uniform", "tweedie"))
    checks.one_of("contamination", contamination, ("scattered", "concentrated"))
    rng, weights = generator(seed), proportions(shares, k)
    labels = true_labels(rng, n, weights, outliers)
    wild = labels == TRIMMED

    x = rng.uniform(1, 10, size) if quantities == "uniform" else 5 * tweedie(rng, size)
    if k == 1:
        weights = np.full(2, 0.5)
    coef = _lines(rng, len(weights), shape, size[1])
    sigma = np.geomspace(1, spread_ratio, len(weights))
    sigma *= _scale_for(overlap, _centres(x[:_OVERLAP_ROWS], coef, priced), sigma, weights)
    coef, sigma = coef[:k], sigma[:k]

    if contamination == "concentrated":
        x[wild] = np.quantile(x, 0.9, axis=0) * rng.normal(1, 0.01, (wild.sum(), size[1]))
    centres, own = _centres(x, coef, priced), np.maximum(labels, 1) - 1
    y = centres[np.arange(n), own] + sigma[own] * rng.normal(size=n)
    if contamination == "concentrated":
        top = (centres[wild] + _CLEAR * sigma).max(axis=1)
        y[wild] = top + sigma.max() * rng.normal(4, 0.5, wild.sum()).clip(0)
    elif wild.any():
        y[wild] = _scattered(rng, centres[wild], sigma, positive=priced)

    names = ["x"] if size[1] == 1 else [f"x{j + 1}" for j in range(size[1])]
    table = pd.DataFrame(x, columns=names).assign(y=y * x[:, 0] if priced else y, group=labels)
    spread = "proportional" if priced else "constant"
    table.attrs.update(
        coef=coef[:, int(priced) :].tolist(),
        sigma=sigma.tolist(),
        model={"y": "y", "x": names, "intercept": not priced, "spread": spread},
    )
    return table


def _lines(rng: np.random.Generator, k: int, shape: str, variables: int) -> Floats:
    """An intercept and slopes for each group, unevenly spaced."""
    steps = np.cumsum(rng.uniform(1, 1.5, k))
    coef = np.tile(rng.uniform(0.5, 2, variables + 1), (k, 1))
    if shape == "parallel":
        coef[:, 0] += 4 * steps
    elif shape == "fanned":
        coef[:, 1] = steps
    else:
        coef[:, 0], coef[:, 1] = 0, 6 + 4 * steps
    return coef


def _centres(x: Floats, coef: Floats, priced: bool) -> Floats:
    """Each line's value (rows, k), on the scale where the spread is constant."""
    values = coef[:, 0] + x @ coef[:, 1:].T
    return values / x[:, :1] if priced else values


def _mistaken(gap: Floats, sigma: Floats, weights: Floats) -> float:
    """The probability that a row of the first of two groups is likelier under the second."""
    ratio, shift = sigma[0] / sigma[1], np.abs(gap) / sigma[1]
    # The log odds of the second group are a z² + b z + c, at the row's own standardised residual.
    a, b = (1 - ratio**2) / 2 or 1e-12, ratio * shift
    c = np.log(ratio * weights[1] / weights[0]) - shift**2 / 2
    discriminant = b**2 - 4 * a * c
    q = -(b + np.sqrt(discriminant.clip(0))) / 2 - 1e-300
    low, high = np.minimum(q / a, c / q), np.maximum(q / a, c / q)
    between = np.where(discriminant > 0, ndtr(-low) - ndtr(-high), 0)
    outside = np.where(discriminant > 0, ndtr(low) + ndtr(-high), 1)
    return float(np.mean(outside if a > 0 else between))


def _scale_for(overlap: float, centres: Floats, sigma: Floats, weights: Floats) -> float:
    """The factor on the spreads that gives this overlap, by bisection."""

    def largest(scale: float) -> float:
        return max(
            sum(
                _mistaken(centres[:, i] - centres[:, j], scale * sigma[pair], weights[pair])
                for pair in ([i, j], [j, i])
            )
            for i, j in combinations(range(len(sigma)), 2)
        )

    low, high = 1e-12, 1e4
    if largest(high) < overlap:
        raise InputError(
            f"Groups of such different spread cannot overlap by {overlap:g}. "
            "Lower overlap, or bring spread_ratio nearer to 1."
        )
    for _ in range(20):
        middle = np.sqrt(low * high)
        low, high = (middle, high) if largest(middle) < overlap else (low, middle)
    return float(np.sqrt(low * high))


def _scattered(rng: np.random.Generator, centres: Floats, sigma: Floats, positive: bool) -> Floats:
    """Uniform in a box around the lines, and clear of each."""
    margin = 2.5 * _CLEAR * sigma.max()
    low, high = centres.min() - margin, centres.max() + margin
    y, todo = np.empty(len(centres)), np.arange(len(centres))
    while len(todo):
        y[todo] = rng.uniform(max(low, 0) if positive else low, high, len(todo))
        todo = todo[(np.abs(y[todo, None] - centres[todo]) < _CLEAR * sigma).any(axis=1)]
    return y


def simulate_clusters(
    n: int = 1000,
    k: int = 3,
    *,
    variables: int = 4,
    separation: float = 7.0,
    correlation: float = 0.8,
    shares: Iterable[float] | None = None,
    outliers: float = 0.0,
    seed: int = 0,
) -> pd.DataFrame:
    """Simulate multivariate normal clusters, for the forward search without a response.

    The defaults follow Riani et al. (2008, §2.2): 250, 300 and 450 rows of four highly correlated
    variables, with the last cluster between the others and overlapping them in every column.

    Args:
        n: The number of rows, outliers included.
        k: The number of clusters.
        variables: The number of columns.
        separation: The Mahalanobis distance between the centres of neighbours.
        correlation: That of any two variables within a cluster.
        shares: The relative size of each cluster: 5, 6 and 9 for three, otherwise equal.
        outliers: The share of rows scattered far from every cluster.
        seed: The same seed gives the same table.

    Returns:
        Columns `x1`, `x2`, … and `group`: 1..k, or −1 for an outlier.

    Examples:
        >>> table = fs.datasets.simulate_clusters()
        >>> table.columns.tolist()
        ['x1', 'x2', 'x3', 'x4', 'group']
        >>> table["group"].value_counts().sort_index().to_dict()
        {1: 250, 2: 300, 3: 450}
    """
    n, k = checks.whole("n", n, 1), checks.whole("k", k, 1, 50)
    v = checks.whole("variables", variables, 1, 100)
    separation = checks.number("separation", separation, 0, 1e6)
    correlation = checks.number("correlation", correlation, 0, 0.999)
    rng = generator(seed)
    weights = proportions((5, 6, 9) if shares is None and k == 3 else shares, k)
    labels = true_labels(rng, n, weights, outliers)

    # Drawn with unit covariance. The centres zigzag across the main axis of the correlation.
    across = np.resize([1.0, -1.0], v) / np.sqrt(v)
    along = np.ones(v) / np.sqrt(v)
    centres = np.zeros((k, v))
    order = [*range(k - 1)]
    order.insert(k // 2, k - 1)
    for place, cluster in enumerate(order[1:]):
        step = across + 0.5 * (-1) ** place * along
        centres[cluster] = centres[order[place]] + separation * step / np.linalg.norm(step)
    points = centres[np.maximum(labels, 1) - 1] + rng.normal(size=(n, v))

    clear = 6 + np.sqrt(v)
    todo = np.flatnonzero(labels == TRIMMED)
    while len(todo):
        box = centres.min(axis=0) - 2 * clear, centres.max(axis=0) + 2 * clear
        points[todo] = rng.uniform(*box, (len(todo), v))
        todo = todo[np.linalg.norm(points[todo, None] - centres, axis=2).min(axis=1) < clear]

    # The symmetric square root of the matrix of equal correlations.
    narrow, wide = np.sqrt(1 - correlation), np.sqrt(1 + (v - 1) * correlation)
    values = 10 + narrow * points + (wide - narrow) * points.mean(axis=1, keepdims=True)
    return pd.DataFrame(values, columns=[f"x{j + 1}" for j in range(v)]).assign(group=labels)


def generator(seed: int) -> np.random.Generator:
    return np.random.default_rng(checks.whole("seed", seed))


def positive_numbers(name: str, values: Iterable[float], count: int | None = None) -> Floats:
    """An option that holds a positive number for each group."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list with a number for each group, not {values!r}.")
    clean = np.array([checks.number(f"Each of {name}", value, 0) for value in values])
    if not len(clean) or not clean.all():
        raise InputError(f"{name} must hold a number above 0 for each group.")
    if count is not None and len(clean) != count:
        raise InputError(f"{name} must hold {count} numbers, one a group, not {len(clean)}.")
    return clean


def proportions(shares: Iterable[float] | None, k: int) -> Floats:
    """The groups' shares, scaled to sum to 1."""
    sizes = np.ones(k) if shares is None else positive_numbers("shares", shares, k)
    return sizes / sizes.sum()


def true_labels(rng: np.random.Generator, n: int, shares: Floats, outliers: float) -> Ints:
    """Shuffled labels, in counts as near to the shares as whole numbers allow."""
    wild = round(n * checks.number("outliers", outliers, 0, 0.5))
    sizes = np.diff(np.round(np.cumsum(shares) * (n - wild)).astype(int), prepend=0)
    if not sizes.all():
        raise InputError(f"n={n} leaves a group without rows. Raise n, or that group's share.")
    return rng.permutation(np.repeat([*range(1, len(shares) + 1), TRIMMED], [*sizes, wild]))


def tweedie(rng: np.random.Generator, size: int | tuple[int, ...]) -> Floats:
    """Quantities with mean 1 that crowd the origin, as in trade (2021 §5.4).

    A Tweedie variable of power 1.5 is a Poisson sum of exponentials. Its zeros are left out,
    since a flow without quantity is not declared.
    """
    rate = 1.0
    first = -np.log1p(rng.random(size) * np.expm1(-rate))  # the first event, given there is one
    return rng.gamma(1 + rng.poisson(rate - first)) * -np.expm1(-rate) / rate
