"""Several views in one place: one in sight and the others a click away, or all together."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import ipywidgets as widgets

from fswidgets.views import lean
from fswidgets.views.base import View, reveal
from fswidgets.workspace.workspace import Workspace

Maker = Callable[[Workspace], View]


class Deck(View):
    """A view is made when it is first chosen, so that the first screen comes quickly."""

    def __init__(self, space: Workspace, pages: Mapping[str, Maker], *, tabs: bool = False) -> None:
        super().__init__(space)
        self._pages = pages
        self._made: dict[str, View] = {}
        self._stack = lean.VBox()
        self._chooser = widgets.ToggleButtons(
            options=list(pages), _dom_classes=("fsw-tabs",) * tabs
        )
        self.bind(self._chooser, self._turn)
        self._turn(self._chooser.value)
        self.show(self._chooser, self._stack)

    def _turn(self, title: str) -> None:
        for name, view in self._made.items():
            view.activate(self._active and name == title)
            reveal(view, name == title)
        if title not in self._made:
            self._made[title] = self._pages[title](self.space)
            self._stack.children = list(self._made.values())
        self.space.internal.refresh()

    def _parts(self) -> Iterator[View]:
        yield self._made[self._chooser.value]


class Stack(View):
    """Several views, one above the other, that come into sight together."""

    def __init__(self, space: Workspace, makers: Sequence[Maker]) -> None:
        super().__init__(space)
        self._views = [make(space) for make in makers]
        self.show(*self._views)

    def _parts(self) -> Iterator[View]:
        return iter(self._views)
