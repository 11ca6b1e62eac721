"""The optima of one or many settings. Neighbouring settings start from each other's fits."""

from collections.abc import Callable, Sequence

import numpy as np

from fswidgets.base.arrays import Floats
from fswidgets.base.work import progress, spread
from fswidgets.kernels.tclust.layout import PROPORTION
from fswidgets.kernels.tclust.concentrate import FAILED
from fswidgets.tclust import chains, starts
from fswidgets.tclust.chains import SAME, best_of, run_chain
from fswidgets.tclust.large import finish, stages
from fswidgets.tclust.model import Model, seed_for
from fswidgets.tclust.options import Setting
from fswidgets.tclust.stepper import Found, Stepper

Runs = dict[Setting, list[Found]]
_ROUNDS = 6
_SHARE = 1 / 3  # of a lone fit's effort, for a setting that can borrow


def optima(model: Model, settings: Sequence[Setting], label: str) -> Runs:
    """For each setting, where each of its starts ended."""
    order = sorted(settings, reverse=True)  # the longest work first

    def each(function: Callable[[Setting], list[Found]]) -> Runs:
        return dict(zip(order, spread(function, order), strict=True))

    if model.options.plain:
        with progress(label, len(order)) as advance:
            return each(lambda setting: starts.search(model, setting, advance))
    models = stages(model, order[0].k)
    # The loosest setting of each k has the most local optima. The others can borrow from it.
    loosest = {setting.k: setting for setting in reversed(order)}
    with progress(label, len(order) * len(models)) as advance:

        def alone(setting: Setting) -> list[Found]:
            share = 1 if setting is loosest[setting.k] else _SHARE
            return chains.search(models[0], setting, model.options.effort * share, advance)

        runs = each(alone)
        runs = each(lambda setting: runs[setting] + _grown(models[0], setting, runs))
        _exchange(models[0], runs)
        runs = each(lambda setting: finish(models, setting, runs[setting], advance))
        _keep_rising(model, runs)
    return runs


def borrowed(model: Model, theta: Floats, objective: float = FAILED) -> Found:
    return Found(theta, objective, 0, np.full((len(theta), model.data.p), -1))


def _grown(model: Model, setting: Setting, runs: Runs) -> list[Found]:
    fewer = runs.get(setting._replace(k=setting.k - 1))
    if not fewer or not model.options.mixture or best_of(fewer).objective == FAILED:
        return []
    seed = seed_for(model.options.seed, *setting, "grown")
    return [grown(model, setting, best_of(fewer).theta, seed)]


def grown(model: Model, setting: Setting, theta: Floats, seed: int) -> Found:
    """A search from a mixture of k - 1 groups, which is one of k with a group cut in two."""
    largest = int(theta[:, PROPORTION].argmax())
    theta = np.vstack([theta, theta[largest]])
    theta[[largest, -1], PROPORTION] /= 2
    if model.options.equal_weights:
        theta[:, PROPORTION] = 1 / setting.k
    stepper = Stepper(model, setting)
    start = borrowed(model, theta, stepper.evaluate(theta))
    return run_chain(stepper, seed, start)


def _exchange(model: Model, runs: Runs) -> None:
    """Try each new best fit in the other settings of its k, until none improves."""
    news = {s: best for s, found in runs.items() if (best := best_of(found)).objective > FAILED}

    def take(task: tuple[Setting, list[Floats], int]) -> Found | None:
        setting, offers, number = task
        own = best = best_of(runs[setting])
        stepper = Stepper(model, setting)
        for theta in offers:
            tried = stepper.advance(borrowed(model, theta), 100, SAME / 100, best.objective - 1)
            best = best_of([best, tried])
        if not best.objective > own.objective + SAME / 10:
            return None
        return run_chain(stepper, seed_for(model.options.seed, *setting, "shared", number), best)

    for number in range(_ROUNDS):
        tasks = [
            (setting, offers, number)
            for setting in runs
            if (offers := [f.theta for s, f in news.items() if s.k == setting.k and s != setting])
        ]
        news = {task[0]: new for task, new in zip(tasks, spread(take, tasks), strict=True) if new}
        for setting, new in news.items():
            runs[setting].append(new)


def _keep_rising(model: Model, runs: Runs) -> None:
    """A fit for one c or c_x is allowed under every larger one, so the objective must not fall."""
    tighter: dict[tuple[int, float], Found] = {}
    for setting in sorted(runs):
        best = best_of(runs[setting])
        other = tighter.get((setting.k, setting.alpha), best)
        if other.objective > best.objective + SAME / 100:
            start = borrowed(model, other.theta, other.objective)
            best = Stepper(model, setting).polish(start, 100, model.tolerance)
            runs[setting].append(best)
        tighter[setting.k, setting.alpha] = best
