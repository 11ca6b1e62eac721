"""Models outside the answer's own, scored by the same criterion: a curve, and a changing spread."""

from typing import NamedTuple

import numpy as np

from fswidgets.answer.lines.mixture import Mixture, refined
from fswidgets.answer.lines.sample import Sample
from fswidgets.base.arrays import Floats
from fswidgets.kernels.noise.shapes import NORMAL

_GROWTH = (1.0, 2.5)  # the logarithms of the ratios between the spreads at either end of x


class Rivals(NamedTuple):
    """The criteria of a mixture's variants."""

    curved: float
    uneven: float
    column: int  # along which the spread changes most
    grows: bool

    @classmethod
    def of(cls, mixture: Mixture, sample: Sample, divisor: Floats) -> "Rivals":
        bent, p = sample.bent(divisor / np.median(divisor)), mixture.p
        start = np.insert(mixture.model, [p] * (len(bent.columns) - p), 0, axis=1)
        curved = refined(bent, start, mixture.shape, 20).bic

        z = mixture.standardise(sample.columns, sample.response, sample.rounding)[0]
        size = np.sum(mixture.posterior(sample) * np.abs(z), axis=0)
        ranks = np.array([np.searchsorted(np.sort(x), x) for x in sample.x]) / len(size)
        ranks -= np.average(ranks, axis=1, weights=sample.weight)[:, None]
        trends = ranks @ (size - size.mean())
        column = int(np.abs(trends).argmax())
        logs = [np.sign(trends[column]) * growth * ranks[column] for growth in _GROWTH]
        if np.ptp(divisor):  # then a constant spread is a rival too
            logs.append(np.average(np.log(divisor), weights=sample.weight) - np.log(divisor))
        factors = np.exp(logs)
        uneven = min(refined(sample.widened(f), mixture.model, NORMAL, 12).bic for f in factors)
        return cls(curved, uneven + np.log(len(size)), column, bool(trends[column] > 0))

    @property
    def best(self) -> float:
        return min(self.curved, self.uneven)
