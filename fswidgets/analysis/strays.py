"""Which components of a mixture describe outliers, and not a group."""

import numpy as np

from fswidgets.analysis.components import NO_VALLEY, Components
from fswidgets.base.arrays import Floats, Mask

SMALL = 0.08  # a share of the rows that outliers may well have
_MODEST = 0.15  # one that they seldom reach
MINORITY = 0.25
_EVEN = 0.055  # the share at which a group may be as loose as the large ones
_MANY_ROWS = 50
_HAZE = 4.0  # times the spread of the line that it surrounds
_NEAR, _CLEAR = 3.5, 5.0  # standard deviations
_MOST_IN_SPOT = 0.2
_SPOT, _SHORT = 0.35, 0.08  # of the usual width in x


def find_strays(parts: Components, n: int) -> tuple[Mask, Mask]:
    """Those components, in a table of n rows; and those of them that lie together."""
    sample, share, sigma = parts.sample, parts.share, parts.sigma
    p, rows = len(sample.columns), parts.posterior @ sample.repeats
    largest = np.arange(len(share)) == np.argmax(share)
    small = (share < SMALL + 1.5 / n) & ~largest

    spot = spots(parts).any(axis=1) & (small if p == 1 else share < MINORITY)
    # A thin haze around a line is what scattered outliers look like.
    around = (sigma[:, None] > _HAZE * sigma) & (share[:, None] < share) & (parts.valley > 0.5)
    haze = around.any(axis=1) & (share < MINORITY)
    few = (rows < p + np.where(share < MINORITY, 3.5, 1.5)) & ~largest

    # The smaller a group, the tighter it must be to be told from outliers that fell in a band.
    large = ~(small | spot | haze | few)
    modest = small | ((share < _MODEST) & ~largest)
    large &= ~modest
    width, mass = _bands(parts, large)
    width /= usual_spread(parts, large)
    mass = np.where(mass > SMALL + 0.03, mass, share)
    allowed = mass / _EVEN * np.maximum(mass / SMALL, 1) ** 1.5
    many = (rows * n / sample.repeats.sum() >= _MANY_ROWS) & (rows >= _MANY_ROWS / 3)
    allowed = np.maximum(allowed, 1.25 * many)
    exact = parts.mixture.variances < np.median(sample.rounding)
    stray = spot | haze | few | (modest & (width > allowed) & ~exact)
    alone = np.all((parts.valley < NO_VALLEY) | stray, axis=1)
    return stray, spot | (stray & alone & (width < 1.5))


def usual_spread(parts: Components, among: Mask) -> Floats:
    """For each component, the widest spread `among` some. Dearer prices may vary more."""
    sigma = parts.sigma[among]
    if not parts.priced:
        return np.full(len(among), sigma.max())
    price = np.abs(parts.mixture.lines[:, 0])
    dearest = max(price[among].max(), 3 * sigma.max())
    return sigma.max() * np.maximum(0.8 * price / dearest, 1)


def _bands(parts: Components, large: Mask) -> tuple[Floats, Floats]:
    """Each spread and share, with the loose rows beside it: a fit to a band takes its middle."""
    residual = parts.sample.response - parts.fitted
    reach = np.minimum(8 * parts.sigma, 4 * np.maximum(parts.sigma, parts.sigma[large].max()))
    loose = 1 - parts.posterior[large].sum(axis=0)
    weight = loose * (np.abs(residual) < reach[:, None]) + 1e-100
    variance = np.sum(weight * np.minimum(residual**2, reach[:, None] ** 2), axis=1)
    return np.maximum(parts.sigma, np.sqrt(variance / weight.sum(axis=1))), weight.mean(axis=1)


def spots(parts: Components) -> Mask:
    """The rows (components, n) of components that rest on one spot, which fixes no line.

    Only rows that no sizeable component could hold count, since a line through a spot picks up
    others wherever it crosses a group. They must be well clear of those, and narrow in x.
    """
    size, n = np.abs(parts.z), parts.z.shape[1]
    found = np.zeros(size.shape, dtype=bool)
    for j in np.argsort(parts.share)[:-1]:
        others = (parts.share >= min(parts.share[j], SMALL)) & (np.arange(len(size)) != j)
        distance = size[others].min(axis=0)
        own = (size[j] < _NEAR) & (distance > _NEAR)
        if not max(3, np.sum(parts.posterior[j] > 0.9) / 2) <= own.sum() <= _MOST_IN_SPOT * n:
            continue
        # The tip of a line that fans out of another begins right beside that one.
        lower, middle = np.quantile(distance[own], [0.25, 0.5])
        if lower < _CLEAR or (parts.share[j] > _MODEST and middle < _CLEAR + 2):
            continue
        # A price, or rows strung out along their line, fix that line: the spot must be tiny.
        strung = parts.priced or parts.fitted[j, own].std() > 2.5 * parts.sigma[j]
        found[j] = own & _narrow(parts.sample.x, own, _SHORT if strung else _SPOT)
    return found


def _narrow(x: Floats, rows: Mask, width: float) -> bool:
    """Whether these rows are close together in every x, both in its units and in its ranks."""
    (first, last), (low, high) = _middle(np.sort(x, axis=0)), _middle(np.sort(x[rows], axis=0))
    usual = np.maximum(last - first, np.maximum(low - last, first - high) / 2)
    between = np.mean((x > low) & (x < high), axis=0)
    return bool(np.all((high - low <= width * usual) & (between < _SPOT * 0.6)))


def _middle(ordered: Floats) -> tuple[Floats, Floats]:
    """The ends of the shortest stretch that holds 60% of each sorted column."""
    inside, every = int(0.6 * len(ordered)), np.arange(ordered.shape[1])
    start = np.argmin(ordered[inside:] - ordered[: len(ordered) - inside], axis=0)
    return ordered[start, every], ordered[start + inside, every]
