"""The rule that puts any row in a group or flags it: the table's own rows, or next month's."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from fswidgets.answer.lines.mixture import Mixture
from fswidgets.answer.lines.sample import Sample, rounding_variance, standard_x
from fswidgets.base import thresholds
from fswidgets.base.arrays import TRIMMED, Floats, Ints
from fswidgets.base.work import checkpoint
from fswidgets.kernels.noise.shapes import HEAVY, LEFT, RIGHT
from fswidgets.model.dataset import Dataset
from fswidgets.model.frame import Rows

_CHUNK = 16_384


class Rule(NamedTuple):
    mixture: Mixture
    owner: Ints  # each component's group, from 1; 0 if it describes outliers
    unit: float  # the rounding of y
    cut: Floats  # in standard deviations, for each component
    covariance: Floats  # (components, p, p): of each line
    x_units: tuple[Floats, Floats]

    @classmethod
    def build(cls, mixture: Mixture, owner: Ints, sample: Sample, unit: float, n: int) -> "Rule":
        """Bonferroni's bound over n rows, on Student's t: a small group's spread is uncertain."""
        posterior, columns = mixture.posterior(sample), sample.columns
        freedom = np.maximum(posterior.sum(axis=1) - len(columns), 1)
        pull = posterior * sample.weight / (mixture.variances[:, None] + sample.rounding)
        information = (pull[:, None] * columns) @ columns.T
        covariance = np.linalg.pinv(information, hermitian=True).astype(float)
        cut = -stdtrit(freedom, thresholds.LEVEL / (2 * n))
        return cls(mixture, owner, unit, cut, covariance, sample.x_units)

    def assign(self, data: Dataset, rows: Rows) -> tuple[Ints, Floats, Floats]:
        """Labels, memberships (k, n) that are 0 for a flagged row, and rounding variances."""
        columns, response = data.internal.design.standardise(rows.x, rows.y, rows.divisor)
        rounding = rounding_variance(data, rows, response, self.unit)
        membership = np.empty((self.owner.max(), len(response)))
        for start in range(0, len(response), _CHUNK):
            checkpoint()
            part = slice(start, start + _CHUNK)
            membership[:, part] = self._membership(
                columns[:, part].clip(-1e50, 1e50), response[part], rounding[part], rows.x[part]
            )
        labels = np.where(membership.any(axis=0), membership.argmax(axis=0) + 1, TRIMMED)
        return labels, membership, rounding

    def _membership(self, columns: Floats, response: Floats, rounding: Floats, x: Floats) -> Floats:
        z, log_density = self.mixture.standardise(columns, response, rounding)
        variance = self.mixture.variances[:, None] + rounding
        # A row is judged with the error of the line at its x, which stops short of excusing it.
        leverage = np.sum((self.covariance @ columns) * columns, axis=1) / variance
        shape = self.mixture.shape
        long_tail = np.where(z > 0, shape in (HEAVY, RIGHT), shape in (HEAVY, LEFT))
        cut = self.cut[:, None] * np.where(long_tail, thresholds.LONG_TAIL, 1)
        shares = self.mixture.shares(standard_x(x, self.x_units))
        log_density += np.log(shares)
        within = z**2 <= cut**2 * (1 + leverage.clip(0, 3))
        real = self.owner > 0
        density = np.exp(log_density[real] - log_density[real].max(axis=0))
        belongs = self.owner[real] == np.arange(1, self.owner.max() + 1)[:, None]
        return belongs @ (density * (within[real].any(axis=0) / density.sum(axis=0)))
