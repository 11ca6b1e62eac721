"""A fit, or any labels, as a Classification."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from fswidgets.model.classification import Classification
from fswidgets.model.grouping import Grouping, Placed
from fswidgets.model.priced import PriceGrouping

if TYPE_CHECKING:
    from fswidgets.tclust.result import Fit


@dataclass(frozen=True, eq=False, repr=False)
class _OfFit(Grouping):
    _fit: "Fit"

    def placed(self) -> Placed:
        placed = super().placed()
        posterior = self._fit.posterior.to_numpy(dtype=float)[self.data.internal.usable]
        own = posterior[np.arange(self.data.n), placed.nearest]
        return placed._replace(probability=np.where(self.labels > 0, own, 0.0))


def from_fit(fit: "Fit") -> Classification:
    """The groups and lines of a TCLUST-REG fit. Its intervals take the groups as given."""
    plain = {
        name: value
        for name, value in fit._options.items()
        if isinstance(value, str | int | float | None)
    }
    settings = {"method": "fit", "k": fit.k, "c": fit.c, "alpha": fit.alpha, "seed": 0, **plain}
    if fit.data.model == "prices":
        return Classification(PriceGrouping(fit.data, fit._labels, fit._coef, settings))
    return Classification(_OfFit(fit.data, fit._labels, fit._coef, settings, fit))
