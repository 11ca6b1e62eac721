"""The shapes that the noise around a line may have. Each has mean 0 and a spread of about 1."""

import math

import numpy as np
from scipy.special import digamma, polygamma

from fswidgets.base.arrays import Floats
from fswidgets.kernels.jit import kernel

NORMAL, HEAVY, RIGHT, LEFT, FLAT = range(5)
_T = 1.1  # Student's t with 4 df, narrowed by this to the quartiles of the standard normal
# The skewed shape is exp(−u − exp(−4u)): an exponential tail, and a steep flank on the other side.
_FLANK = 4.0
_SKEW_MEAN, _SKEW_SPREAD = -digamma(1 / _FLANK) / _FLANK, polygamma(1, 1 / _FLANK) ** 0.5 / _FLANK
_SKEW_HEIGHT = _SKEW_SPREAD / math.gamma(1 + 1 / _FLANK)
POWER = 16  # the flat shape is exp(−z¹⁶)
_EDGE = math.sqrt(math.gamma(1 / POWER) / math.gamma(3 / POWER))
_FLAT_HEIGHT = 0.5 / (_EDGE * math.gamma(1 + 1 / POWER))


@kernel(inner=True, allocates=False)
def log_density(shape: int, z: float) -> float:
    """Normal; Student's t; skewed to either side; or nearly uniform."""
    z = min(max(z, -1e30), 1e30)
    if shape == HEAVY:
        return math.log(0.375 * _T) - 2.5 * math.log1p((_T * z) ** 2 / 4)
    if shape == FLAT:
        return math.log(_FLAT_HEIGHT) - min(abs(z) / _EDGE, 10.0) ** POWER
    if shape == NORMAL:
        return -(math.log(2 * math.pi) + z * z) / 2
    u = _SKEW_MEAN + _SKEW_SPREAD * (z if shape == RIGHT else -z)
    return math.log(_SKEW_HEIGHT) - u - math.exp(min(-_FLANK * u, 300.0))


@kernel(inner=True, allocates=False)
def influence(shape: int, z: float) -> tuple[float, float]:
    """The slope of −log density, and a curvature under which a Newton step does not overshoot."""
    if shape == HEAVY:
        weight = 5 * _T**2 / (4 + (_T * z) ** 2)
        return weight * z, weight
    if shape == FLAT:
        power = POWER * min(abs(z) / _EDGE, 10.0) ** (POWER - 2) / _EDGE**2
        return power * z, (POWER - 1) * power + 2
    side = 1.0 if shape == RIGHT else -1.0
    steep = _FLANK * math.exp(min(-_FLANK * (_SKEW_MEAN + _SKEW_SPREAD * side * z), 30.0))
    return side * _SKEW_SPREAD * (1 - steep), _SKEW_SPREAD**2 * (_FLANK * steep + 1)


@kernel
def log_densities(shape: int, z: Floats) -> Floats:
    """`log_density` of each value (components, n)."""
    values = np.empty(z.shape)
    for j in range(z.shape[0]):
        for i in range(z.shape[1]):
            values[j, i] = log_density(shape, z[j, i])
    return values
