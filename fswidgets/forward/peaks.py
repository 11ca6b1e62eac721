"""Our own: many searches side by side, their peaks, and the group that a brush means.

Torti et al. (2021, §3.3) read each peak, by eye, as the end of a group. The rules here do that
reading. Searches that meet never part, so only one of them goes on.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from fswidgets.base.arrays import Floats, Ints, Mask
from fswidgets.base.errors import InputError
from fswidgets.base.work import progress, spread
from fswidgets.forward.engine import FEWEST_STRIDES, Engine, Path, between, schedule
from fswidgets.forward.order_statistics import StepEnvelopes, envelopes_for
from fswidgets.forward.outlier_test import outlier_test
from fswidgets.forward.scouting import ALIKE, stand_ins, worth_scouting
from fswidgets.kernels.search.advance import EVIDENCE, SPREAD, VALUE
from fswidgets.kernels.search.summits import mark_summits

_ROW_BY_ROW = 2000  # many searches take single steps up to this many rows
_MOST_VALUES = 100_000_000
_STAGES = 100
_SCOUTING = 0.25  # of the time that the searches after it take


class Stage(NamedTuple):
    """All that is needed to go on from step t."""

    t: int
    leader: Ints  # for each search, its place in `latest`
    latest: Floats


@dataclass(frozen=True, eq=False)
class ManySearches:
    """Searches from the rows `starts`, through the subset sizes `steps`."""

    engine: Engine
    starts: Ints
    steps: Ints
    m: Ints  # the steps that have a value
    values: Floats  # (searches, m)
    evidence: Floats  # likewise
    own: Ints  # the m up to which each search ran before it joined an earlier one
    stages: list[Stage]
    ends: dict[tuple[int, int], int] = field(default_factory=dict)  # a drag asks again and again

    @classmethod
    def follow(
        cls, engine: Engine, starts: Ints, step: int | None, *, scout: bool = False
    ) -> "ManySearches":
        """With `scout`, a large table has only some of the starts followed on all rows."""
        n, count = engine.n, len(starts)
        steps = schedule(engine.p, n, step, max(FEWEST_STRIDES, _ROW_BY_ROW**2 // n))
        if count * len(steps) > _MOST_VALUES:
            raise InputError(
                f"{count:,} searches of {len(steps):,} steps are too many values to hold. "
                "Use fewer starts or a larger step."
            )
        values, evidence = np.empty((2, count, len(steps) - 1))
        scouting = _SCOUTING * len(steps) * (scout and worth_scouting(engine, count))
        with progress("Random starts", scouting + len(steps) - 1) as advance:
            if scouting:
                starts = starts[stand_ins(engine, starts, steps, lambda f: advance(f * scouting))]
            live, leader = _merge(starts)
            t, own, latest = 0, np.zeros(count, np.int64), engine.blank(len(live))
            stages = [Stage(0, leader, latest)]
            while len(block := steps[:-1][t : t + _block(engine, len(live))]):
                records, _ = engine.run(block, latest, None if t else starts[live])
                values[:, t : t + len(block)] = records[leader, VALUE]
                evidence[:, t : t + len(block)] = records[leader, EVIDENCE]
                t, own[live] = t + len(block), block[-1]
                kept, joined = _merge(latest)
                live, latest, leader = live[kept], latest[kept], joined[leader]
                if t >= stages[-1].t + len(steps) / _STAGES:
                    stages.append(Stage(t, leader, latest.copy()))
                advance(len(block))
        skip = int(not engine.multivariate)  # p rows leave no residual
        m, values, evidence = steps[skip:-1], values[:, skip:], evidence[:, skip:]
        if engine.testable:
            values = envelopes_for(engine.null, n, m).shown(values, evidence)
        return cls(engine, starts, steps, m, values, evidence, own, stages)

    @property
    def envelopes(self) -> StepEnvelopes:
        return envelopes_for(self.engine.null, self.engine.n, self.m)

    @cached_property
    def summits(self) -> Mask:
        """Where each search peaks, shaped as `evidence`."""
        marked = np.zeros(self.evidence.shape, bool)
        if self.engine.testable:
            mark_summits(self.envelopes.heights(self.evidence), self.envelopes.bar, marked)
        return marked

    @cached_property
    def peaks(self) -> list["Peak"]:
        return find_peaks(self)

    def distinct(self, limit: int) -> Ints:
        """The searches worth drawing: one for each peak, then those that stay apart longest."""
        longest = np.argsort(-self.own, kind="stable")
        peaked = np.array([peak.start for peak in self.peaks], np.int64)
        return np.sort(pd.unique(np.r_[peaked, longest])[:limit])

    def brush(self, m_from: float, m_to: float, low: float, high: float) -> "Brushed | None":
        """The searches through a box, and the start and m of the group that it points to."""
        return _brushed(self, BrushBox(*sorted((m_from, m_to)), *sorted((low, high))))

    def path(self, search: int) -> Path:
        """One search in full. Running it again is cheaper than keeping the fits of all."""
        return Path.follow(self.engine, self.starts[search], self.steps)

    def around(self, search: int, column: int) -> Path:
        """A piece of one search that covers m[column] and its two neighbours."""
        t = int(np.searchsorted(self.steps, self.m[column]))
        stage = next(stage for stage in reversed(self.stages) if stage.t <= max(t - 1, 0))
        start, steps = self.starts[search], self.steps[stage.t : t + 2]
        latest = stage.latest[[stage.leader[search]]] if stage.t else self.engine.blank(1)
        rows = None if stage.t else start[None]
        records, fits = self.engine.run(steps, latest, rows, keep=True)
        return Path(self.engine, start, steps, fits[0], records[0])


def _block(engine: Engine, live: int) -> int:
    """The steps between two looks for searches that have met: few, if they are costly."""
    return min(max(4, engine.steps_a_call // (12 * live)), max(8, engine.n // 32))


def _merge(fits: Floats | Ints) -> tuple[Ints, Ints]:
    """The first of each set of equal fits or starts, and for every one the number of its set."""
    sets: dict[bytes, int] = {}
    joined = np.array([sets.setdefault(fit.tobytes(), len(sets)) for fit in fits])
    return np.unique(joined, return_index=True)[1], joined


_RARE = 0.025  # of the searches
_MOST_SUMMITS = 200  # summits that are compared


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
        return self._shared(other) > ALIKE * int(np.count_nonzero(self.subset | other.subset))

    def is_rival_of(self, other: "_Summit") -> bool:
        """Whether both are seldom reached and claim the same rows, so that neither is a group."""
        rare = max(self.searches.mean(), other.searches.mean()) <= _RARE
        return rare and 2 * self._shared(other) > int(np.count_nonzero(self.subset))

    def _shared(self, other: "_Summit") -> int:
        """The rows in both, unless one leads on to the other."""
        apart = not np.any(self.searches & other.searches)
        return int(np.count_nonzero(self.subset & other.subset)) if apart else 0


def find_peaks(many: ManySearches) -> list[Peak]:
    """The peaks in the order of m. Searches that end on nearly the same rows share one."""
    places: dict[tuple[int, float], list[int]] = {}
    for search, t in np.argwhere(many.summits):
        places.setdefault((t, many.evidence[search, t]), []).append(search)
    ranked = sorted(places.items(), key=lambda item: (-len(item[1]), -item[0][1]))
    found: list[_Summit] = []

    def look(place: tuple[tuple[int, float], list[int]]) -> _Summit:
        (t, _), starts = place
        subset = many.around(starts[0], t).subset(many.m[t])
        return _Summit(starts[0], t, subset, np.isin(np.arange(len(many.starts)), starts))

    def climb(summit: _Summit) -> Peak:
        return Peak(*top(many, summit.start, summit.t), int(summit.start), summit.searches)

    each = spread if many.engine.n > _ROW_BY_ROW else map  # else too little work for threads
    for summit in each(look, ranked[:_MOST_SUMMITS]):
        if twin := next((other for other in found if summit.is_like(other)), None):
            twin.searches[summit.searches] = True
        else:
            found.append(summit)
    kept = [one for one in found if sum(one.is_rival_of(other) for other in found) < 2]
    return sorted(each(climb, kept), key=lambda peak: (peak.m, peak.start))


def top(many: ManySearches, search: int, t: int) -> tuple[int, float]:
    """The m, to the row, and the value of the summit at column t of a search.

    An exact fit has no value, so the next defined one stands for it.
    """
    m, value = int(many.m[t]), many.values[search, t]
    if np.any(np.diff(many.m[max(t - 1, 0) : t + 2]) > 1):
        m, value = _climb(many.around(search, t), many.m[max(t - 1, 0) : t + 2])
    later = np.r_[value, many.values[search, t + 1 :], many.envelopes.upper[t]]
    return m, float(later[np.isfinite(later)][0])


def _climb(path: Path, sizes: np.ndarray) -> tuple[int, float]:
    known: dict[int, Floats] = {}
    while True:
        new = [m for m in sizes if m not in known]
        known |= zip(new, path.at(new)[0].T, strict=True)
        records = np.transpose([known[m] for m in sizes])
        heights = StepEnvelopes(path.engine.null, path.engine.n, sizes).heights(records[EVIDENCE])
        exact = np.flatnonzero(records[SPREAD] == 0)  # such a peak is one step wide
        best = int(exact[-1] if len(exact) else np.argmax(np.nan_to_num(heights, nan=-np.inf)))
        if not len(extra := between(sizes, [best])):
            return int(sizes[best]), records[VALUE, best]
        sizes = np.union1d(sizes[max(best - 1, 0) : best + 2], extra)


_CONVERGED = 0.9  # of all searches
_CLEARLY_OUT = 1.35  # about the height of the 99.9% envelope


class BrushBox(NamedTuple):
    m_from: float
    m_to: float
    low: float
    high: float


class Brushed(NamedTuple):
    searches: Ints  # those that pass through the box
    start: int
    m: int


def _brushed(many: ManySearches, box: BrushBox) -> Brushed | None:
    """In this order: the first peak in the box; its highest point, if that is outside the
    envelopes; the end of the group in which most of its searches are still growing.
    """
    columns, reach = _crossings(many.m, many.values, box)
    passing = np.count_nonzero(~np.isnan(reach), axis=1) > 0
    for peak in many.peaks:
        if box.m_from <= peak.m <= box.m_to and box.low <= peak.value <= box.high:
            passing[peak.start] = True
            return Brushed(np.flatnonzero(passing), peak.start, peak.m)
    if not len(searches := np.flatnonzero(passing)):
        return None
    heights = many.envelopes.heights if many.engine.testable else np.asarray
    boxed = many.envelopes.heights(reach, columns) if many.engine.testable else reach
    boxed = np.nan_to_num(boxed, nan=-np.inf)
    start = _commonest(many, np.flatnonzero(boxed.max(axis=1) == boxed.max()), columns)
    # The box may cut the top off a peak, so the search's own values say where that is.
    own = many.evidence[start] if many.engine.testable else many.values[start]
    t = int(np.argmax(np.where(columns & ~np.isnan(own), heights(own), -np.inf)))
    t = t if columns[t] else int(np.flatnonzero(columns)[np.argmax(boxed[start])])
    if not many.engine.testable:
        return Brushed(searches, start, int(many.m[t]))
    converged = np.mean(many.values[:, t] == many.values[start, t]) >= _CONVERGED
    if not heights(own)[t] > (_CLEARLY_OUT if converged else 1.0):
        start = _commonest(many, searches, columns)
    elif not (converged and np.any(own[t + 1 : t + 2] > own[t])):  # else the box holds a flank
        return Brushed(searches, start, top(many, start, t)[0])
    return Brushed(searches, start, _end_of_group(many, start, int(np.argmax(columns))))


def _crossings(m: Ints, values: Floats, box: BrushBox) -> tuple[Mask, Floats]:
    """The steps at the box, and how high each search gets in it on its way to or from each."""
    middle = (m[:-1] + m[1:]) / 2
    left, right = np.r_[m[0], middle], np.r_[middle, m[-1]]
    columns = (right >= box.m_from) & (left <= box.m_to)
    here = np.flatnonzero(columns)
    points = [np.where(((box.m_from <= m) & (m <= box.m_to))[here], values[:, here], np.nan)]
    for edge in (left[here], right[here]):
        place = np.interp(np.clip(edge, box.m_from, box.m_to), m, np.arange(len(m)))
        before, after = (values[:, to(place).astype(int)] for to in (np.floor, np.ceil))
        points.append(before + (after - before) * (place % 1))
    lowest, highest = np.fmin.reduce(points), np.fmax.reduce(points)
    crossing = (lowest <= box.high) & (highest >= box.low)
    return columns, np.where(crossing, np.minimum(highest, box.high), np.nan)


def _commonest(many: ManySearches, searches: Ints, columns: Mask) -> int:
    """The first of these searches on the path that most of them share by the end of the box."""
    last = many.values[searches, np.flatnonzero(columns)[-1]]
    _, first, counts = np.unique(last, return_index=True, return_counts=True, equal_nan=False)
    return int(searches[first[np.argmax(counts)]])


def _end_of_group(many: ManySearches, search: int, t: int) -> int:
    if (search, t) not in many.ends:
        size = outlier_test(many.path(search), int(many.m[t])).homogeneous
        ahead = t + np.flatnonzero(many.summits[search, t:])
        many.ends[search, t] = min(size, top(many, search, ahead[0])[0]) if len(ahead) else size
    return many.ends[search, t]
