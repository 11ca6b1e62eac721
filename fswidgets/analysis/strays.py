"""Which components of a mixture describe outliers, and not a group."""

import numpy as np

from fswidgets.analysis.components import NO_VALLEY, Components
from fswidgets.base.arrays import Floats, Mask

_SMALL = 0.08  # a share of the rows that outliers may well have
_MINORITY = 0.25
_EVEN = 0.055  # the share at which a group may be as loose as the large ones
_MANY_ROWS = 50
_HAZE = 4.0  # times the spread of the line that it surrounds
_MOST_IN_SPOT = 0.2
_SPOT = 0.35  # of the usual width in x


def find_strays(parts: Components, n: int) -> tuple[Mask, Mask]:
    """Those components, in a table of n rows; and those of them that lie together."""
    sample, share, sigma = parts.sample, parts.share, parts.sigma
    p, rows = len(sample.columns), parts.posterior @ sample.count * n / sample.count.sum()
    largest = np.arange(len(share)) == np.argmax(share)
    small = (share < _SMALL + 1.5 / n) & ~largest

    spot = spots(parts).any(axis=1) & (small if p == 1 else share < _MINORITY)
    # A thin haze around a line is what scattered outliers look like.
    around = (sigma[:, None] > _HAZE * sigma) & (share[:, None] < share) & (parts.valley > 0.5)
    haze = around.any(axis=1) & (share < _MINORITY)
    few = (rows < p + np.where(share < _MINORITY, 3.5, 1.5)) & ~largest

    # The smaller a group, the tighter it must be to be told from outliers that fell in a band.
    large = ~(small | spot | haze | few)
    usual = sigma[large].max()
    width = _band_widths(parts, large, usual)
    allowed = np.maximum(share / _EVEN, np.where(rows >= _MANY_ROWS, 1.25, 0))
    exact = parts.mixture.variances < np.median(sample.rounding)
    stray = spot | haze | few | (small & (width > allowed * usual) & ~exact)
    alone = np.all((parts.valley < NO_VALLEY) | stray, axis=1)
    return stray, spot | (stray & alone & (width < 1.5 * usual))


def _band_widths(parts: Components, large: Mask, usual: float) -> Floats:
    """Each spread, with the loose rows beside it: a fit to a band of outliers takes its middle."""
    residual = parts.sample.response - parts.fitted
    reach = np.minimum(8 * parts.sigma, 4 * np.maximum(parts.sigma, usual))
    loose = 1 - parts.posterior[large].sum(axis=0)
    weight = loose * (np.abs(residual) < reach[:, None]) + 1e-100
    variance = np.sum(weight * np.minimum(residual**2, reach[:, None] ** 2), axis=1)
    return np.maximum(parts.sigma, np.sqrt(variance / weight.sum(axis=1)))


def spots(parts: Components) -> Mask:
    """The rows (components, n) of components that rest on one spot, which fixes no line.

    Only rows that no larger component could hold count, since a line through a spot picks up
    others wherever it crosses a group. They must be narrow in every x, in its units and its ranks.
    """
    near = np.abs(parts.z) < 3.5
    own = near & ((parts.share > parts.share[:, None]) @ near == 0)
    sizes = own.sum(axis=1)
    own &= ((sizes >= 3) & (sizes <= _MOST_IN_SPOT * near.shape[1]))[:, None]
    if own.any():
        ordered = np.sort(parts.sample.x, axis=0)
        first, last = _middle(ordered)
        for rows in own:
            if rows.any():
                low, high = _middle(np.sort(parts.sample.x[rows], axis=0))
                remote = np.maximum(low - last, first - high) / 2
                between = np.mean((ordered > low) & (ordered < high), axis=0)
                narrow = high - low <= _SPOT * np.maximum(last - first, remote)
                rows &= np.all(narrow & (between < _SPOT * 0.6))
    return own


def _middle(ordered: Floats) -> tuple[Floats, Floats]:
    """The ends of the shortest stretch that holds 60% of each sorted column."""
    inside, every = int(0.6 * len(ordered)), np.arange(ordered.shape[1])
    start = np.argmin(ordered[inside:] - ordered[: len(ordered) - inside], axis=0)
    return ordered[start, every], ordered[start + inside, every]
