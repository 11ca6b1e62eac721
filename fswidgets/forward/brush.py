"""The group that a person means by drawing a box on the trajectories."""

from typing import NamedTuple

import numpy as np

from fswidgets.base.arrays import Floats, Ints, Mask
from fswidgets.forward.bundle import Bundle
from fswidgets.forward.outlier_test import outlier_test
from fswidgets.forward.peaks import Peak, summits, top

_CONVERGED = 0.9  # of all searches
_CLEARLY_OUT = 1.35  # about the height of the 99.9% envelope


class Box(NamedTuple):
    m_from: float
    m_to: float
    low: float
    high: float


class Brushed(NamedTuple):
    searches: Ints  # those that pass through the box
    start: int
    m: int


def brush(bundle: Bundle, peaks: list[Peak], box: Box) -> Brushed | None:
    """In this order: the first peak in the box; its highest point, if that is outside the
    envelopes; the end of the group in which most of its searches are still growing.
    """
    columns, reach = _crossings(bundle.m, bundle.values, box)
    passing = np.count_nonzero(~np.isnan(reach), axis=1) > 0
    for peak in peaks:
        if box.m_from <= peak.m <= box.m_to and box.low <= peak.value <= box.high:
            passing[peak.start] = True
            return Brushed(np.flatnonzero(passing), peak.start, peak.m)
    if not len(searches := np.flatnonzero(passing)):
        return None
    heights = bundle.guide.heights if bundle.engine.testable else np.asarray
    boxed = np.full(bundle.values.shape, np.nan)
    boxed[:, columns] = reach
    boxed = np.nan_to_num(heights(boxed), nan=-np.inf)
    start = _commonest(bundle, np.flatnonzero(boxed.max(axis=1) == boxed.max()), columns)
    # The box may cut the top off a peak, so the search's own values say where that is.
    own = bundle.evidence[start] if bundle.engine.testable else bundle.values[start]
    t = int(np.argmax(np.where(columns & ~np.isnan(own), heights(own), -np.inf)))
    t = t if columns[t] else int(np.argmax(boxed[start]))
    if not bundle.engine.testable:
        return Brushed(searches, start, int(bundle.m[t]))
    converged = np.mean(bundle.values[:, t] == bundle.values[start, t]) >= _CONVERGED
    if not heights(own)[t] > (_CLEARLY_OUT if converged else 1.0):
        start = _commonest(bundle, searches, columns)
    elif not (converged and np.any(own[t + 1 : t + 2] > own[t])):  # else the box holds a flank
        return Brushed(searches, start, top(bundle, start, t)[0])
    return Brushed(searches, start, _end_of_group(bundle, start, int(np.argmax(columns))))


def _crossings(m: Ints, values: Floats, box: Box) -> tuple[Mask, Floats]:
    """The steps at the box, and how high each search gets in it on its way to or from each."""
    middle = (m[:-1] + m[1:]) / 2
    left, right = np.r_[m[0], middle], np.r_[middle, m[-1]]
    columns = (right >= box.m_from) & (left <= box.m_to)
    here = np.flatnonzero(columns)
    points = [np.where((box.m_from <= m) & (m <= box.m_to), values, np.nan)[:, here]]
    for edge in (left[here], right[here]):
        place = np.interp(np.clip(edge, box.m_from, box.m_to), m, np.arange(len(m)))
        before, after = (values[:, to(place).astype(int)] for to in (np.floor, np.ceil))
        points.append(before + (after - before) * (place % 1))
    lowest, highest = np.fmin.reduce(points), np.fmax.reduce(points)
    crossing = (lowest <= box.high) & (highest >= box.low)
    return columns, np.where(crossing, np.minimum(highest, box.high), np.nan)


def _commonest(bundle: Bundle, searches: Ints, columns: Mask) -> int:
    """The first of these searches on the path that most of them share by the end of the box."""
    last = bundle.values[searches, np.flatnonzero(columns)[-1]]
    _, first, counts = np.unique(last, return_index=True, return_counts=True, equal_nan=False)
    return int(searches[first[np.argmax(counts)]])


def _end_of_group(bundle: Bundle, search: int, t: int) -> int:
    size = outlier_test(bundle.path(search), int(bundle.m[t])).homogeneous
    ahead = t + np.flatnonzero(summits(bundle)[search, t:])
    return min(size, top(bundle, search, ahead[0])[0]) if len(ahead) else size
