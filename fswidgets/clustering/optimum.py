"""The optima of one or many settings. Neighbouring settings start from each other's fits."""

from collections.abc import Callable, Sequence

import numpy as np

from fswidgets.base.arrays import Floats
from fswidgets.base.work import progress, spread
from fswidgets.clustering import chains
from fswidgets.clustering.chains import SAME, Found, best_of, polish
from fswidgets.clustering.model import Model, Stepper, seed_for
from fswidgets.clustering.options import Setting
from fswidgets.kernels.tclust.concentrate import FAILED

Runs = dict[Setting, list[Found]]
_SAMPLE = 4096
_ROUNDS = 6


def optima(model: Model, settings: Sequence[Setting], label: str) -> Runs:
    """For each setting, where each of its searches ended."""
    order = sorted(settings, key=lambda setting: -setting.k)
    sample = model.sample(max(_SAMPLE, 40 * order[0].k * model.data.p))
    with progress(label, 2 * len(order)) as advance:

        def each(function: Callable[[Setting], list[Found]]) -> Runs:
            def reporting(setting: Setting) -> list[Found]:
                found = function(setting)
                advance(1)
                return found

            return dict(zip(order, spread(reporting, order), strict=True))

        def first(setting: Setting) -> list[Found]:
            peers = sum(other.k == setting.k for other in order)
            return chains.search(sample, setting, model.options.effort * max(1 / peers, 0.4))

        runs = each(first)
        _exchange(sample, runs)
        runs = each(lambda setting: _finish(model, sample, setting, runs[setting]))
        _keep_rising(model, runs)
    return runs


def _borrow(stepper: Stepper, theta: Floats, rival: float) -> Found:
    subset = np.full((len(theta), stepper.model.data.p), -1)
    return Found(*stepper.converge(theta, 100, 1e-4, rival), subset)


def _exchange(model: Model, runs: Runs) -> None:
    """Try each new best fit in the other settings of its k, until none improves."""
    news = {setting: best_of(found) for setting, found in runs.items()}
    for number in range(_ROUNDS):
        offers = {s: found for s, found in news.items() if found.objective > FAILED}

        def take(setting: Setting) -> Found | None:
            own = best = best_of(runs[setting])
            stepper = Stepper(model, setting)
            for other, offer in offers.items():
                if other.k == setting.k and other != setting:
                    best = best_of([best, _borrow(stepper, offer.theta, best.objective)])
            if not best.objective > own.objective + SAME:
                return None
            seed = seed_for(model.options.seed, *setting, "exchange", number)
            return chains.run_chain(stepper, seed, chains.patience_for(setting.k), best)

        takers = [s for s in runs if any(o.k == s.k and o != s for o in offers)]
        news = {s: new for s, new in zip(takers, spread(take, takers), strict=True) if new}
        for setting, new in news.items():
            runs[setting].append(new)


def _finish(model: Model, sample: Model, setting: Setting, runs: list[Found]) -> list[Found]:
    best = best_of(runs)
    stepper = Stepper(model, setting)
    tolerance = model.options.tolerance * model.n
    if sample is model:
        return [polish(stepper, run, 1000, tolerance) if run is best else run for run in runs]
    theta, objective, step = stepper.converge(best.theta, 200, tolerance)
    return [Found(theta, objective, step, best.subset)]


def _keep_rising(model: Model, runs: Runs) -> None:
    """A fit for one c is allowed under every larger c, so the objective must never fall."""
    for setting in sorted(runs):
        tighter = [
            best_of(found)
            for other, found in runs.items()
            if (other.k, other.alpha) == (setting.k, setting.alpha) and other < setting
        ]
        if tighter and (best := best_of(tighter)).objective > best_of(runs[setting]).objective:
            tolerance = model.options.tolerance * model.n
            runs[setting].append(polish(Stepper(model, setting), best, 200, tolerance))
