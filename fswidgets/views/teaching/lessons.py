"""Three lessons, and what all teaching widgets share: a small data set and a plot of its lines."""

import re
from dataclasses import replace
from typing import Any

import ipywidgets as widgets
import numpy as np
from markupsafe import Markup

from fswidgets.base import checks
from fswidgets.base.arrays import TRIMMED, Floats, Ints
from fswidgets.base.errors import InputError
from fswidgets.base.words import counted, short
from fswidgets.forward.envelope import envelope_at
from fswidgets.forward.search import Search
from fswidgets.io.propose import MODELS
from fswidgets.model import wording
from fswidgets.model.dataset import Dataset, require_dataset
from fswidgets.report.charts.chart import Scale, span
from fswidgets.report.charts.steps import along, envelopes, settled, statistic
from fswidgets.report.palette import ACCENT, HIGHLIGHT, INK, look
from fswidgets.tclust.adaptive_search import SAME
from fswidgets.tclust.fit import Fit, fit
from fswidgets.tclust.fit_grid import fit_grid
from fswidgets.tclust.fitted import Steps, concentration_steps
from fswidgets.views import lean
from fswidgets.views.base import View, bar
from fswidgets.views.glossary import TERMS
from fswidgets.views.layers import clear, put
from fswidgets.views.plot import Plot, Pointer
from fswidgets.views.points import Points
from fswidgets.views.step_plot import Player, StepPlot
from fswidgets.views.stills import in_sight
from fswidgets.views.text import Text, joined, key, tagged
from fswidgets.workspace.snapshot import Snapshot
from fswidgets.workspace.workspace import Workspace

HEIGHT = 300
MOST_ROWS = 1000  # every row is drawn again at each move of the mouse


class Demonstration(View):
    """A view with a Workspace of its own, on data that one scatter can show whole."""

    def __init__(self, data: Dataset, seed: int) -> None:
        name = type(self).__name__
        require_dataset(data, needs_y=name)
        if len(data.x) > 1 or data.log:
            raise InputError(
                f"{name} draws straight lines of y on one x. Give a Dataset with one x column and "
                "without log, or use fs.explore."
            )
        if data.n > MOST_ROWS:
            raise InputError(
                f"{name} takes at most {MOST_ROWS:,} rows, and these data have {data.n:,}. Give a "
                f"sample, such as table.sample({MOST_ROWS // 5}), or use fs.explore."
            )
        if data.model == "prices":  # the lessons are about straight lines
            data = Dataset(data.internal.table, data.y, data.x, model="lines", **MODELS["prices"])
        super().__init__(Workspace(data, seed=seed))

    def _still_sentences(self) -> list[str]:
        parts = [part for part in in_sight(self) if isinstance(part, Text) and part != self._hint]
        texts = (re.sub(r'("fsw-badge">[^<]*)', r"\1:", part.value) for part in parts)
        return [Markup(text.replace("<br>", "; ")).striptags() for text in texts]


class FitPlot(Plot):
    """Rows in their groups' colours, and each group's line in a band."""

    def __init__(self, name: str, data: Dataset, share: float, room: float = 0.05) -> None:
        """`room` is the margin above and below the rows, as a share of their range."""
        super().__init__(name, HEIGHT, share=share)
        self._bands = self.areas(opacity=0.13)
        self.points = Points(self)
        self._lines = self.lines(width=1.75)
        x, y = (
            span(data.internal.values[0], pad=max(room / 4, 0.04)),
            span(data.internal.values[1], pad=room),
        )
        self.frame(x, y, Scale(str(data.x[0])), Scale(str(data.y)))

    def draw(self, data: Dataset, labels: Ints, coef: Floats, reach: Any = 0.0) -> None:
        """`reach` is half the height of each band; under proportional spread, per unit of x."""
        design = data.internal.design
        self.points.draw(design.x[:, 0], design.y, labels)
        if not len(coef):
            clear(self._lines, self._bands)
            return
        proportional = data.spread == "proportional"
        x = np.array(self.box[:2]).clip(0 if proportional else -np.inf)
        y = design.fitted(coef, x[:, None]).T
        half = np.outer(np.nan_to_num(reach), x if proportional else np.ones(2))
        colours = [look(label).colour for label in range(1, len(coef) + 1)]
        put(self._lines, x=x, y=y, colors=colours)
        outline = np.hstack([y - half, (y + half)[:, ::-1]])
        put(self._bands, x=np.r_[x, x[::-1]], y=outline, fill_colors=colours)


