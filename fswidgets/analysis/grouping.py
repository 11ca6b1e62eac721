"""From a mixture's components to groups.

The BIC counts the bell curves that it takes to describe the rows, which is not the number of
groups: skewed noise takes two, and a cluster of outliers one more.
"""

from typing import NamedTuple

import numpy as np

from fswidgets.analysis.mixture import Mixture
from fswidgets.analysis.sample import Sample
from fswidgets.base.arrays import Floats, Ints, Mask

NO_VALLEY = 0.9  # of the lower peak
_SMALL = 0.08  # a share of the rows that outliers may well have
_MINORITY = 0.25
_DIFFUSE = 4.0  # times the spread of the line that it surrounds
_SPOT = 0.35  # of the usual width in x
_MANY_ROWS = 50
_WITHIN, _WITHIN_SHARE = 2.5, 0.125  # standard deviations; a share of the rows
_BETWEEN = np.linspace(0, 1, 41)


class Grouping(NamedTuple):
    """A mixture, and what each of its components is."""

    mixture: Mixture
    owner: Ints  # each component's group, from 1; 0 if it describes outliers
    clustered: Mask  # which components are outliers that lie together
    posterior: Floats  # (components, n) in the sample
    sigma: Floats  # each component's spread, rounding included
    apart: Floats  # (components, components): the distance between two lines
    valley: Floats  # likewise: the lowest density between them, over the lower peak

    @property
    def k(self) -> int:
        return int(self.owner.max())


def group(mixture: Mixture, sample: Sample, n: int, *, merge: bool = True) -> Grouping:
    """Read a mixture of a sample from n rows. Without `merge`, every component is a group."""
    posterior = mixture.posterior(sample)
    precision = 1 / (mixture.variances[:, None] + sample.rounding)
    sigma = np.sqrt(posterior.sum(axis=1) / (posterior * precision).sum(axis=1).clip(1e-300))
    sigma = sigma.clip(1e-12)
    # What the likelihood of each row owes to each component: most where no other explains it.
    owed = -np.log(1 - posterior.clip(max=0.99))
    apart = _distances(mixture, sample, posterior)
    valley = _valleys(apart, sigma, mixture.proportions)
    owner, clustered = np.arange(1, len(sigma) + 1), np.zeros(len(sigma), dtype=bool)
    if merge and len(sigma) > 1:
        stray, clustered = _strays(sample, n, posterior, owed, sigma, valley)
        owner = _merged(valley, mixture.proportions / sigma, stray)
        owner = _absorbed(owner, mixture.proportions, sigma, apart)
    return Grouping(mixture, owner, clustered, posterior, sigma, apart, valley)


def quantiles(values: Floats, weights: Floats, levels: list[float]) -> Floats:
    """Weighted quantiles along the last axis, one array a level."""
    order = np.argsort(values, axis=-1)
    values, weights = np.broadcast_arrays(values, weights)
    order = np.broadcast_to(order, values.shape)
    cumulative = np.cumsum(np.take_along_axis(weights, order, -1), axis=-1)
    places = [np.argmax(cumulative >= level * cumulative[..., -1:], axis=-1) for level in levels]
    chosen = np.take_along_axis(order, np.stack(places, axis=-1), -1)
    return np.moveaxis(np.take_along_axis(values, chosen, -1), -1, 0)


def _distances(mixture: Mixture, sample: Sample, posterior: Floats) -> Floats:
    """How far two lines are apart where they have parted: lines that fan out meet somewhere.

    It is measured at the rows of the smaller, whose line is the less fit to be extrapolated.
    """
    fitted = mixture.lines @ sample.columns
    own = quantiles(np.abs(fitted[:, None] - fitted), posterior[:, None], [0.8])[0]
    return np.where(mixture.proportions[:, None] < mixture.proportions, own, own.T)


