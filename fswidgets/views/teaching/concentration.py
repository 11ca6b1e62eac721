"""The concentration steps of one random start, half a step at a time."""

from dataclasses import replace

import ipywidgets as widgets
import numpy as np

from fswidgets.base import checks
from fswidgets.base.arrays import TRIMMED
from fswidgets.base.words import counted, short
from fswidgets.model.dataset import Dataset
from fswidgets.tclust.chains import SAME
from fswidgets.tclust.fit import fit
from fswidgets.tclust.steps import Steps, concentration_steps
from fswidgets.views.base import bar
from fswidgets.views.plot import Plot, put, span
from fswidgets.views.style import ACCENT, INK
from fswidgets.views.teaching.common import HEIGHT, Demonstration, FitPlot, Player, status
from fswidgets.views.text import joined, tagged
from fswidgets.workspace.projection import Scale
from fswidgets.workspace.snapshot import Snapshot

_HINT = (
    "Press play, or drag the slider. The curve is the trimmed classification log-likelihood, and "
    "the dashed line the best that a full search finds."
)


class ConcentrationSteps(Demonstration):
    """A play button through one random start of TCLUST-REG: assign and trim, refit, and again.

    Args:
        data: A Dataset of y on one x, with at most 1,000 rows.
        k: The number of groups.
        c: The largest ratio between two groups' variances.
        alpha: The share of rows to trim.
        seed: The number of the first start. "New start" goes on to the next.
    """

    def __init__(
        self, data: Dataset, k: int = 2, c: float = 16, alpha: float = 0.1, *, seed: int = 0
    ) -> None:
        self._setting = (
            checks.whole("k", k, 1),
            checks.number("c", c, 1),
            checks.number("alpha", alpha, 0, 0.5),
        )
        super().__init__(data, seed)
        self._scatter = FitPlot("concentration", data, share=0.6)
        self._curve = Plot("likelihood", HEIGHT, share=0.4)
        self._best = self._curve.lines(INK, 1, line_style="dashed")
        self._climb = self._curve.lines(ACCENT, 2, marker="circle", marker_size=16)
        self._player = Player(700, readout=False)
        self.bind(self._player.slider)
        self._status = status()
        controls = bar(self._player, self.button("New start", self._next, "Draw other rows"))
        self.show(controls, widgets.HBox([self._scatter, self._curve]), self._status, hint=_HINT)

    def _next(self) -> None:
        state = self.space.internal.state
        self.space.internal.go(replace(state, seed=state.seed + 1))

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        data, seed, setting = results.data, results.state.seed, self._setting
        best = results.computed(
            "Fitting", None, lambda: fit(data, *setting, likelihood="classification").loglik
        )
        run = results.computed(
            "Running a start", seed, lambda: concentration_steps(data, *setting, seed=seed)
        )
        values = np.array([step.objective for step in run.steps])
        if self.changed("start", seed):
            self._player.rewind(0, 2 * len(values) - 1)
            steps = span(0, max(len(values), 3) + 0.2, pad=0.02)
            heights = span(values, best, best - 1, pad=0.08)
            self._curve.frame(steps, heights, Scale("step", "whole"), Scale("log-likelihood"))
            put(self._best, x=steps, y=[best, best])

        # An even frame shows new lines over the old groups, and an odd one the new groups.
        frame = self._player.slider.value
        lines, assigned = run.steps[frame // 2], (frame + 1) // 2
        labels = run.steps[assigned - 1].labels if assigned else np.zeros(data.n, dtype=np.int64)
        self._scatter.draw(data, labels, lines.coef, 2 * np.sqrt(lines.sigma2) * (frame > 1))
        drawn = np.isin(np.arange(data.n), run.subset) & (frame < 2)
        self._scatter.points.ring(data.internal.design.x[:, 0], data.internal.design.y, drawn)
        put(self._climb, x=np.arange(1, assigned + 1), y=values[:assigned])
        self._status.say(joined(tagged(f"Start {seed}", "fsw-badge"), _describe(run, frame, best)))


def _describe(run: Steps, frame: int, best: float) -> str:
    if frame == 0:
        return f"Each line passes through {counted(run.subset.shape[1], 'row')} drawn at random."
    number, step = (frame + 1) // 2, run.steps[frame // 2]
    if frame % 2 == 0:
        return f"Step {number}: refit each line to its own rows, and restrict the variances."
    if number < len(run.steps):
        trimmed = np.count_nonzero(step.labels == TRIMMED)
        trimming = f", and trim the {trimmed} least likely" if trimmed else ""
        return f"Step {number}: give each row to its likeliest line{trimming}."
    if run.ending == "lost a group":
        return f"Step {number}: a group has too few rows left for a line, so this start is dropped."
    if run.ending == "stopped":
        return f"Step {number}: still climbing, but the steps end here."
    if (gap := best - step.objective) < SAME:
        return f"Step {number}: nothing changes any more. This is the best fit known."
    return f"Step {number}: stuck at a local optimum, {short(gap)} below the best fit known."
