"""The course of one search, and the sizes of subset that it visits."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fswidgets.base import checks
from fswidgets.base.arrays import Floats, Ints, Mask
from fswidgets.base.work import progress
from fswidgets.forward.engine import Engine
from fswidgets.kernels.search.advance import RECORDS

_ROW_BY_ROW = 5000  # one search takes single steps up to this many rows
_STRIDES = 400
FEWEST_STRIDES = 60
_RAMP = 20  # near either end, a step is at most this many strides' share of the way to it


def schedule(first: int, n: int, step: int | None, strides: int | None = None) -> Ints:
    """The sizes from `first` to n.

    Without a `step`, the middle of the search takes about `strides` steps. They shrink to single
    rows at both ends, where one row matters most.
    """
    if step is not None:
        step = checks.whole("step", step, 1)
        middle = np.arange(first + 1, n, min(step, n))
        return np.unique(np.r_[first, middle, max(first, n - 1), n])
    strides = strides or (n if n <= _ROW_BY_ROW else _STRIDES)
    if strides >= n:
        return np.arange(first, n + 1)
    sizes = [first]
    while (m := sizes[-1]) < n:
        sizes.append(m + max(1, min(n, _RAMP * m, _RAMP * (n - m)) // strides))
    return np.array(sizes)


@dataclass(frozen=True, eq=False)
class Path:
    """Keeps a fit for each step and no subsets: each fit chooses the next subset again at need."""

    engine: Engine
    start: Ints
    steps: Ints  # from len(start) to n
    fits: Floats
    records: Floats  # (RECORDS, steps)

    @classmethod
    def follow(cls, engine: Engine, start: Ints, steps: Ints) -> "Path":
        latest, size, done = engine.blank(1), engine.steps_a_call, []
        with progress("Forward search", len(steps)) as advance:
            for t in range(0, len(steps), size):
                block = steps[t : t + size]
                done.append(engine.run(block, latest, None if t else start[None], keep=True))
                advance(len(block))
        records, fits = zip(*done, strict=True)
        return cls(engine, start, steps, np.hstack(fits)[0], np.dstack(records)[0])

    def watched(self, first: int) -> Ints:
        """The steps from `first` to n − 1, and more where a peak could hide between two."""
        n, first = self.engine.n, max(first, len(self.start))
        finer = schedule(first, n, None, FEWEST_STRIDES)
        gaps = np.searchsorted(self.steps, finer)
        m = np.union1d(self.steps, np.r_[first, finer[np.bincount(gaps)[gaps] > 2]])
        return m[(first <= m) & (m < n)]

    def chooser(self, m: Any) -> Floats:
        """The fit that chooses S(m): that of the last step before m."""
        return self.fits[np.maximum(np.searchsorted(self.steps, m) - 1, 0)]

    def subset(self, m: int) -> Mask:
        """S(m), also for an m between two steps."""
        if m > len(self.start):
            return self.engine.closest(self.chooser(m), m)
        inside = np.zeros(self.engine.n, bool)
        inside[self.start] = True
        return inside

    def at(self, sizes: Any) -> tuple[Floats, Floats]:
        """The records (RECORDS, sizes) and the fits of S(m), also between steps."""
        sizes = np.asarray(sizes, dtype=np.int64)
        places = np.searchsorted(self.steps, sizes)
        records, fits = np.empty((RECORDS, len(sizes))), self.fits[places]
        records[:] = self.records[:, places]
        for i in np.flatnonzero(self.steps[places] != sizes):
            fits[i] = self.chooser(sizes[i])
            records[:, i] = self.engine.run([sizes[i]], fits[i : i + 1])[0][0, :, 0]
        return records, fits


def between(sizes: Ints, places: list[int]) -> Ints:
    """A few new sizes in the gaps on either side of these places. None if the gaps are closed."""
    gaps = {gap for place in places for gap in (place - 1, place) if 0 <= gap < len(sizes) - 1}
    cuts = [np.linspace(sizes[gap], sizes[gap + 1], 5).astype(np.int64) for gap in gaps]
    return np.setdiff1d(np.array(cuts, dtype=np.int64), sizes)
