"""Stepping along the chosen search, and removing groups."""

import ipywidgets as widgets
import numpy as np

from fswidgets.views.base import View, bar, stretch
from fswidgets.workspace import gestures
from fswidgets.workspace.snapshot import Snapshot
from fswidgets.workspace.workspace import Workspace

_FRAMES = 120  # that a whole search takes to play


class Controls(View):
    _quiet = True

    def __init__(self, space: Workspace, *, undo: bool) -> None:
        super().__init__(space)
        self._step = widgets.IntSlider(description="m", tooltip="The size of the subset")
        self._play = widgets.Play(interval=120, show_repeat=False, tooltip="Watch the subset grow")
        self._link = widgets.jslink((self._play, "value"), (self._step, "value"))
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
        self.show(bar(self._play, self._step, *buttons), hint="")

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        data, pick, space = results.data, results.state.pick, self.space
        first, n = data.p + 1, int(np.count_nonzero(results.left))
        self._remove.disabled = pick is None
        self._undo.disabled = not space.internal.history
        spent = n < data.p + 4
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

    def close(self) -> None:
        if self.comm is not None:
            self._link.close()
        super().close()
