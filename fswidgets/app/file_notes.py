"""What the reader assumed or left open, with buttons that settle it."""

from collections.abc import Callable
from functools import partial
from typing import Any

import ipywidgets as widgets

from fswidgets.app.filter_bar import Menu
from fswidgets.data.reading import Reading, Unsettled
from fswidgets.views.base import bar
from fswidgets.views.errand import Errand
from fswidgets.views.text import Text, cell

Settle = Callable[[str, Any], Any]  # reads the file again, with this option set to this value

_BUTTONS = 8


def question(asked: Unsettled, errand: Errand, settle: Settle) -> widgets.HBox:
    answers = list(asked.choices.items())
    if len(answers) > _BUTTONS:
        controls = [Menu("choose…", partial(settle, asked.option))]
        controls[0].fill(answers)
    else:
        controls = [
            errand.button(words, partial(settle, asked.option, value), words)
            for words, value in answers
        ]
    row = bar(Text(asked.question), *controls)
    row.add_class("fsw-doubt")
    return row


def notes(reading: Reading, errand: Errand, settle: Settle) -> list[widgets.Widget]:
    asked = {each.question for each in reading.questions}
    told = [note for note in reading.notes if note not in asked]
    plain = " ".join(note for note in told if note not in reading.doubts)
    return [
        *(question(each, errand, settle) for each in reading.questions),
        *(Text(note, "fsw-doubt") for note in told if note in reading.doubts),
        *([Text(plain, "fsw-muted", "fsw-notes")] if plain else []),
    ]


def parts(reading: Reading, settle: Settle) -> list[widgets.Widget]:
    """The choice of a file in an archive and of a sheet in a workbook, where there is one."""
    menus = []
    for option, title, names, current in (
        ("member", "File", reading.members, reading.member),
        ("sheet", "Sheet", reading.sheets, reading.sheet),
    ):
        if len(names) > 1:
            menus.append(
                Menu(f"{title}: {cell(current)}", partial(settle, option), f"fsw-{option}")
            )
            menus[-1].fill([(cell(name), name) for name in names if name != current])
    return menus
