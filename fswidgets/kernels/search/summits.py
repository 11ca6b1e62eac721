"""Our own: where trajectories peak."""

from fswidgets.base.arrays import Floats, Mask
from fswidgets.kernels.jit import kernel


@kernel
def mark_summits(heights: Floats, bar: Floats, summits: Mask) -> None:
    """Mark the top of each hill that passes the `bar`. A height is 1 on the 99% envelope.

    A hill ends when three steps in a row are below half its top: a row of high leverage makes
    shorter dips. The next begins at twice the height of the valley. NaN changes nothing.
    """
    for search in range(len(heights)):
        top, valley, place, passed, low = 0.0, 0.0, -1, False, 0
        for t in range(len(bar)):
            height = heights[search, t]
            if place < 0:
                valley = height if height < valley else valley
                if not height > max(2 * valley, 1.0):
                    continue
                top, passed = 0.0, False
            if height > top:
                top, place = height, t
            passed |= height > bar[t]
            low = low + 1 if height < top / 2 else 0
            if low == 3:
                summits[search, place] = passed
                valley, place = height, -1
        if place >= 0:
            summits[search, place] = passed
