"""From a mixture's components to groups: a component may be outliers, or part of a group."""

import numpy as np

from fswidgets.answer.lines.mixture import Mixture
from fswidgets.answer.lines.sample import Sample
from fswidgets.base import thresholds
from fswidgets.base.arrays import Floats, Ints, Mask
from fswidgets.kernels.noise.shapes import FLAT


class Components:
    """What each component of a mixture is, in a table of n rows.

    Attributes:
        posterior: Each row's probability of each component (components, n).
        sigma: Each component's spread, rounding included.
        apart: The distance between each two, in standard deviations.
        width: Each spread over that of the widest large component.
        owner: Each component's group, from 1; 0 if it describes outliers.
    """

    def __init__(self, mixture: Mixture, sample: Sample, n: int, *, literal: bool = False) -> None:
        """If `literal`, each component is a group."""
        self.mixture, self.sample = mixture, sample
        self.posterior = mixture.posterior(sample)
        self.share, self._rows = mixture.proportions, self.posterior.sum(axis=1) + 1e-200
        precision = self.posterior / (mixture.variances[:, None] + sample.rounding)
        self.sigma = np.sqrt(self._rows / (precision.sum(axis=1) + 1e-200))
        self._local = mixture.shares(sample.x)
        self.apart = self._distances()
        self.exact = mixture.variances < np.median(sample.rounding)
        inside = (self.apart < thresholds.APART) & (
            self.sigma[:, None] > thresholds.HAZE * self.sigma
        )
        self._haze = (inside & ~self.exact) @ self.share > self.share
        solid = self.share * ~self._haze
        self.large = thresholds.large(solid, solid.max())
        self.width = self.sigma / self.sigma[self.large].max()
        self.owner: Ints = np.arange(1, len(self.sigma) + 1)
        if not literal:
            self.owner = self._joined(self._outliers(n))

    @property
    def k(self) -> int:
        return int(self.owner.max())

    def _distances(self) -> Floats:
        """Taken where two lines share the same x but have parted, as those that fan out meet.

        That is at the rows of the smaller, whose line is the less fit to be extrapolated. Lines
        that lie apart in x count that distance too, unless they join up into one bent line.
        """
        variance, fitted = self.sigma**2, self.mixture.lines @ self.sample.columns
        gaps = (
            np.abs(fitted[:, None] - fitted)
            / np.sqrt((variance[:, None] + variance) / 2)[..., None]
        )
        both = self._local[:, None] * self._local / (self._local[:, None] + self._local) ** 2
        found = _quantiles(gaps, self.posterior[:, None] * both, (0.5, 0.9))
        step, apart = (np.where(self.share[:, None] < self.share, q, q.T) for q in found)
        if self.mixture.located:
            centre, width = np.split(self.mixture.model[:, self.mixture.p + 2 :], 2, axis=1)
            in_x = np.sum(2 * (centre[:, None] - centre) ** 2 / (width[:, None] + width), axis=2)
            apart = np.maximum(apart, np.sqrt(in_x + step**2) * (step >= thresholds.STEP))
        return apart * (thresholds.FLAT_GAP if self.mixture.shape == FLAT else 1)

    def _outliers(self, n: int) -> Mask:
        """The minorities that are too few, too loose or too much in one spot to be a line.

        A line through outliers picks up rows wherever it crosses a group, so it is judged by its
        own rows: those that no larger component could hold.
        """
        sample = self.sample
        z = self.mixture.standardise(sample.columns, sample.response, sample.rounding)[0]
        held = np.any((self._local[:, None] < self._local) & (np.abs(z) < thresholds.APART), axis=1)
        own, rows = self.posterior * ~held, self.posterior @ sample.repeats
        least = max(thresholds.FEWEST_ROWS, thresholds.ROWS_A_COEFFICIENT * self.mixture.p)
        count = own @ sample.repeats
        few = (
            (count < least - 0.5)
            & (count < thresholds.OUTNUMBERED * rows.max())
            & (rows < 2 * least)
        )
        loose = self.width > thresholds.widest(self.share, rows * n / sample.repeats.sum())
        loose &= ~self.exact & ((self.share < thresholds.SMALL) | ~self.exact[self.large].all())
        low, high = _quantiles(sample.x, own[:, None], (0.16, 0.84))
        spot = np.all(high - low < 2 * thresholds.SPOT * sample.x.std(axis=1), axis=1)
        return few | self._haze | (~self.large & (loose | (spot & (count > rows / 4))))

    def _joined(self, outliers: Mask) -> Ints:
        """Each component joins the nearest larger or taller one that it is not distinct from.

        It joins one at most, so that a wide component cannot bridge two groups.
        """
        owner = np.zeros(len(outliers), dtype=np.int64)
        for j in np.lexsort([-self.share / self.sigma, ~self.large]):
            distance = np.where(owner > 0, self.apart[j], np.inf)
            near = distance.min() < thresholds.APART
            owner[j] = 0 if outliers[j] else owner[distance.argmin()] if near else owner.max() + 1
        return owner


def _quantiles(values: Floats, weights: Floats, levels: tuple[float, ...]) -> list[Floats]:
    """The weighted quantiles along the last axis."""
    values, weights = np.broadcast_arrays(values, weights)
    order = np.argsort(values, axis=-1)
    rising, below = (
        np.take_along_axis(values, order, -1),
        np.take_along_axis(weights, order, -1).cumsum(-1),
    )
    places = (
        np.argmax(below >= level * below[..., -1:], axis=-1, keepdims=True) for level in levels
    )
    return [np.take_along_axis(rising, place, -1)[..., 0] for place in places]
