"""The bootstrap test for the number of groups, on request."""

from functools import partial
from typing import Any

from fswidgets.tclust.bootstrap import MAX_K, BootstrapTest, bootstrap_k
from fswidgets.tclust.options import checked_alpha
from fswidgets.views.background import BackgroundJob as Errand
from fswidgets.views.base import View, bar, reveal
from fswidgets.views.text import Text, joined
from fswidgets.workspace.results import Results
from fswidgets.workspace.snapshot import Snapshot
from fswidgets.workspace.workspace import Workspace


class KTest(View):
    """A button that runs `bootstrap_k` with the c and alpha on screen, and what that found."""

    _quiet = True

    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self._asked: dict[str, Any] | None = None  # the arguments of the run under way
        self._found: tuple[dict[str, Any], BootstrapTest] | None = None
        self._start = self.button(
            "Test the number of groups",
            self._run,
            "Simulate data to see whether one more group gains more than chance would give",
        )
        self._errand = Errand(self.guarded(self._stopped))
        self._text = Text("", "fsw-result")
        self.show(bar(self._start, self._errand), self._text)

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        arguments = _arguments(results)
        if self._asked != arguments:
            self._drop()
        words = ""
        if self._found is not None and self._found[0] == arguments:
            words = _words(self._found[1], results)
        self._text.say(words)
        reveal(self._start, not words and self._asked is None)

    def _cover(self, notice: str) -> None:
        self._drop()
        self._text.say("")
        reveal(self._start, False)

    def _run(self) -> None:
        self._asked = asked = _arguments(self.space.internal.results)
        reveal(self._start, False)
        done = self.guarded(partial(self._keep, asked))
        self._errand.run("Testing the number of groups", partial(bootstrap_k, **asked), done)

    def _keep(self, asked: dict[str, Any], test: BootstrapTest) -> None:
        self._found = asked, test
        self._stopped()

    def _stopped(self) -> None:
        self._drop()
        self.space.internal.refresh()

    def _drop(self) -> None:
        self._asked = None
        self._errand.cancel()


def _arguments(results: Results) -> dict[str, Any]:
    data, state = results.data, results.state
    return {
        "data": data,
        "alpha": checked_alpha(data, results.alpha, state.options.get("trim_count")),
        "c": results.c,
        "max_k": max(MAX_K, results.answer.k + 1),
        "seed": state.seed,
    }


def _words(test: BootstrapTest, results: Results) -> str:
    k = results.answer.k
    if test.k > k:
        why = "the test also counts the lines that it takes to fit uneven scatter or stray rows"
    else:
        why = "the test stops at the first step that it cannot prove, and can miss a small group"
    differs = f"The recommendation is k {k}: {why}." * (test.k != k)
    plain = "It uses no Expert option." * bool(results.state.options.keys() - {"trim_count"})
    return joined(test.summary(), plain, differs)
