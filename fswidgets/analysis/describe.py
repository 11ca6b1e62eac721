"""A fit, or any labels, as a Classification."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from fswidgets.analysis import estimates
from fswidgets.analysis.classification import Classification
from fswidgets.analysis.prices.priced import Priced
from fswidgets.analysis.rows import Placed
from fswidgets.base.arrays import Ints
from fswidgets.data.dataset import Dataset

if TYPE_CHECKING:
    from fswidgets.clustering.result import Fit


@dataclass(frozen=True, eq=False, repr=False)
class _OfFit(Classification):
    _fit: "Fit"

    def _place(self) -> Placed:
        placed = super()._place()
        posterior = self._fit.posterior.to_numpy(dtype=float)[self.data._usable]
        own = posterior[np.arange(self.data.n), placed.nearest]
        return placed._replace(probability=np.where(self._labels > 0, own, 0.0))


def from_fit(fit: "Fit") -> Classification:
    """The groups and lines of a TCLUST-REG fit. Its intervals take the groups as given."""
    plain = {
        name: value
        for name, value in fit._options.items()
        if isinstance(value, str | int | float | None)
    }
    settings = {"method": "fit", "k": fit.k, "c": fit.c, "alpha": fit.alpha, "seed": 0, **plain}
    if fit.data.model == "prices":
        return Priced(fit.data, fit._labels, fit._coef, settings)
    return _OfFit(fit.data, fit._labels, fit._coef, settings, fit)


def from_labels(data: Dataset, labels: Ints) -> Classification:
    """Least squares in each group of these labels, one a usable row, numbered as given."""
    labels = np.array(labels, dtype=np.int64)
    k = int(labels.max(initial=0))
    lines = [estimates.least_squares(data, 1.0 * (labels == j)) for j in range(1, k + 1)]
    kind = Priced if data.model == "prices" and k else Classification
    return kind(data, labels, np.reshape(lines, (k, data.p)), {"method": "labels", "k": k})
