"""Many rows: search on a sample, and carry the best fits through larger ones to all rows."""

import numpy as np

from fswidgets.kernels.tclust.concentrate import FAILED
from fswidgets.tclust.chains import SAME, Advance, best_of, run_chain
from fswidgets.tclust.model import Model, seed_for
from fswidgets.tclust.options import Setting
from fswidgets.tclust.stepper import Found, Stepper

_FIRST = 2048
_GROWTH = 8
_FINALISTS = 4


def stages(model: Model, k: int) -> list[Model]:
    """Samples of growing size, and last the model itself."""
    size = int(max(_FIRST * max(model.options.effort, 1), 25 * k * model.data.p))
    models = []
    while 2 * size < model.n:
        models.append(model.sample(size))
        size *= _GROWTH
    return [*models, model]


def finish(
    models: list[Model], setting: Setting, runs: list[Found], advance: Advance
) -> list[Found]:
    """`runs` on the first of `models`, with the best of them converged on all rows.

    After a sample, the others keep the distance for each row that they had from it there.
    """
    first, whole, best = models[0], models[-1], best_of(runs)
    if best.objective == FAILED:
        advance(len(models) - 1)
        return runs
    if first is whole:
        final = Stepper(whole, setting).polish(best, _steps(whole), whole.tolerance)
        return [final if run is best else run for run in runs]
    for model in models[1:]:
        stepper = Stepper(model, setting)
        if model is models[1]:
            best, final = _best_on_more_rows(stepper, runs)
        else:
            final = _carried(stepper, final, _steps(model), model.tolerance)
        advance(1)
    if whole is models[1]:
        final = stepper.polish(final, _steps(whole), whole.tolerance)
    positions = np.arange(whole.n)[first.positions]

    def on_all_rows(run: Found) -> Found:
        gap = abs(run.objective - best.objective)
        subset = np.where(run.subset < 0, -1, positions[run.subset])
        if gap < SAME:
            return final._replace(subset=subset)
        return Found(run.theta, final.objective - gap * whole.n / first.n, run.step, subset)

    return [on_all_rows(run) for run in runs]


def _best_on_more_rows(stepper: Stepper, runs: list[Found]) -> tuple[Found, Found]:
    """The best few optima compete again, and the search goes on: a small group may show only now.

    Returns the winner as it was, and as it is now.
    """
    finalists: list[Found] = []
    for run in sorted(runs, key=lambda run: -run.objective):
        if run.objective > FAILED and (
            not finalists or run.objective < finalists[-1].objective - SAME
        ):
            finalists.append(run)
    again = [_carried(stepper, run, 30, SAME) for run in finalists[:_FINALISTS]]
    best = best_of(again)
    before = next(old for old, new in zip(finalists, again, strict=False) if new is best)
    seed = seed_for(stepper.model.options.seed, *stepper.setting, "larger")
    return before, run_chain(stepper, seed, best, min(stepper.model.options.effort, 1))


def _carried(stepper: Stepper, found: Found, steps: int, tolerance: float) -> Found:
    """`found` on the stepper's rows. If its steps lose a group there, it stays as it is."""
    further = stepper.advance(found, steps, tolerance)
    if further.objective > FAILED:
        return further
    return found._replace(objective=stepper.evaluate(found.theta))


def _steps(model: Model) -> int:
    """Too many groups converge slowly, to gains that no longer matter beside so many rows."""
    return int(np.clip(1e7 / model.n, 45, 1000) * max(model.options.effort, 1))
