"""The forward search on screen: random starts, removing groups, and two checks of the groups."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from fswidgets.base.errors import InputError
from fswidgets.base.words import counted
from fswidgets.forward.confirm import confirm
from fswidgets.forward.peel import Peeled
from fswidgets.forward.random_starts import Starts
from fswidgets.model.classification import Classification
from fswidgets.report.charts import steps
from fswidgets.report.charts.chart import Box, Chart, Layer
from fswidgets.report.charts.checks import firmness
from fswidgets.report.palette import HIGHLIGHT
from fswidgets.report.tables import flat
from fswidgets.views.base import View, bar, stretch
from fswidgets.views.curves import RowPoints
from fswidgets.views.deck import Deck, Maker
from fswidgets.views.glossary import term
from fswidgets.views.plot import Plot, Pointer
from fswidgets.views.search_plots import Entry, EstimateCurves, Residuals, ResizedEnvelopes
from fswidgets.views.step_plot import HEIGHT, Player, StepPlot
from fswidgets.views.text import Text, joined, table, tagged
from fswidgets.workspace import gestures
from fswidgets.workspace.snapshot import Snapshot
from fswidgets.workspace.workspace import Workspace


class Trajectories(View):
    """The forward searches from random starts, with their envelopes. Groups show as peaks.

    Drag a box over a peak or click its mark, and its subset shows as a group. Then step along that
    search, remove the group, or peel all groups at once. The view can also show the estimates and
    residuals along the search, the entry plot, envelopes for a smaller sample, the confirmatory
    search, and the agreement with the fit. `random_starts` explains the method.

    Args:
        space: The Workspace to follow.
        undo: Whether to include an Undo button.

    Examples:
        >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
        >>> space = fs.Workspace(fs.Dataset(table, y="y", x="x"))
        >>> view = fs.views.Trajectories(space)
        >>> space.peel()  # as the button for peeling does
        >>> space.k
        2
    """

    def __init__(self, space: Workspace | Classification, *, undo: bool = True) -> None:
        super().__init__(space)
        space = self.space
        pages: dict[str, Maker] = {
            "Random starts": RandomStarts,
            "Estimates": EstimateCurves,
            "Each row": Residuals,
            "Entry": Entry,
            "Envelopes": ResizedEnvelopes,
            "Firmness": Firmness,
        }
        if space.data.y is not None:
            pages["Agreement"] = AgreementTable
        self._deck, self._controls = Deck(space, pages), Controls(space, undo=undo)
        self.show(self._deck, self._controls)

    def _parts(self) -> Iterator[View]:
        yield self._deck


_LIT = 12
_PREVIEW_ROWS = 2000


class RandomStarts(View):
    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self._plot = plot = StepPlot("trajectories")
        self._chart = Chart((0, 1), (0, 1))
        self._peaks = pd.DataFrame({"m": [], "value": []})
        plot.on_hover(self._describe)
        plot.on_click(self.guarded(self._clicked))
        plot.on_brush(self.guarded(self._brushed), self.guarded(self._preview))
        self.show(plot, hint="")

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        starts, pick = results.starts, results.state.pick
        if self.changed("paths", starts):
            self._draw_paths(starts)
        if self.changed("lit", starts, pick and (pick.start, pick.through)):
            lit = []
            if pick is not None and not isinstance(pick.start, int):
                lit = [steps.pooled(results.search.internal.m, results.search.internal.values)]
            elif pick is not None:
                drawn = np.intersect1d(pick.through, starts.internal.distinct(steps.DRAWN))[:_LIT]
                chosen = starts.internal.values[np.r_[pick.start, drawn].astype(int)]
                lit = [steps.pooled(starts.internal.m, chosen)]
            layers = [Layer("lines", x, y, HIGHLIGHT, "Chosen searches", 1.75) for x, y in lit]
            self._plot.lay([*self._chart.layers, *layers])
        self._plot.point_at(results)

    def _draw_paths(self, starts: Starts) -> None:
        data, self._chart = starts.data, steps.random_starts(starts)
        self._plot.take(self._chart)
        self._peaks = peaks = starts.peaks.assign(value=self._chart.layers[-1].y)
        opening = joined("Each line is a", term("forward search"), f"of {data.n:,} rows.")
        if not starts.internal.engine.testable:
            advice = joined("In the order of price no envelope holds. Drag a box over a peak.")
        elif len(peaks):
            advice = joined("A peak above the grey", term("envelope"), "ends a group: click its")
            advice = joined(advice, "triangle or drag a box over it, then remove the group.")
        else:
            advice = joined("No clear peak leaves the grey", term("envelope", "envelope."))
            advice = joined(advice, "Drag a box where the lines have merged to take their group.")
        self.advise(joined(opening, advice))

    def _peak(self, pointer: Pointer) -> pd.Series | None:
        peaks = self._peaks
        found = pointer.nearest(peaks["m"].to_numpy(), peaks["value"].to_numpy(), reach=16)
        return None if found is None else peaks.iloc[found]

    def _describe(self, pointer: Pointer) -> str | None:
        if (peak := self._peak(pointer)) is None:
            return None
        searches = counted(int(peak["searches"]), "search", "searches")
        return f"A group of {int(peak['m']):,} rows, found by {searches}. Click to take it."

    def _clicked(self, pointer: Pointer) -> None:
        if (peak := self._peak(pointer)) is not None:
            self.space.internal.act(gestures.pick, int(peak["start"]), int(peak["m"]))
        elif self.space.internal.state.pick is not None:
            self.space.internal.act(gestures.clear_pick)

    def _brushed(self, box: Box) -> None:
        # A box that reaches the top of the plot includes the peaks that are cut off there.
        frame = self._plot.box
        top = np.inf if box.top > frame.top - 0.05 * (frame.top - frame.bottom) else box.top
        self.space.internal.act(gestures.brush, *box[:3], top, drag="brush")

    def _preview(self, box: Box) -> None:
        if self.space.data.n <= _PREVIEW_ROWS:
            with suppress(InputError):
                self._brushed(box)


_FRAMES = 120  # that a whole search takes to play


class Controls(View):
    _quiet = True

    def __init__(self, space: Workspace, *, undo: bool) -> None:
        super().__init__(space)
        player = Player(120, description="m", tooltip="The size of the subset")
        self._step, self._play = player.slider, player.play
        self._play.tooltip = "Watch the subset grow"
        self.bind(self._step, self._stepped)
        self._remove = self.button(
            "Remove group",
            space.remove_group,
            "Keep the subset as a group, and search the rest",
            button_style="primary",
        )
        self._peel = self.button("Peel automatically", space.peel, "Remove one group after another")
        self._undo = self.button("Undo", space.undo)
        buttons = [self._remove, self._peel, *[self._undo] * undo]
        self.show(bar(player, *buttons), hint="")

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        data, pick, space = results.data, results.state.pick, self.space
        first, n = data.p + 1, int(np.count_nonzero(results.left))
        self._remove.disabled = pick is None
        self._undo.disabled = not space.internal.history
        spent = not results.searchable
        self._step.disabled = self._play.disabled = spent
        self._peel.disabled = spent or results.state.order == "price"
        if not spent and self.changed("range", first, n):
            for control in (self._step, self._play):
                stretch(control, first, n)
            self._play.step = max(1, n // _FRAMES)
        if space.internal.intent is None:
            self._step.value = first if pick is None else pick.m
        if pick is None and space.internal.intent is None:
            self._play.playing = False
        if space.internal.failure is not None:
            self._hint.complain(space.internal.failure)

    def _stepped(self, m: int) -> None:
        self.space.internal.intend(lambda results: [gestures.step(results, m)], drag="step")


class Firmness(View):
    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self._plot = plot = Plot("firmness", HEIGHT)
        self._points = RowPoints(self, plot, 24)
        self.show(plot, hint="")

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        shown = results.classification
        found = results.computed(
            "Confirming", shown, lambda: confirm(shown.data, shown.internal.labels), 0.2
        )
        if self.changed("points", found):
            note = self._points.draw(firmness(found))
            self.advise(
                "All groups grow again at once; a row at the top stays with its group throughout. "
                f"{found.summary()} Drag a box to select rows. {note}"
            )
        if self.changed("selection", found, results.state.selection):
            self._points.light(results.selected)


class AgreementTable(View):
    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self.add_class("fsw-agreement")
        self._text = Text("", "fsw-result")
        self._text.layout.height = f"{HEIGHT}px"
        self.show(
            self._text,
            hint="Two independent methods, counted against each other. They agree when each line "
            "and column has one large count.",
        )

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        # Brushed or peeled groups are the search's own, so the recommendation is checked.
        brushed = results.state.origin == "search" or isinstance(results.classification, Peeled)
        shown = results.answer if brushed else results.classification
        found = results.computed("Comparing the two methods", shown, shown.agreement, 0.2)
        if self.changed("table", found, brushed):
            badge = "They agree" if found.agrees else "They differ"
            verdict = joined(
                tagged(badge, "fsw-badge" + " fsw-unsure" * (not found.agrees)),
                "This is about the recommendation." * brushed,
                found.summary(),
            )
            self._text.say(joined(tagged(verdict, "", "p"), table(flat(found.table, always=True))))
