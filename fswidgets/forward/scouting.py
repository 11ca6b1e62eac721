"""Our own: in a large table, a sample tells which starts are worth following on all rows.

A line's rows thin out evenly in a sample, so a search there takes much the same course, if it takes
the same steps as shares of the rows. It is called a scout.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fswidgets.base.arrays import Floats, Ints, Mask
from fswidgets.base.work import checkpoint, spread
from fswidgets.forward.engine import Engine
from fswidgets.forward.order_statistics import envelopes_for
from fswidgets.forward.ties import first_of_its_kind
from fswidgets.kernels.search.advance import EVIDENCE
from fswidgets.kernels.search.subset import FRESH
from fswidgets.kernels.search.summits import mark_summits

ALIKE = 0.7  # the share of their rows that two subsets of one group have in common

_ALL_FOLLOWED = 20_000  # rows
_SAMPLE = 4000
_FEWEST_FOLLOWED, _STARTS_FOR_ONE = 16, 12.5
_SMALLEST = 5  # rows for each parameter: a smaller subset of the sample would wander by chance
_LOOKS = 1 / 32, 1 / 8, 1 / 2  # courses are compared at these shares of the rows
_AT_A_TIME = 10


def worth_scouting(engine: Engine, count: int) -> bool:
    """Whether so many searches would be slow, and a sample can stand for the rows."""
    roomy = _SMALLEST * engine.null.parameters <= _SAMPLE * _LOOKS[1]
    return engine.n > _ALL_FOLLOWED and count > _FEWEST_FOLLOWED and roomy


@dataclass(frozen=True)
class _Scout:
    course: Mask  # its subsets at `_LOOKS`, end to end
    height: float  # of its first summit; 0 without one
    summit: Mask


def stand_ins(engine: Engine, starts: Ints, steps: Ints, advance: Callable[[float], None]) -> Ints:
    """For each start, the number of the start that is followed in its place.

    First come the scouts with the tallest summits on different rows, and then those whose course
    is least like any chosen so far. `advance` hears of the shares done.
    """
    rows = np.random.default_rng(0).choice(engine.n, _SAMPLE, replace=False)
    sample = engine.only(np.sort(rows))
    if not sample.traits[FRESH].all():  # the first of a kind may have stayed behind
        sample.traits[FRESH] = first_of_its_kind(sample.z)
    sizes = np.unique(steps * _SAMPLE // engine.n)
    sizes = sizes[(sizes >= _SMALLEST * engine.null.parameters) & (sizes < _SAMPLE)]

    def send(some: Ints) -> list[_Scout]:
        own = np.arange(some.size).reshape(some.shape)
        latest = engine.blank(len(some))
        engine.only(some.ravel()).run([engine.p], latest, own)
        scouts = _scouts(sample, sizes, latest)
        advance(len(some) / len(starts))
        return scouts

    parts = [starts[first : first + _AT_A_TIME] for first in range(0, len(starts), _AT_A_TIME)]
    scouts = [scout for part in spread(send, parts) for scout in part]
    return _choose(scouts, max(_FEWEST_FOLLOWED, int(len(starts) / _STARTS_FOR_ONE)))


def _scouts(sample: Engine, sizes: Ints, latest: Floats) -> list[_Scout]:
    records, fits = sample.run(sizes, latest, keep=True)
    heights = np.zeros((len(latest), len(sizes)))
    marked = np.zeros(heights.shape, bool)
    if sample.testable:
        envelopes = envelopes_for(sample.null, sample.n, sizes)
        heights = envelopes.heights(records[:, EVIDENCE])
        mark_summits(heights, envelopes.bar, marked)
    looks = np.searchsorted(sizes, np.multiply(_LOOKS, sample.n))
    scouts = []
    for own, height, summits in zip(fits, heights, marked, strict=True):
        t = int(summits.argmax())
        *course, summit = (sample.closest(own[at], sizes[at]) for at in (*looks, t))
        scouts.append(_Scout(np.hstack(course), height[t] if summits[t] else 0.0, summit))
    return scouts


def _choose(scouts: list[_Scout], count: int) -> Ints:
    courses = np.array([scout.course for scout in scouts])
    summits = np.array([scout.summit for scout in scouts])
    heights, sizes = np.array([scout.height for scout in scouts]), summits.sum(axis=1)
    likeness, chosen = np.full(len(scouts), -1.0), np.zeros(len(scouts), np.int64)
    looks = np.split(np.arange(courses.shape[1]), len(_LOOKS))
    for _ in range(count):
        checkpoint()
        best = int(heights.argmax() if heights.any() else likeness.argmin())
        shared = summits[:, summits[best]].sum(axis=1)
        heights[shared > ALIKE * (sizes + sizes[best] - shared)] = 0.0
        like = np.sum([courses[:, at[courses[best, at]]].mean(axis=1) for at in looks], axis=0)
        like[best] = np.inf
        chosen[like > likeness] = best
        likeness = np.maximum(likeness, like)
    return chosen
