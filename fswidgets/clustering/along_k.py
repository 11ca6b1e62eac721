"""The fits that the automatic answer starts from."""

from collections.abc import Iterable
from typing import Any

from fswidgets.clustering.family import fit_all
from fswidgets.clustering.model import Model
from fswidgets.clustering.options import Options, Setting
from fswidgets.clustering.result import Fit
from fswidgets.data.dataset import Dataset


def fits_along_k(
    data: Dataset,
    ks: Iterable[int],
    c: float,
    alpha: float,
    *,
    smallest_spread: float = 0.0,
    **options: Any,
) -> dict[int, Fit]:
    """A fit for each k that has one. The caller has checked k, c and alpha.

    No group's standard deviation falls below `smallest_spread`, in the units of `Fit.sigma2`'s
    root. `options` are those of `fit`.
    """
    shared = Options.checked(data, options)
    settings = [Setting(k, c, alpha, shared.c_x) for k in ks]
    fits, _ = fit_all(Model.of(data, shared, smallest_spread), settings, "Fitting")
    return {setting.k: fit for setting, fit in fits.items()}
