"""Mixtures of regression lines with a chosen overlap (2021 §5.4)."""

from collections.abc import Iterable
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.special import ndtr

from fswidgets.base import checks
from fswidgets.base.arrays import TRIMMED, Floats
from fswidgets.base.errors import InputError
from fswidgets.simulate.draws import generator, proportions, true_labels, tweedie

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
    """Rows around k lines, with normal noise and outliers.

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
