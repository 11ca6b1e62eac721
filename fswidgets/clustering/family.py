"""From checked settings to finished fits: the one road of `fit`, the grid and the monitors."""

from collections.abc import Sequence

from fswidgets.base.errors import InputError
from fswidgets.base.work import spread
from fswidgets.clustering.chains import best_of
from fswidgets.clustering.model import Model
from fswidgets.clustering.optimum import optima
from fswidgets.clustering.options import Setting, shortage
from fswidgets.clustering.result import Fit
from fswidgets.kernels.tclust.concentrate import FAILED


def fit_all(
    model: Model, settings: Sequence[Setting], label: str
) -> tuple[dict[Setting, Fit], dict[Setting, str]]:
    """The fits, and the reason for each setting that has none. InputError if none has one."""
    failures = {s: reason for s in settings if (reason := shortage(model.data, s))}
    # One group has one variance, so c changes nothing.
    lowest = min(setting.c for setting in settings)
    source = {s: s._replace(c=lowest) if s.k == 1 else s for s in settings if s not in failures}
    runs = optima(model, list(dict.fromkeys(source.values())), label) if source else {}
    for setting, same in source.items():
        if best_of(runs[same]).objective == FAILED:
            failures[setting] = (
                f"The data do not support k = {setting.k} with c = {setting.c:g}: in every start "
                f"a group shrank to {model.data.p + 1} rows or fewer. Lower k, or raise c or effort."
            )
    good = [setting for setting in settings if setting not in failures]
    if not good:
        raise InputError(failures[settings[0]])
    fits = spread(lambda setting: Fit._of(model, setting, runs[source[setting]]), good)
    return dict(zip(good, fits, strict=True)), failures