def _valleys(apart: Floats, sigma: Floats, proportions: Floats) -> Floats:
    """The depth of the valley between each two components: 0 if empty, 1 if there is none."""
    z = apart[..., None] * _BETWEEN / sigma[:, None, None]
    own = (proportions / sigma)[:, None, None] * np.exp(-(z.clip(max=30) ** 2) / 2)
    density = own + own.transpose(1, 0, 2)[..., ::-1]
    before = np.maximum.accumulate(density, axis=-1)
    after = np.maximum.accumulate(density[..., ::-1], axis=-1)[..., ::-1]
    return np.min(density / np.minimum(before, after), axis=-1)


def _strays(
    sample: Sample, n: int, posterior: Floats, owed: Floats, sigma: Floats, valley: Floats
) -> tuple[Mask, Mask]:
    """Which components describe outliers, and which of those lie together."""
    p, weight = len(sample.columns), posterior @ sample.weight
    share, rows = weight / len(sample.weight), posterior @ sample.count * n / sample.count.sum()
    largest = np.arange(len(share)) == np.argmax(share)
    small = (share < _SMALL + 1.5 / n) & ~largest

    # Rows in one spot fix a price, but no line.
    spot = _in_one_spot(sample, owed) & ~largest
    spot &= small if p == 1 else share < _MINORITY * 0.8
    # A thin haze around a line is what scattered outliers look like.
    surrounds = (sigma[:, None] > _DIFFUSE * sigma) & (share[:, None] < share) & (valley > 0.5)
    haze = surrounds.any(axis=1) & (share < _MINORITY) & ~largest

    # The smaller a group, the tighter it must be to be told from outliers that fell in a band.
    usual = sigma[largest | ~(small | spot | haze)].max()
    allowed = np.maximum(share / 0.055, np.where(rows >= _MANY_ROWS, 1.25, 0))
    exact = sigma**2 < 2 * np.median(sample.rounding)
    loose = small & (sigma > allowed * usual) & ~exact
    stray = spot | haze | loose | ((rows < max(p + 2.5, 4.5)) & ~largest)
    clear = np.all((valley < NO_VALLEY) | stray, axis=1)
    return stray, stray & clear & (spot | (sigma < 2 * usual))


def _in_one_spot(sample: Sample, posterior: Floats) -> Mask:
    """Which components are narrow in every x, both in its units and in its ranks."""
    weights = np.vstack([posterior, np.ones(posterior.shape[1])])
    narrow = np.ones(len(posterior), dtype=bool)
    for x in sample.x.T:
        low, high = quantiles(x, weights, [0.2, 0.8])
        between = np.sum((x > low[:, None]) & (x < high[:, None]), axis=1)
        narrow &= (high - low)[:-1] < _SPOT * (high - low)[-1]
        narrow &= between[:-1] <= _SPOT * between[-1]
        if not narrow.any():
            break
    return narrow


def _merged(valley: Floats, height: Floats, stray: Mask) -> Ints:
    """Each component joins a higher one from which no valley parts it.

    It joins one at most, so that a wide component cannot bridge two groups.
    """
    owner = np.zeros(len(height), dtype=np.int64)
    for j in np.argsort(-height):
        if not stray[j]:
            level = np.where(owner > 0, valley[j], 0.0)
            owner[j] = owner[np.argmax(level)] if level.max() >= NO_VALLEY else owner.max() + 1
    return owner


def _absorbed(owner: Ints, proportions: Floats, sigma: Floats, apart: Floats) -> Ints:
    """A small group within the ordinary scatter of another is part of it, however tight it is.

    Such are the list prices of single traders inside one range of prices.
    """
    for j in np.argsort(proportions):
        share = np.bincount(owner, proportions)[owner]
        major = (owner > 0) & (share >= min(_WITHIN_SHARE, share[owner > 0].max()))
        if not owner[j] or major[j]:
            continue
        scatter = np.where(major, sigma, sigma[major].max())
        distance = np.where((owner > 0) & (owner != owner[j]), apart[j] / scatter, np.inf)
        if distance.min() < _WITHIN:
            owner = np.where(owner == owner[j], owner[distance.argmin()], owner)
    return np.unique(np.r_[0, owner], return_inverse=True)[1][1:]
