"""Envelopes: the quantiles of a trajectory on clean data (Riani et al. 2008, §1)."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from fswidgets.base import checks
from fswidgets.base.arrays import Floats, Ints
from fswidgets.base.errors import InputError
from fswidgets.base.work import progress, spread
from fswidgets.forward.engine import Engine, schedule
from fswidgets.forward.lms_start import by_median, draw
from fswidgets.forward.order_statistics import NullDistribution
from fswidgets.kernels.search.advance import VALUE

_CHUNK = 5000  # steps of a formula between two checkpoints
_DRAWS = 30  # for a simulated search's start: clean data have no outliers to avoid


def envelope(
    n: int,
    p: int,
    levels: float | Iterable[float] = (0.01, 0.5, 0.99),
    *,
    statistic: str = "residual",
    simulations: int | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    r"""Work out the band in which a forward search's trajectory lies if there are no outliers.

    The envelopes are the quantiles of the trajectory on normal data of one group (Riani et al.
    2008, §1). A trajectory that rises above them points to an outlier or another group. For
    residuals, the formula at step m is

    $$
    t_{m-p}^{-1}\left(\frac{1 + q}{2}\right) / \sqrt{\sigma^2(m)}
    $$

    Here t is Student's distribution, q is the quantile of Beta(m + 1, n − m) at the level, and
    σ²(m) corrects for fitting only the central m rows (Torti, Riani and Morelli 2021, eq. 12).

    Args:
        n: The number of rows.
        p: The number of coefficients, with the intercept; for distances, of variables.
        levels: Probabilities, above 0 and below 1. Each holds for one step, not the whole search.
        statistic: The minimum deletion "residual", or the minimum Mahalanobis "distance".
        simulations: The number of samples to simulate and search. By default a formula is used,
            which is close from the middle of the search on.
        seed: Seeds the simulations.

    Returns:
        A table with a row for each subset size m and a column for each level.

    Examples:
        >>> fs.envelope(362, 2).loc[[106, 361]].round(2)
        level  0.01  0.50  0.99
        m
        106    1.43  1.76  2.13
        361    2.54  3.17  4.30
    """
    p = checks.whole("p", p, 1)
    n = checks.whole("n", n, p + 2)
    null = NullDistribution(
        p, checks.one_of("statistic", statistic, ("residual", "distance")) == "distance"
    )
    levels, seed = _levels(levels), checks.whole("seed", seed)
    if simulations is None:
        m = np.arange(p + 1, n)
        values = envelope_at(m, n, p, levels, statistic=statistic)
    else:
        m, values = _simulate(null, n, levels, checks.whole("simulations", simulations, 1), seed)
    return pd.DataFrame(values, pd.Index(m, name="m"), pd.Index(levels, name="level"))


def envelope_at(m: Any, n: int, p: int, levels: Any, *, statistic: str = "residual") -> Floats:
    """The formula's envelopes (m, levels) at some steps only. NaN unless p < m < n."""
    m, null = np.asarray(m), NullDistribution(p, statistic == "distance")
    values = np.full((len(m), len(levels)), np.nan)
    valid = np.flatnonzero((p < m) & (m < n))
    with progress("Envelopes", len(valid)) as advance:

        def fill(first: int) -> None:
            rows = valid[first : first + _CHUNK]
            values[rows] = null.quantile(levels, m[rows, None], n)
            advance(len(rows))

        spread(fill, range(0, len(valid), _CHUNK))
    return values


def _levels(levels: Any) -> list[float]:
    given = list(levels) if pd.api.types.is_list_like(levels) else [levels]
    checked = [checks.number("Each of levels", level, 0, 1) for level in given]
    if not checked or {0, 1} & set(checked):
        raise InputError("levels takes probabilities above 0 and below 1, such as [0.01, 0.99].")
    return checked


def _simulate(
    null: NullDistribution, n: int, levels: list[float], count: int, seed: int
) -> tuple[Ints, Floats]:
    needed = round(1 / min(min(levels), 1 - max(levels)))
    if count < needed:
        raise InputError(
            f"simulations={count:,} is too few for these levels. Use at least {needed:,}, "
            "or leave it out for the formula."
        )
    steps = schedule(null.p + null.multivariate, n, None)[:-1]
    with progress("Simulating envelopes", count) as advance:

        def search(number: int) -> Floats:
            generator = np.random.default_rng([seed, number])
            engine = Engine.simulate(null, n, generator)
            starts, _ = by_median(engine, draw(generator, n, engine.p, _DRAWS))
            records, _ = engine.run(steps, engine.blank(1), starts[:1])
            advance(1)
            return records[0, VALUE, steps > null.p]

        values = np.array(spread(search, range(count)))
    return steps[steps > null.p], np.nanquantile(values, levels, axis=0).T
