"""What the reader assumed or left open, with buttons that settle it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import ipywidgets as widgets

from fswidgets.app.screens.filter_bar import Menu
from fswidgets.app.screens.sources import Source
from fswidgets.io import Reading, Unsettled
from fswidgets.views.base import bar
from fswidgets.views.errand import Errand
from fswidgets.views.text import Text, cell

_BUTTONS = 8


@dataclass(frozen=True)
class FileNotes:
    source: Source
    errand: Errand
    reread: Callable[[Source], Any]

    def question(self, asked: Unsettled, look: str = "fsw-doubt") -> widgets.HBox:
        answers, settle = list(asked.choices.items()), partial(self._settle, asked.option)
        if len(answers) > _BUTTONS:
            controls = [Menu("choose…", settle)]
            controls[0].fill(answers)
        else:
            controls = [
                self.errand.button(words, partial(settle, value), words) for words, value in answers
            ]
        row = bar(Text(asked.question), *controls)
        row.add_class(look)
        return row

    def notes(self, reading: Reading) -> list[widgets.Widget]:
        """Those that could change an answer stand out."""
        serious, asked = doubtful(reading), {each.question: each for each in reading.questions}
        looks = {note: "fsw-doubt" if note in serious else "fsw-notes" for note in reading.notes}
        return [
            self.question(asked[note], look) if note in asked else Text(note, look)
            for note, look in looks.items()
        ]

    def controls(self, reading: Reading) -> list[widgets.Widget]:
        """The choice of a file in an archive and of a sheet, and a way to take answers back."""
        controls, parts = [], {"member": reading.member, "sheet": reading.sheet}
        for option, word, names in (
            ("member", "File", reading.members),
            ("sheet", "Sheet", reading.sheets),
        ):
            if len(names) > 1:
                prompt = f"{word}: {cell(parts[option])}"
                controls.append(Menu(prompt, partial(self._settle, option), f"fsw-{option}"))
                controls[-1].fill([(name, name) for name in names if name != parts[option]])
        kept = {name: value for name, value in self.source.options.items() if name in parts}
        if kept != self.source.options:
            again = partial(self.reread, replace(self.source, options=kept))
            controls.append(
                self.errand.button(
                    "Ask again", again, "Take back the answers on how to read this file"
                )
            )
        return controls

    def _settle(self, option: str, value: Any) -> None:
        self.reread(self.source.settled(option, value))


def doubtful(reading: Reading) -> list[str]:
    """The notes that could change an answer. The reader's `doubts` speak of Python's options."""
    return [note for note in reading.notes if any(d.startswith(note) for d in reading.doubts)]
