"""The commonest widgets, without the Layout and the style that most of them never use.

ipywidgets makes each of those a widget of its own, which would double a screen's messages.
"""

from typing import Any

import ipywidgets as widgets
from traitlets import All, default, observe

_ON_DEMAND = ("layout", "style")


class _Lean(widgets.DOMWidget):
    """Its `layout` and `style` are made, and sent to the browser, when they are first used."""

    keys: list[str]

    @default("keys")
    def _used_keys(self) -> list[str]:
        unused = [name for name in _ON_DEMAND if not self.trait_has_value(name)]
        return [name for name in self.traits(sync=True) if name not in unused]

    @observe(*_ON_DEMAND, type=All)  # type: ignore[arg-type]
    def _start_to_sync(self, change: Any) -> None:
        if self.comm is not None and change.name not in self.keys:
            self.keys = [*self.keys, change.name]
            self.send_state(change.name)


class Box(_Lean, widgets.Box):
    pass


class VBox(_Lean, widgets.VBox):
    pass


class HBox(_Lean, widgets.HBox):
    pass


class HTML(_Lean, widgets.HTML):
    pass


class Button(_Lean, widgets.Button):
    pass


class Dropdown(_Lean, widgets.Dropdown):
    pass
