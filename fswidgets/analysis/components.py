"""Measurements of a mixture's components: their sizes, spreads, and the valleys between them."""

import numpy as np

from fswidgets.analysis.mixture import Mixture
from fswidgets.analysis.sample import Sample
from fswidgets.base.arrays import Floats

NO_VALLEY = 0.9  # of the lower peak
_BETWEEN = np.linspace(0, 1, 41)


class Components:
    """A mixture beside the sample that it was fitted to, in kernel units.

    Attributes:
        fitted: Each line's value at each row (components, n).
        z: Likewise the standardised residuals.
        log_density: Likewise the logarithms of the weighted densities.
        posterior: Likewise the probabilities. What they leave is the background's.
        share: Each component's share of the rows.
        sigma: Its spread, rounding included.
        priced: Whether each line is a price, and each residual a difference of prices.
        apart: The distance between each two lines.
        valley: The lowest density between each two, over the lower peak: 1 if there is no valley.
    """

    def __init__(self, mixture: Mixture, sample: Sample) -> None:
        self.mixture, self.sample = mixture, sample
        self.fitted = mixture.lines @ sample.columns
        self.z, self.log_density = mixture.standardise(
            sample.columns, sample.response, sample.rounding
        )
        self.posterior = mixture.posterior(sample)
        self.share = mixture.proportions
        precision = self.posterior / (mixture.variances[:, None] + sample.rounding)
        self.sigma = np.sqrt(
            (self.posterior.sum(axis=1) + 1e-200) / (precision.sum(axis=1) + 1e-200)
        )
        self.priced = len(sample.columns) == 1 and np.ptp(sample.columns) == 0
        self.apart = self._distances()
        self.valley = self._valleys()

    def _distances(self) -> Floats:
        """Taken where the lines have parted, since lines that fan out meet somewhere.

        It is measured at the rows of the smaller, whose line is the less fit to be extrapolated.
        """
        gaps = np.abs(self.fitted[:, None] - self.fitted)
        own = quantile(gaps, self.posterior[:, None], 0.8)
        return np.where(self.share[:, None] < self.share, own, own.T)

    def _valleys(self) -> Floats:
        z = (self.apart[..., None] * _BETWEEN / self.sigma[:, None, None]).clip(max=30)
        own = (self.share / self.sigma)[:, None, None] * np.exp(-(z**2) / 2)
        density = own + own.transpose(1, 0, 2)[..., ::-1]
        before = np.maximum.accumulate(density, axis=-1)
        after = np.maximum.accumulate(density[..., ::-1], axis=-1)[..., ::-1]
        return np.min(density / np.minimum(before, after), axis=-1)


def quantile(values: Floats, weights: Floats, level: float) -> Floats:
    """The weighted quantile along the last axis."""
    values, weights = np.broadcast_arrays(values, weights)
    order = np.argsort(values, axis=-1)
    cumulative = np.cumsum(np.take_along_axis(weights, order, -1), axis=-1)
    place = np.argmax(cumulative >= level * cumulative[..., -1:], axis=-1, keepdims=True)
    return np.take_along_axis(values, np.take_along_axis(order, place, -1), -1)[..., 0]
