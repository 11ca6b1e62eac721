"""The start of a search, by least median of squares (Riani et al. 2008, §3.1)."""

import numpy as np

from fswidgets.base.arrays import Floats, Ints, Mask
from fswidgets.forward.engine import Engine, schedule
from fswidgets.kernels.search.advance import REACH, SPREAD
from fswidgets.kernels.search.subset import WEIGHT

_SAMPLE = 2000  # rows that are enough to find the majority
_DRAWS = 1000
_REFINED = (50, 4), (8, 30)  # the best so many fits are concentrated for so many steps
_CLEARLY_TIGHTER = 0.8  # of the variance
_REDRAWS = 300
_FINALISTS = 10


def draw(generator: np.random.Generator, n: int, size: int, count: int) -> Ints:
    """`count` random sets of `size` positions. More sets begin with the same ones."""
    rows = (generator.random((count, size)) * (n - np.arange(size))).astype(np.int64)
    for j in range(1, size):  # the j-th draw counts the rows that are not yet taken
        for taken in np.sort(rows[:, :j], axis=1).T:
            rows[:, j] += rows[:, j] >= taken
    return np.sort(rows, axis=1)


def by_median(engine: Engine, starts: Ints) -> tuple[Ints, Floats]:
    """Starts in the order of their median square (eq. 7), and the fits to their closest halves.

    For multivariate data the criterion is the volume of the ellipsoid that holds that half.
    """
    fits = engine.blank(len(starts))
    records, _ = engine.run([engine.p, _half(engine)], fits, starts)
    spread = records[:, SPREAD, 0]  # NaN, which sorts last, for a singular start
    median = records[:, REACH, 1] * (spread if engine.multivariate else spread + 1)
    order = np.argsort(median, kind="stable")
    return starts[order], fits[order]


def robust_start(engine: Engine, seed: int) -> Ints:
    """The positions of a start in the tightest half of the rows.

    Our own: the best of some random draws differs from seed to seed, and the search with it. So
    the draws are fixed, and those of the seed count only if they find a clearly tighter half.
    """
    rows, engine = _sample(engine)
    half = np.flatnonzero(engine.closest(_tightest_fit(engine, seed), _half(engine)))
    fixed = np.random.default_rng(0)
    starts, _ = by_median(engine, half[draw(fixed, len(half), engine.p, _REDRAWS)])
    steps = schedule(engine.p, engine.n, None, 500)
    finalists = starts[:_FINALISTS]
    records, _ = engine.run(
        [*steps[steps < len(half)], len(half)], engine.blank(_FINALISTS), finalists
    )
    return rows[finalists[np.argsort(records[:, SPREAD, -1], kind="stable")[0]]]


def tightest_half(engine: Engine, seed: int) -> Mask:
    """The half of the rows with the least spread that the draws find."""
    return engine.closest(_tightest_fit(_sample(engine)[1], seed), _half(engine))


def _sample(engine: Engine) -> tuple[Ints, Engine]:
    """The same rows for any seed, to be taken in the order of their residuals."""
    size = min(engine.n, _SAMPLE)
    rows = np.sort(np.random.default_rng(0).choice(engine.n, size, replace=False))
    some = engine.only(rows)
    some.traits[WEIGHT] = 1.0
    return rows, some


def _half(engine: Engine) -> int:
    return (engine.n + engine.p + 1) // 2


def _tightest_fit(engine: Engine, seed: int) -> Floats:
    """Halves that are nearly as tight as each other abound, and the seed must not choose."""
    draws = _DRAWS * min(max(engine.p - 2, 1), 5)  # a clean draw gets rarer as p grows
    usual, spread = _concentrate(engine, np.random.default_rng([0, 1]), draws)
    seeded, rival = _concentrate(engine, np.random.default_rng([seed, 2]), draws // 4)
    return seeded if rival < _CLEARLY_TIGHTER * spread or np.isnan(spread) else usual


def _concentrate(
    engine: Engine, generator: np.random.Generator, draws: int
) -> tuple[Floats, float]:
    """Refit the best draws to their closest halves, again and again. The best fit and spread."""
    _, fits = by_median(engine, draw(generator, engine.n, engine.p, draws))
    for count, steps in _REFINED:
        fits = fits[:count]
        spreads = engine.run([_half(engine)] * steps, fits)[0][:, SPREAD, -1]
        fits = fits[np.argsort(spreads, kind="stable")]
    return fits[0], np.sort(spreads)[0]
