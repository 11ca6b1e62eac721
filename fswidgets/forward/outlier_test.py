"""The test for outliers along one search (Riani et al. 2008, §3.2 and §4.2)."""

from typing import NamedTuple

import numpy as np

from fswidgets.base.arrays import Floats, Ints, Mask
from fswidgets.forward.engine import Path, between
from fswidgets.forward.order_statistics import NullDistribution
from fswidgets.kernels.search.advance import EVIDENCE


class Verdict(NamedTuple):
    signal: int | None  # m†
    homogeneous: int  # n* − 1, or n without a signal


def watched_from(null: NullDistribution, n: int) -> int:
    """The first step at which a signal counts."""
    if null.multivariate:
        return max(int(0.6 * n), null.p + 2)
    return null.p + 1 if n < 40 else min(3 * null.p + 1, (n + null.p + 1) // 2)


def outlier_test(path: Path, first: int | None = None) -> Verdict:
    """Test the steps from `first` on.

    Where the search took several rows at once, steps are added around the places that decide,
    until they are one row apart there.
    """
    null, n = path.engine.null, path.engine.n
    m = path.watched(first or watched_from(null, n))
    values = path.at(m)[0][EVIDENCE]
    chances = null.chance(values, m, n)
    while True:
        verdict, decisive = _judge(null, n, m, values, chances)
        if not len(extra := between(m, decisive)):
            return verdict
        found, places = path.at(extra)[0][EVIDENCE], np.searchsorted(m, extra)
        chances = np.insert(chances, places, null.chance(found, extra, n))
        m, values = np.insert(m, places, extra), np.insert(values, places, found)


def _judge(
    null: NullDistribution, n: int, m: Ints, values: Floats, chances: Floats
) -> tuple[Verdict, list[int]]:
    """The verdict on these steps, and the places at which finer steps could change it."""
    raised = np.flatnonzero(signals(null, n, m, values, chances))
    true = raised[null.chance(values[raised], m[raised], m[raised] + 1) <= 0.99]
    false = raised[raised < true[0]] if len(true) else raised
    runs = np.split(false, np.flatnonzero(np.diff(false) > 1) + 1)
    decisive = [run[np.argmax(values[run])] for run in runs if len(run)]
    if not len(true):
        return Verdict(None, n), decisive
    size = redraw(null, n, m[true[0] :], values[true[0] :]) - 1
    last = min(int(np.searchsorted(m, size)), len(m) - 1)
    return Verdict(int(m[true[0]]), size), [*decisive, true[0], last]


def signals(null: NullDistribution, n: int, m: Ints, values: Floats, chances: Floats) -> Mask:
    """The steps that signal. `chances` are one minus the levels of the envelopes they reach."""
    above_99, above_999, above_9999 = chances < 1e-2, chances < 1e-3, chances < 1e-4
    central = _before(above_9999) & above_9999 & _after(above_9999)
    final = _before(above_99) & _after(above_999) | _before(above_999) & _after(above_99)
    final = above_999 & (final | (m == n - 2)) | above_99 & (m == n - 1)
    raised = np.where(m < n - int(13 * np.sqrt(n / 200)), central, final)
    # In the final part too: a few outliers that mask each other stand out for one step only.
    raised |= (chances < 1e-5) | (values > null.quantile(0.99, n - 1, n))
    # Our own: before half of the rows are in, a signal must also be beyond luck.
    minority = np.flatnonzero(raised & (m < (n + null.p + 1) // 2))
    raised[minority] = values[minority] > null.beyond_luck(m[minority], n)
    return raised


def redraw(null: NullDistribution, n: int, m: Ints, values: Floats) -> int:
    """n*: the smallest sample whose envelopes these steps, from the signal on, pass.

    Envelopes fall as the sample grows, so bisection finds what trying each size would.
    """
    stop = n + 1
    for from_end in (1, 2, 3):
        early = m + from_end < stop
        sizes = m[early] + from_end
        stop = sizes[null.chance(values[early], m[early], sizes) < 1e-2].min(initial=stop)
    passed = m[0]
    while stop - passed > 1:
        size = (passed + stop) // 2
        early = m < size
        if np.any(null.chance(values[early], m[early], size) < 1e-3):
            stop = size
        else:
            passed = size
    return int(stop)


def _before(flags: Mask) -> Mask:
    return np.r_[False, flags][:-1]


def _after(flags: Mask) -> Mask:
    return np.r_[flags, False][1:]
