"""The way from the mouse and the keys to Python. mouse.js is the browser's half."""

import json
import re
from collections.abc import Callable, Iterable
from functools import cache
from importlib.resources import files
from itertools import count
from typing import Any

import ipywidgets as widgets
import traitlets
from markupsafe import Markup, escape

from fswidgets.views import lean
from fswidgets.views.text import Text, on_load

Gesture = dict[str, Any]

_NUMBERS = count()


@cache
def _script() -> Markup:
    """Every plot is a Host, so the script that draws its rows comes along."""
    scripts = (files(__package__).joinpath(name) for name in ("mouse.js", "dots.js"))
    return on_load("".join(script.read_text(encoding="utf-8") for script in scripts))


class _Channel(widgets.Text):
    """An echo of its value would only delay the answer."""

    value = traitlets.Unicode().tag(sync=True, echo_update=False)


class Host(lean.Box):
    """A box that hears of the gestures made in it."""

    def __init__(self, *children: widgets.Widget, **options: Any) -> None:
        self.handlers: dict[str, Callable[[Gesture], Any]] = {}
        self._serial = 0
        self.channel = _Channel(layout={"display": "none"}, _dom_classes=("fsw-channel",))
        self.channel.observe(self._received, "value")
        script = Text(_script())
        script.layout.display = "none"
        super().__init__([*children, self.channel, script], **options)
        self.add_class("fsw-gestures")

    def on_escape(self, callback: Callable[[], Any]) -> None:
        """Call back when Esc is pressed."""
        self.add_class("fsw-escapes")
        self.handlers["escape"] = lambda _: callback()

    def handle(self, gestures: list[Gesture]) -> None:
        """Several come at once when the kernel was busy."""
        for gesture in gestures:
            if handler := self.handlers.get(gesture["kind"]):
                handler(gesture)

    def _received(self, change: Any) -> None:
        new = [one for one in json.loads(change.new or "[]") if one["serial"] > self._serial]
        if new:
            self._serial = new[-1]["serial"]
            self.handle(new)
            self.channel.placeholder = str(self._serial)


class Picker(Host):
    """Text whose items can be clicked. `pick` gets the item, and whether Shift was held."""

    def __init__(self, text: Text, pick: Callable[[int, bool], Any]) -> None:
        self._name, self._style = f"fsw-picker-{next(_NUMBERS)}", Text()
        self._style.layout.display = "none"
        super().__init__(text, self._style, _dom_classes=("fsw-picker", self._name))
        self.handlers["pick"] = lambda gesture: pick(gesture["item"], gesture["add"])

    def light(self, items: Iterable[int]) -> None:
        """Show these items as chosen. Writing the text again would lose its scroll position."""
        chosen = ",".join(f'.fsw .{self._name} [data-pick="{item:d}"]' for item in items)
        rule = f"<style>{chosen} {{ background: var(--fsw-chosen) !important; }}</style>"
        self._style.say(Markup(rule) if chosen else "")


def item(number: int, text: object) -> Markup:
    """An entry of a legend, for a Picker."""
    start = f'<span class="fsw-key" role="button" tabindex="0" data-pick="{number:d}">'
    return Markup(f"{start}{escape(text)}</span>")


def pickable(table: Markup, items: Iterable[int]) -> Markup:
    """A table whose rows are these items, for a Picker."""
    head, body = str(table).split("<tbody>")
    each = iter(items)
    body = re.sub("<tr", lambda _: f'<tr tabindex="0" data-pick="{next(each):d}"', body)
    return Markup(f"{head}<tbody>{body}")
