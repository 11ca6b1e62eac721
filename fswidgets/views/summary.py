"""The classification in words: where it came from, what it says, and what is unsure."""

from markupsafe import Markup, escape

from fswidgets.answer.crossing import explanations
from fswidgets.kernels.jit import compiling
from fswidgets.model.classification import Classification
from fswidgets.views import lean
from fswidgets.views.base import View, reveal
from fswidgets.views.glossary import term
from fswidgets.views.rows import amount, set_aside_note
from fswidgets.views.text import Text, joined, tagged
from fswidgets.workspace.results import Results
from fswidgets.workspace.snapshot import Snapshot
from fswidgets.workspace.tasks import Pending
from fswidgets.workspace.workspace import Workspace


class Summary(View):
    """Where the classification came from, and what it says, with the progress of any work.

    A saved exploration that this version would analyse otherwise gets a button to do so.

    Args:
        space: The Workspace to follow; or a result, which gets a Workspace of its own.

    Examples:
        >>> table = fs.datasets.simulate_trade(200)
        >>> data = fs.Dataset(table, y="value", x="weight", model="prices")
        >>> view = fs.views.Summary(fs.Workspace(data))
        >>> view.space.result.summary().split(".")[0]  # the view's first sentence
        'Three prices (value per weight) and 3 outliers'
    """

    def __init__(self, space: Workspace | Classification) -> None:
        super().__init__(space)
        self._text = Text("", "fsw-sentences", "fsw-grow")
        self._progress = Text("", "fsw-progress")
        self._again = self.button(
            "Analyse again",
            self.space.internal.analyse_again,
            "Replace the saved groups with today's answer. Undo brings them back",
            button_style="primary",
        )
        reveal(self._again, False)
        self.space.internal.tickers.append(self._tick)
        self.show(lean.HBox([self._text, self._again]), self._progress)

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        priced = results.data.model == "prices"
        (self.add_class if priced else self.remove_class)("fsw-priced")
        shown, outdated = results.classification, results.outdated
        reveal(self._again, outdated)
        if self.space.internal.failure is not None:
            self._seen.pop("text", None)
            self._text.complain(self.space.internal.failure)
        elif self.changed("text", shown, results.origin, outdated):
            unsure = tagged("Unsure", "fsw-badge fsw-unsure") if shown.doubts else ""
            stake = ""
            if shown.internal.of_prices and shown.at_stake > 0:
                words = term("at stake", f"{amount(shown.at_stake)} at stake")
                stake = tagged(words, "fsw-badge fsw-cheap")
            badges = tagged(results.origin, "fsw-badge"), unsure, stake
            note = outdated and tagged(outdated, "", "b")
            self._text.say(joined(*badges, shown.summary(), note))

    def close(self) -> None:
        """Stop following the Workspace and its progress, and free the widgets.

        Examples:
            >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
            >>> space = fs.Workspace(fs.Dataset(table, y="y", x="x"))
            >>> view = fs.views.Summary(space)
            >>> view.close()
            >>> space.k
            2
        """
        if self.comm is not None and self._tick in self.space.internal.tickers:
            self.space.internal.tickers.remove(self._tick)
        super().close()

    def _cover(self, notice: str) -> None:
        self._seen.pop("text", None)
        reveal(self._again, False)
        self._text.say(notice)

    def _tick(self) -> None:
        work = self.space.internal.runner.progress()
        if work is None:
            self._progress.say("")
            return
        label, share = work
        label = "First run: compiling for this computer" if compiling() else label
        value = f' value="{share:.2f}"' if share else ""
        self._progress.say(Markup(f"<span>{escape(label)}</span><progress{value}></progress>"))


class Remarks(View):
    """The doubts, the rows set aside, and any column that explains the groups."""

    _quiet = True

    def __init__(self, space: Workspace | Classification) -> None:
        super().__init__(space)
        self._doubts = Text("", "fsw-result")
        self._facts = Text("", "fsw-result", "fsw-hint")
        self.show(self._doubts, self._facts)

    def draw(self, snapshot: Snapshot) -> None:
        shown = snapshot.result
        self._doubts.say(joined(*(tagged(doubt, "fsw-doubt", "div") for doubt in shown.doubts)))
        aside = set_aside_note(snapshot.data)
        self._facts.say(aside)
        found = snapshot.internal.computed(
            "Comparing columns", shown, lambda: explanations(shown), 0.3
        )
        self._facts.say(joined(*(text for _, text in found[:2]), aside))

    def _refresh(self, results: Results) -> None:
        try:
            super()._refresh(results)
        except Pending as pending:
            if pending.task.label == "Comparing columns":  # the doubts are up to date
                self.remove_class("fsw-stale")
            raise
