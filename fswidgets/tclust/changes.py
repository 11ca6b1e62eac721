"""What changes from one fit to the next, along alpha or c_x."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from fswidgets.base.arrays import Floats
from fswidgets.base.errors import InputError
from fswidgets.base.words import listed
from fswidgets.tclust.agreement import SIMILAR, adjusted_rand, overlap
from fswidgets.tclust.result import Fit

_FALSE_JUMPS = 0.001  # the chance that some row of clean data passes the limit


def consistent(fits: Sequence[Fit]) -> list[Fit]:
    """Relabel each fit after the one before it, pairing first the groups that share most rows."""
    done = [fits[0]]
    for fit in fits[1:]:
        counts = overlap(done[-1]._outcome.labels, fit._outcome.labels)
        shared = np.zeros((fit.k, fit.k))
        shared[: counts.shape[0], : counts.shape[1]] = counts
        order = np.zeros(fit.k, dtype=np.int64)
        for _ in range(fit.k):
            old, new = divmod(int(shared.argmax()), fit.k)
            order[old] = new
            shared[old, :] = shared[:, new] = -1
        done.append(fit._reordered(order))
    return done


def changes(fits: Sequence[Fit], index: pd.Index) -> pd.DataFrame:
    """The four traces of change of Torti, Riani and Morelli 2021, section 3.2."""
    rows = [
        [
            adjusted_rand(before._outcome.labels, after._outcome.labels),
            _relative(before._coef, after._coef),
            _relative(before._sigma2, after._sigma2),
            _relative(before._sigma2_corrected, after._sigma2_corrected),
        ]
        for before, after in pairwise(fits)
    ]
    columns = ["ari", "coef", "sigma2", "sigma2_corrected"]
    return pd.DataFrame([[math.nan] * 4, *rows], index=index, columns=columns)


def _relative(before: Floats, after: Floats) -> float:
    size = math.hypot(*before.flat) or math.hypot(*after.flat) or 1.0
    return (math.hypot(*(after - before).flat) / size) ** 2


def jumps(above: Fit, below: Fit) -> bool:
    """Whether trimming less changes the groups, or lets in a row that lies on none of the lines.

    The size of a change in the traces cannot tell: it depends on the units and on n.
    """
    from scipy.special import stdtrit

    before, after = above._outcome.labels, below._outcome.labels
    if adjusted_rand(before, after) < SIMILAR:
        return True
    design = above.data.internal.design
    new = np.flatnonzero((before < 0) & (after > 0))
    gaps = design.y[new, None] - design.fitted(above._coef, design.x[new])
    sizes = np.bincount(before[before > 0], minlength=above.k + 1)[1:]
    limits = -stdtrit(np.maximum(sizes - design.p, 1), _FALSE_JUMPS / (2 * design.n))
    allowed = limits * np.sqrt(above._sigma2_corrected) * design.divisor[new, None]
    return bool((np.abs(gaps) > allowed).all(axis=1).any())


def look_up(name: str, value: Any, fits: Mapping[float, Fit], failures: Mapping[float, str]) -> Fit:
    """The fit at a level, which may be off by rounding, as a slider's value is."""
    for level in (*fits, *failures):
        if isinstance(value, Real) and abs(level - float(value)) < 1e-9:
            if level in failures:
                raise InputError(failures[level])
            return fits[level]
    levels = listed((f"{level:g}" for level in fits), "or")
    raise InputError(f"There is no fit at {name} = {value!r}. Choose {levels}.")
