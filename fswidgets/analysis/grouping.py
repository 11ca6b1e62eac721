"""From a mixture's components to groups.

The BIC counts the bell curves that it takes to describe the rows, which is not the number of
groups: skewed noise takes two or more, and a cluster of outliers another.
"""

from itertools import pairwise

import numpy as np

from fswidgets.analysis.components import NO_VALLEY, Components
from fswidgets.analysis.gaps import blurred_pairs, chains, one_hump
from fswidgets.analysis.strays import SMALL, find_strays
from fswidgets.base.arrays import Floats, Ints, Mask

_MAJOR = 0.125  # a share of the rows
_NO_GAP = 3.0  # added to the BIC of groups that the rows show no gap between
_TINY = 10.0  # and for each component so small that outliers could have lined up by chance
_CLOSE_PRICES = 0.08  # of the price
_WITHIN = 2.5  # standard deviations


class Grouping:
    """What each component of a mixture is, in a table of n rows.

    Attributes:
        parts: The components.
        bic: That of the best mixture with this number of groups.
        owner: Each component's group, from 1; 0 if it describes outliers.
        clustered: Which components are outliers that lie together.
    """

    def __init__(self, parts: Components, n: int, *, merge: bool = True) -> None:
        self.parts, self.bic = parts, parts.mixture.bic
        self.owner: Ints = np.arange(1, len(parts.sigma) + 1)
        self.clustered: Mask = np.zeros(len(parts.sigma), dtype=bool)
        if merge and len(parts.sigma) > 1:
            stray, self.clustered = find_strays(parts, n)
            self.owner = _renumbered(_absorb(parts, _same_price(parts, _climb(parts, stray))))
            for chain in chains(blurred_pairs(parts, self.owner)):
                members = np.isin(self.owner, chain)
                if one_hump(parts, members):
                    self.owner[members] = chain[0]
                else:
                    self.bic += _NO_GAP
            self.owner = _renumbered(self.owner)
            self.bic += _TINY * int(np.sum(parts.share < SMALL))

    @property
    def k(self) -> int:
        return int(self.owner.max())

    @property
    def belongs(self) -> Floats:
        """1 where a group (rows) owns a component (columns)."""
        return 1.0 * (self.owner == np.arange(1, self.k + 1)[:, None])


def _renumbered(owner: Ints) -> Ints:
    return np.cumsum(np.bincount(owner).clip(max=1) * np.arange(owner.max() + 1).clip(max=1))[owner]


def _climb(parts: Components, stray: Mask) -> Ints:
    """Each component joins a higher one from which no valley parts it.

    It joins one at most, so that a wide component cannot bridge two groups.
    """
    owner = np.zeros(len(stray), dtype=np.int64)
    for j in np.argsort(-parts.share / parts.sigma):
        if not stray[j]:
            level = np.where(owner > 0, parts.valley[j], 0.0)
            owner[j] = owner[np.argmax(level)] if level.max() >= NO_VALLEY else owner.max() + 1
    return owner


def _same_price(parts: Components, owner: Ints) -> Ints:
    """Two sharp prices are one if they are close, and closer than prices within another group."""
    price = parts.mixture.lines[:, 0]
    major = (owner > 0) & (parts.share >= _MAJOR) & (price > 3 * parts.sigma)
    if not parts.priced or not major.any():
        return owner
    usual = min(np.max(parts.sigma[major] / price[major]), _CLOSE_PRICES)
    order = [j for j in np.argsort(price) if owner[j]]
    for low, high in pairwise(order):
        if price[high] - price[low] < usual * price[low]:
            owner = np.where(owner == owner[high], owner[low], owner)
    return owner


def _absorb(parts: Components, owner: Ints) -> Ints:
    """A small group within the ordinary scatter of another is part of it, however tight it is.

    Such are the list prices of single traders inside one range of prices.
    """
    for j in np.argsort(parts.share):
        share = np.bincount(owner, parts.share)[owner]
        major = (owner > 0) & (share >= min(_MAJOR, share[owner > 0].max()))
        if not owner[j] or major[j]:
            continue
        scatter = np.where(major, parts.sigma, parts.sigma[major].max())
        distance = np.where((owner > 0) & (owner != owner[j]), parts.apart[j] / scatter, np.inf)
        if distance.min() < _WITHIN:
            owner = np.where(owner == owner[j], owner[distance.argmin()], owner)
    return owner