def caption(data: Dataset, labels: Ints, coef: Floats) -> Markup:
    """Each group's marker, line and number of rows, one under the other."""
    entries = [
        key(label, f"{wording.line(data, line)} ({np.count_nonzero(labels == label)})")
        for label, line in enumerate(coef, 1)
    ]
    if trimmed := np.count_nonzero(labels == TRIMMED):
        entries.append(key(TRIMMED, f"trimmed ({trimmed})"))
    return joined(*entries, by="<br>")


def status() -> Text:
    """A line that says what the plots show. It keeps its height, so that nothing below it jumps."""
    text = Text("", "fsw-result")
    text.layout.min_height, text.layout.padding = "24px", "2px 4px"
    return text


_CONCENTRATION_HINT = (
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

    Examples:
        >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
        >>> data = fs.Dataset(table, y="y", x="x")
        >>> lesson = fs.views.ConcentrationSteps(data, k=2, alpha=0.05)
        >>> lesson.space.data
        Dataset(y on x: 200 rows)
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
        self.show(
            controls,
            lean.HBox([self._scatter, self._curve]),
            self._status,
            hint=_CONCENTRATION_HINT,
        )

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
        self._status.say(
            joined(tagged(f"Start {seed}", "fsw-badge"), _describe_concentration(run, frame, best))
        )


def _describe_concentration(run: Steps, frame: int, best: float) -> str:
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


_C = tuple(4**power for power in range(9))
_EFFORT = 10  # few starts fall in a spurious group
_RESTRICTION_HINT = (
    "Drag the slider, or click the curve. A band is two standard deviations either side of its "
    "line. The likelihood never falls as c grows, so it cannot tell you when to stop."
)


class Restriction(Demonstration):
    """A slider for c, up to values at which a few rows in a line pass for a group.

    Args:
        data: A Dataset of y on one x, with at most 1,000 rows.
        k: The number of groups.
        alpha: The share of rows to trim.
        seed: The seed of the fits.

    Examples:
        >>> data = fs.Dataset(fs.datasets.simulate_lines(40, k=1), y="y", x="x")
        >>> lesson = fs.views.Restriction(data, k=2)
        >>> lesson.space.data
        Dataset(y on x: 40 rows)
    """

    def __init__(self, data: Dataset, k: int = 2, *, alpha: float = 0.0, seed: int = 0) -> None:
        self._k, self._alpha = checks.whole("k", k, 2), checks.number("alpha", alpha, 0, 0.5)
        super().__init__(data, seed)
        self._scatter = FitPlot("restriction", data, share=0.6)
        self._curve = Plot("likelihood", HEIGHT, share=0.4)
        self._likelihoods = self._curve.lines(ACCENT, 2, marker="circle", marker_size=16)
        self._here = self._curve.dots(HIGHLIGHT, 150, fill=False, stroke_width=2)
        self._curve.on_click(self.guarded(self._clicked))
        self._c = widgets.SelectionSlider(
            options=[(f"{c:,}", c) for c in _C], description="spread ratio c", tooltip=TERMS["c"]
        )
        self.bind(self._c)
        self._status = status()
        plots = lean.HBox([self._scatter, self._curve])
        self.show(bar(self._c), plots, self._status, hint=_RESTRICTION_HINT)

    def _fit_all(self) -> list[Fit]:
        data, seed = self.space.data, self.space.internal.state.seed
        grid = fit_grid(data, k=self._k, c=_C, alpha=self._alpha, effort=_EFFORT, seed=seed)
        return [grid[self._k, c] for c in _C]

    def draw(self, snapshot: Snapshot) -> None:
        fits = snapshot.computed("Fitting every c", None, self._fit_all)
        if self.changed("curve", fits):
            values = [found.loglik for found in fits]
            places = np.arange(len(_C))
            self._curve.frame(
                span(places, pad=0.06),
                span(values, values[0] + 1, pad=0.08),
                Scale("spread ratio c"),
                Scale("log-likelihood"),
                {place: f"{_C[place]:,}" for place in range(0, len(_C), 2)},
            )
            put(self._likelihoods, x=places, y=values)
        found = fits[self._c.index]
        reach = 2 * np.sqrt(found.sigma2.to_numpy())
        self._scatter.draw(snapshot.data, found.internal.labels, found.internal.coef, reach)
        put(self._here, x=[self._c.index], y=[found.loglik])
        self._status.say(_describe_restriction(found))

    def _clicked(self, pointer: Pointer) -> None:
        self._c.index = int(np.clip(round(pointer.x), 0, len(_C) - 1))


def _describe_restriction(found: Fit) -> Markup:
    groups = [
        key(label, f"{found.internal.sizes[label - 1]} rows, spread {short(np.sqrt(variance), 2)}")
        for label, variance in enumerate(found.sigma2, 1)
    ]
    ratio = found.sigma2.max() / found.sigma2.min()
    bound = ", all that c allows" if ratio > 0.999 * found.c else ", less than c allows"
    return joined(
        *(tagged(group, "fsw-key") for group in groups),
        f"The ratio of the variances is {short(ratio)}{bound}.",
    )


_REACH = 3  # standard deviations
_SEARCH_HINT = (
    f"Press play, or drag the slider. Left: the subset in blue, and its line in a band of {_REACH} "
    "standard deviations s. Right: the nearest row outside the subset, with the envelope from 1 to "
    "99% in grey, and dashed at 50, 99.9 and 99.99%."
)


class SearchSteps(Demonstration):
    """A play button through a forward search. It shows outliers stand out, and then be masked.

    Args:
        data: A Dataset of y on one x, with at most 1,000 rows.
        seed: The seed of the robust start.

    Examples:
        >>> table = fs.datasets.simulate_lines(100, k=1, outliers=0.05)
        >>> data = fs.Dataset(table, y="y", x="x")
        >>> lesson = fs.views.SearchSteps(data)
        >>> lesson.space.data
        Dataset(y on x: 100 rows)
    """

    def __init__(self, data: Dataset, *, seed: int = 0) -> None:
        super().__init__(data, seed)
        self._scatter = FitPlot("subset", data, share=0.55, room=0.2)
        self._curve = StepPlot("trajectory", HEIGHT, share=0.45)
        self._path = self._curve.lines(ACCENT, 2)
        self._cursor = self._curve.lines(HIGHLIGHT, 1.5)
        self._player = Player(150, description="subset size m")
        self._player.rewind(data.p + 1, data.n)
        self.bind(self._player.slider)
        self._status = status()
        plots = lean.HBox([self._scatter, self._curve])
        self.show(bar(self._player), plots, self._status, hint=_SEARCH_HINT)

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        data, search, m = results.data, results.search, self._player.slider.value
        steps, values = search.internal.m, np.minimum(search.internal.values, 1e3)
        if self.changed("search", search):
            layers, bands = envelopes(data, data.n)
            top = span(values[steps >= settled(data.p, data.n)], bands, pad=0.08)[1]
            self._curve.take(along(data.n, (0, top), statistic(data), layers))
        labels = np.zeros(data.n, dtype=np.int64)
        labels[search.internal.subset(m)] = 1
        s = float(np.sqrt(search.s2[m]))
        self._scatter.draw(data, labels, search.internal.coef_at(m)[None], _REACH * s)
        put(self._path, x=steps[steps <= m], y=values[steps <= m])
        self._curve.upright(self._cursor, m)
        self._status.say(_describe_search(search, m, s))


def _describe_search(search: Search, m: int, s: float) -> str:
    data, design = search.data, search.data.internal.design
    if m < data.n and np.isnan(search.trajectory[m]):
        return f"These {m} rows give no spread to measure the others by. The search goes on."
    residuals = (
        design.y - design.fitted(search.internal.coef_at(m)[None], design.x)[:, 0]
    ) / design.divisor
    beyond = counted(int(np.sum(np.abs(residuals) > _REACH * s)), "row")
    found = f"s = {short(s, 2)}, with {beyond} outside the band."
    if m == data.n:
        return f"Least squares on all rows: {found}"
    value = search.trajectory[m]
    low, high = envelope_at(np.array([m]), data.n, data.p, [0.01, 0.99])[0]
    side = "above" if value > high else "below" if value < low else "inside"
    return f"{found} The next row has a deletion residual of {short(value)}, {side} the envelope."
