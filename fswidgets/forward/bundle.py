"""Many searches side by side. Those that meet never part, so only one of them goes on."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fswidgets.base.arrays import Floats, Ints
from fswidgets.base.errors import InputError
from fswidgets.base.work import progress
from fswidgets.forward.engine import Engine
from fswidgets.forward.guide import Guide, guide
from fswidgets.forward.path import FEWEST_STRIDES, Path, schedule
from fswidgets.kernels.search.advance import EVIDENCE, VALUE

_ROW_BY_ROW = 2000  # many searches take single steps up to this many rows
_MOST_VALUES = 100_000_000
_STAGES = 100


class Stage(NamedTuple):
    """All that is needed to go on from step t."""

    t: int
    leader: Ints  # for each search, its place in `latest`
    latest: Floats


@dataclass(frozen=True, eq=False)
class Bundle:
    """Searches from the rows `starts`, through the subset sizes `steps`."""

    engine: Engine
    starts: Ints
    steps: Ints
    m: Ints  # the steps that have a value
    values: Floats  # (searches, m)
    evidence: Floats  # likewise
    own: Ints  # the m up to which each search ran before it joined an earlier one
    stages: list[Stage]

    @classmethod
    def follow(cls, engine: Engine, starts: Ints, step: int | None) -> "Bundle":
        n, count = engine.n, len(starts)
        steps = schedule(engine.p, n, step, max(FEWEST_STRIDES, _ROW_BY_ROW**2 // n))
        if count * len(steps) > _MOST_VALUES:
            raise InputError(
                f"{count:,} searches of {len(steps):,} steps are too many values to hold. "
                "Use fewer starts or a larger step."
            )
        values, evidence = np.empty((2, count, len(steps) - 1))
        own, live, leader = np.zeros(count, np.int64), np.arange(count), np.arange(count)
        t, latest = 0, engine.blank(count)
        stages = [Stage(0, leader, latest)]
        with progress("Random starts", len(steps) - 1) as advance:
            while len(block := steps[:-1][t : t + _block(engine, len(live))]):
                records, _ = engine.run(block, latest, None if t else starts)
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
            values = guide(engine.law, n, m).shown(values, evidence)
        return cls(engine, starts, steps, m, values, evidence, own, stages)

    @property
    def guide(self) -> Guide:
        return guide(self.engine.law, self.engine.n, self.m)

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


def _merge(fits: Floats) -> tuple[Ints, Ints]:
    """The first of each set of equal fits, and for every fit the number of its set."""
    sets: dict[bytes, int] = {}
    joined = np.array([sets.setdefault(fit.tobytes(), len(sets)) for fit in fits])
    return np.unique(joined, return_index=True)[1], joined
