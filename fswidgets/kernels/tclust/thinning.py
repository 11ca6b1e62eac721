"""Thinning: play down the rows in dense regions (Cerioli and Perrotta 2014)."""

import math

import numpy as np

from fswidgets.base.arrays import Floats, Ints
from fswidgets.kernels.elementary import exp_negative
from fswidgets.kernels.jit import kernel
from fswidgets.kernels.tclust.assign import trim
from fswidgets.kernels.tclust.layout import CELLS, LINE, Thinning

_A_BANDWIDTH = 4  # cells of the grid
_REACH = 4 * _A_BANDWIDTH
_BELL = np.exp(-0.5 * (np.arange(-_REACH, _REACH + 1) / _A_BANDWIDTH) ** 2)


@kernel(allocates=False, inner=True)
def quantile(values: Floats, share: float, room: Floats) -> float:
    """The smallest value that at least `share` of the values do not exceed."""
    m = len(values)
    ones, kept = room[0, :m], room[1, :m]
    for i in range(m):
        ones[i] = 1.0
    trim(values, ones, float(math.ceil(share * m - 1e-9) - 1), np.float64(0.0), kept)
    least = math.inf
    for i in range(m):
        if kept[i] > 0 and values[i] < least:
            least = values[i]
    return least


@kernel(allocates=False)
def kernel_density(values: Floats, room: Floats, grid: Floats, density: Floats) -> bool:
    """A Gaussian kernel estimate at each value, up to a factor. False if they do not vary.

    The bandwidth is the normal reference one, (4 / 3m)^(1/5) σ, with σ from the median absolute
    deviation. The grid reaches 500 bandwidths from the median, and beyond it the density is 0.
    """
    m = len(values)
    half = np.float64(0.5)
    median = quantile(values, half, room)
    mean_deviation = 0.0
    for i in range(m):
        density[i] = abs(values[i] - median)
        mean_deviation += density[i] / m
    sigma = quantile(density, half, room) / 0.6745
    sigma = sigma if sigma > 1e-9 else mean_deviation / 0.7979
    if not 1e-9 < sigma < math.inf:
        return False
    cell = sigma * (4 / (3 * m)) ** 0.2 / _A_BANDWIDTH
    counts, smooth = grid[0], grid[1]
    low = high = CELLS // 2
    for i in range(m):
        place = CELLS // 2 + (values[i] - median) / cell
        density[i] = place if _REACH <= place < CELLS - _REACH - 1 else -1.0
        if density[i] >= 0:
            left = int(place)
            counts[left] += left + 1 - place
            counts[left + 1] += place - left
            low, high = left if left < low else low, left if left > high else high
    for g in range(low - _REACH, high + _REACH + 2):
        smooth[g] = 0.0
    for g in range(low, high + 2):
        count, around = counts[g], smooth[g - _REACH :]
        counts[g] = 0.0
        if count > 0:
            for d in range(len(_BELL)):
                around[d] += count * _BELL[d]
    for i in range(m):
        place, left = density[i], int(density[i])
        between = (left + 1 - place) * smooth[left] + (place - left) * smooth[left + 1]
        density[i] = between if place >= 0 else 0.0
    return True


@kernel(allocates=False, inner=True)
def retain(thinning: Thinning, columns: Floats, theta: Floats, groups: Ints) -> None:
    """Each row's probability 1 - f / max f of being retained, f the density of fitted values."""
    p, members, room = len(columns), thinning.members, thinning.room
    for j in range(len(theta)):
        m = 0
        for i in range(len(members)):
            if groups[i] == j:
                fitted = 0.0
                for a in range(p):
                    fitted += theta[j, LINE + a] * columns[a, i]
                fitted *= thinning.divisor[i]
                members[m], room[2, m] = i, fitted if abs(fitted) < 1e200 else 1e200
                thinning.retention[i] = 1.0
                m += 1
        density = room[3, :m]
        if m <= 5 or not kernel_density(room[2, :m], room, thinning.grid, density):
            continue
        cap = quantile(density, thinning.cap, room)
        left = 0
        for s in range(m):
            i = members[s]
            if thinning.draws[i] >= 0 and density[s] > 0:
                thinning.retention[i] = (
                    1 - density[s] / cap if density[s] < cap * (1 - 1e-9) else 0.0
                )
            left += thinning.retention[i] > (thinning.draws[i] if thinning.bernoulli else 0.0)
        if left <= p + 1:  # thinning must not empty a group
            for s in range(m):
                thinning.retention[members[s]] = 1.0


@kernel(allocates=False)
def joint_density(points: Floats, centres: Floats, squares: Floats, density: Floats) -> None:
    """Σ exp(-|point - centre|² / 2) over the centres (d, m), for each of the points (d, n)."""
    for i in range(len(density)):
        for s in range(len(squares)):
            squares[s] = 0.0
        for a in range(len(points)):
            value = points[a, i]
            for s in range(len(squares)):
                squares[s] += (centres[a, s] - value) * (centres[a, s] - value)
        total = 0.0
        for s in range(len(squares)):
            total += exp_negative(-0.5 * squares[s])
        density[i] = total
