"""What the app's screens have at their top."""

from collections.abc import Callable
from typing import Any

import ipywidgets as widgets

from fswidgets.views.errand import Errand
from fswidgets.views.text import Markup, Text, safe

_SWITCH = "Switch between light and dark"


def theme_switch() -> Text:
    """page/page.js makes the switch, without a reload."""
    names = f'title="{_SWITCH}" aria-label="{_SWITCH}"'
    return Text(Markup(f'<button class="jupyter-button fsw-theme" {names}></button>'))


def title(name: str) -> Text:
    """A file's name, cut short where there is no room."""
    return Text(Markup(f'<span title="{safe(name)}">{safe(name)}</span>'), "fsw-title", "fsw-name")


def ways_out(errand: Errand, leave: Callable[[], Any]) -> list[widgets.Widget]:
    return [errand.button("Open…", leave, "Open another file, or an example"), theme_switch()]
