"""Small tools. `math.exp` and `math.log` would stop a loop over rows from vectorising."""

import numpy as np

from fswidgets.base.arrays import Floats
from fswidgets.kernels.jit import kernel

_ROOT_2, _LOG_2 = float(np.sqrt(2)), float(np.log(2))


@kernel(allocates=False)
def exp_negative(x: float) -> float:
    """exp(x) for x <= 0, within 1e-11: the Taylor series of exp(x / 64), squared six times."""
    z = x / 64 if x > -40 else 0.0
    e = 1 + z * (1 + z * (1 / 2 + z * (1 / 6 + z * (1 / 24 + z * (1 / 120 + z / 720)))))
    e *= e
    e *= e
    e *= e
    e *= e
    e *= e
    return e * e if x > -40 else 0.0


@kernel(allocates=False)
def log_positive(x: float) -> float:
    """log(x) within 1e-11: x = m 2^e with m near 1, and log m = 2 atanh((m - 1) / (m + 1))."""
    e = (np.float64(x * _ROOT_2).view(np.int64) >> 52) - 1023
    m = np.int64(np.float64(x).view(np.int64) - (e << 52)).view(np.float64)
    z = (m - 1) / (m + 1)
    s = z * z
    series = 1 + s * (1 / 3 + s * (1 / 5 + s * (1 / 7 + s * (1 / 9 + s * (1 / 11 + s / 13)))))
    return float(np.int32(e) * _LOG_2 + 2 * z * series)


@kernel(allocates=False)
def uniform(state: np.ndarray) -> float:
    """The next draw from [0, 1) of Knuth's 64-bit congruential generator."""
    state[0] = state[0] * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    return (state[0] >> np.uint64(11)) * 2.0**-53


@kernel(allocates=False, inner=True)
def copy(source: Floats, target: Floats) -> None:
    """One loop over all values: nested ones would be vectorised anew in every caller."""
    j = a = 0
    while j < source.shape[0]:
        target[j, a] = source[j, a]
        j, a = (j, a + 1) if a + 1 < source.shape[1] else (j + 1, 0)
