"""The panel that explains the screen."""

from fswidgets.views.base import View
from fswidgets.views.glossary import TERMS
from fswidgets.views.text import Text, joined, tagged
from fswidgets.workspace.workspace import Workspace

_STEPS = {
    "The answer": "The sentences at the top describe the groups in the scatter, and the label "
    "before them says where those came from. You can stop there and press Export.",
    "1 Groups": "Try other numbers of groups: click a box.",
    "2 Trimming": "See how many rows must be left out before the lines settle: drag the slider.",
    "3 Confirm": "Find the groups again by another method: drag a box over a peak, and remove it.",
}


class Help(View):
    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        entries = [
            joined(tagged(f"{name}.", "", "b"), text) for name, text in (_STEPS | TERMS).items()
        ]
        self.add_class("fsw-card")
        self.show(Text(joined(*(tagged(entry, "", "p") for entry in entries)), "fsw-glossary"))
