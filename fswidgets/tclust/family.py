"""From checked settings to finished fits: the one road of `fit`, the grid and the monitors."""

from collections.abc import Sequence
from dataclasses import replace

from fswidgets.base.errors import InputError
from fswidgets.base.work import spread
from fswidgets.kernels.tclust.concentrate import FAILED
from fswidgets.tclust.chains import best_of
from fswidgets.tclust.model import Model
from fswidgets.tclust.optimum import optima
from fswidgets.tclust.options import Setting
from fswidgets.tclust.result import Fit


def fit_all(
    model: Model, settings: Sequence[Setting], label: str
) -> tuple[dict[Setting, Fit], dict[Setting, str]]:
    """The fits, and the reason for each setting that has none. InputError if none has one."""
    _check_subsets(model, max(setting.k for setting in settings))
    failures = {s: reason for s in settings if (reason := model.shortage(s))}
    # One group has one variance, so c changes nothing.
    lowest = min(setting.c for setting in settings)
    source = {s: s._replace(c=lowest) if s.k == 1 else s for s in settings if s not in failures}
    runs = optima(model, list(dict.fromkeys(source.values())), label) if source else {}
    good = [setting for setting in runs if best_of(runs[setting]).objective > FAILED]
    found = dict(zip(good, spread(lambda s: Fit._of(model, s, runs[s]), good), strict=True))
    fits = {s: replace(found[same], c=s.c) for s, same in source.items() if same in found}
    failures |= {setting: _lost(model, setting) for setting in source if setting not in fits}
    if not fits:
        raise InputError(failures[settings[0]])
    _carry_over(fits)
    return fits, failures


def _carry_over(fits: dict[Setting, Fit]) -> None:
    """Where the fit under a tighter restriction has the higher objective, it stands for both.

    The search has seen to that in kernel units. Under proportional spread the objective in the
    units of y also depends on which rows are trimmed.
    """
    tighter: dict[tuple[int, float], Fit] = {}
    for setting in sorted(fits):
        other = tighter.get((setting.k, setting.alpha))
        if other is not None and other.objective > fits[setting].objective:
            fits[setting] = replace(other, c=setting.c, c_x=setting.c_x)
        tighter[setting.k, setting.alpha] = fits[setting]


def _check_subsets(model: Model, k: int) -> None:
    subsets, p = model.options.subsets, model.data.p
    if subsets is not None and subsets.shape[1] != k * p:
        raise InputError(
            f"starts must name k × p = {k} × {p} = {k * p} rows for each start, "
            f"not {subsets.shape[1]}."
        )


def _lost(model: Model, setting: Setting) -> str:
    more = "starts" if model.options.plain else "effort"
    way_out = f"Lower k, trim more if there are wild values, or try more {more}."
    if setting.k == 1:
        way_out = "Trim fewer rows, or spread the weights over more."
    return (
        f"The data do not support k = {setting.k} with c = {setting.c:g}: in every start a group "
        f"shrank to {model.data.p + 1} rows or fewer. {way_out}"
    )
