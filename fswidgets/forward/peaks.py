"""The peaks of many trajectories: each is the end of a group (Torti et al. 2021, §3.3)."""

from typing import NamedTuple

import numpy as np

from fswidgets.base.arrays import Mask
from fswidgets.forward.bundle import Bundle
from fswidgets.forward.guide import Guide
from fswidgets.forward.path import Path, between
from fswidgets.kernels.search.advance import EVIDENCE, SPREAD, VALUE
from fswidgets.kernels.search.summits import mark_summits

_ALIKE = 0.7  # the share of their rows that two subsets of one group have in common
_RARE = 0.025  # of the searches
_MOST = 200  # summits that are compared


class Peak(NamedTuple):
    m: int
    value: float
    start: int
    searches: Mask  # those that reach this peak, or one like it


class _Summit(NamedTuple):
    start: int
    t: int
    subset: Mask
    searches: Mask

    def is_like(self, other: "_Summit") -> bool:
        return self._shared(other) > _ALIKE * int(np.count_nonzero(self.subset | other.subset))

    def is_rival_of(self, other: "_Summit") -> bool:
        """Whether both are seldom reached and claim the same rows, so that neither is a group."""
        rare = max(self.searches.mean(), other.searches.mean()) <= _RARE
        return rare and 2 * self._shared(other) > int(np.count_nonzero(self.subset))

    def _shared(self, other: "_Summit") -> int:
        """The rows in both, unless one leads on to the other."""
        apart = not np.any(self.searches & other.searches)
        return int(np.count_nonzero(self.subset & other.subset)) if apart else 0


def summits(bundle: Bundle) -> Mask:
    """Where each search peaks, shaped as `bundle.evidence`."""
    marked = np.zeros(bundle.evidence.shape, bool)
    if bundle.engine.testable:
        mark_summits(bundle.guide.heights(bundle.evidence), bundle.guide.bar, marked)
    return marked


def find_peaks(bundle: Bundle) -> list[Peak]:
    """The peaks in the order of m. Searches that end on nearly the same rows share one."""
    places: dict[tuple[int, float], list[int]] = {}
    for search, t in np.argwhere(summits(bundle)):
        places.setdefault((t, bundle.evidence[search, t]), []).append(search)
    ranked = sorted(places.items(), key=lambda item: (-len(item[1]), -item[0][1]))
    found: list[_Summit] = []
    for (t, _), starts in ranked[:_MOST]:
        subset = bundle.around(starts[0], t).subset(bundle.m[t])
        summit = _Summit(starts[0], t, subset, np.isin(np.arange(len(bundle.starts)), starts))
        if twin := next((other for other in found if summit.is_like(other)), None):
            twin.searches[starts] = True
        else:
            found.append(summit)
    peaks = [
        Peak(*top(bundle, summit.start, summit.t), int(summit.start), summit.searches)
        for summit in found
        if sum(summit.is_rival_of(other) for other in found) < 2
    ]
    return sorted(peaks, key=lambda peak: (peak.m, peak.start))


def top(bundle: Bundle, search: int, t: int) -> tuple[int, float]:
    """The m, to the row, and the value of the summit at column t of a search.

    An exact fit has no value, so the next defined one stands for it.
    """
    m, value = int(bundle.m[t]), bundle.values[search, t]
    if np.any(np.diff(bundle.m[max(t - 1, 0) : t + 2]) > 1):
        m, value = _climb(bundle.around(search, t), bundle.m[max(t - 1, 0) : t + 2])
    later = np.r_[value, bundle.values[search, t + 1 :], bundle.guide.upper[t]]
    return m, float(later[np.isfinite(later)][0])


def _climb(path: Path, sizes: np.ndarray) -> tuple[int, float]:
    while True:
        records, _ = path.at(sizes)
        heights = Guide(path.engine.law, path.engine.n, sizes).heights(records[EVIDENCE])
        exact = np.flatnonzero(records[SPREAD] == 0)  # such a peak is one step wide
        best = int(exact[-1] if len(exact) else np.argmax(np.nan_to_num(heights, nan=-np.inf)))
        if not len(extra := between(sizes, [best])):
            return int(sizes[best]), records[VALUE, best]
        sizes = np.union1d(sizes[max(best - 1, 0) : best + 2], extra)
