"""Concentration steps for one setting, in calls short enough to be cancelled."""

from typing import NamedTuple

from fswidgets.base.arrays import Floats, Ints
from fswidgets.base.work import checkpoint
from fswidgets.kernels.tclust.concentrate import concentrate
from fswidgets.kernels.tclust.layout import Problem, Run, work_for
from fswidgets.kernels.tclust.concentrate import FAILED
from fswidgets.tclust.extras import extras_for
from fswidgets.tclust.model import Model
from fswidgets.tclust.options import Setting, trimmed_count


class Found(NamedTuple):
    """Where one search or one start ended."""

    theta: Floats
    objective: float  # in kernel units
    step: int
    subset: Ints  # (k, p) positions; -1 where it began from another fit


class Stepper:
    """The kernels' arguments for one setting. It belongs to one thread."""

    def __init__(self, model: Model, setting: Setting) -> None:
        options = model.options
        self.model, self.setting = model, setting
        self.problem = Problem(
            model.columns,
            model.response,
            model.weights,
            model.n,
            float(trimmed_count(model.n, setting.alpha)),
            float(setting.c),
            model.floor,
            options.mixture,
            options.trim_by_mixture,
            options.equal_weights,
        )
        self.extras = extras_for(model, setting)
        self.work = work_for(self.problem, setting.k, model.width(setting))
        self.steps_a_call = model.steps_a_call(setting)
        # Only the steps of EM are smooth enough to leap along.
        smooth = options.trim_by_mixture and not options.reweighted
        self.accelerate = smooth and options.steps is None
        # Where steps can lower the objective, the adaptive search would collect fits that are
        # good only in passing. It judges a run by where it settles.
        falls = options.reweighted or options.trim_by_mixture != options.mixture
        self.settles = (not options.plain) if falls else options.common_slope

    def run(self, steps: int, tolerance: float) -> Run:
        # Thinning and the second level may settle into a cycle, whose best step then counts.
        settle = steps // 3 if self.model.options.reweighted else steps
        return Run(steps, tolerance, self.accelerate, settle if self.settles else 0)

    def evaluate(self, theta: Floats) -> float:
        """The objective at `theta`, which `work` then describes."""
        return self._concentrate(theta.copy(), self.run(0, 0.0), FAILED)[0]

    def advance(self, start: Found, steps: int, tolerance: float, rival: float = FAILED) -> Found:
        """The best of at most `steps` further steps. The start itself does not compete."""
        found = Found(start.theta, FAILED, start.step, start.subset)
        while steps > 0:
            checkpoint()
            theta = found.theta.copy()
            run = self.run(min(steps, self.steps_a_call), tolerance)
            value, step, taken = self._concentrate(theta, run, rival)
            gain = abs(value - found.objective) if self.settles else value - found.objective
            if gain > 0 or value == FAILED:
                found = Found(theta, value, found.step + step, start.subset)
            if taken <= run.steps or not gain > tolerance:
                break
            steps -= run.steps
        return found

    def polish(self, found: Found, steps: int, tolerance: float) -> Found:
        """Run on to a finer tolerance, unless that loses a group or lowers the objective."""
        if found.objective == FAILED:
            return found
        further = self.advance(found, steps, tolerance)
        better = further.objective >= found.objective or self.settles
        return further if better and further.objective > FAILED else found

    def _concentrate(self, theta: Floats, run: Run, rival: float) -> tuple[float, int, int]:
        return concentrate(self.problem, self.extras, self.work, theta, False, run, rival)
