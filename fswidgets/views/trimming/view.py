"""All the plots along alpha, in one view."""

from collections.abc import Iterator

from fswidgets.views.base import View
from fswidgets.views.deck import Deck
from fswidgets.views.settings import Settings
from fswidgets.views.trimming.allocation import Allocation
from fswidgets.views.trimming.c_x import AlongCX
from fswidgets.views.trimming.changes import Changes
from fswidgets.views.trimming.lines import Lines
from fswidgets.views.trimming.posteriors import Posteriors
from fswidgets.views.trimming.switches import Switches
from fswidgets.views.trimming.variances import Variances
from fswidgets.workspace.workspace import Workspace

_PAGES = {
    "Changes": Changes,
    "Variances": Variances,
    "Switches": Switches,
    "Probabilities": Posteriors,
    "Lines": Lines,
    "Allocation": Allocation,
    "c_X": AlongCX,
}


class Trimming(View):
    """The alpha slider and the monitoring traces, with a cursor at the present alpha.

    A click away: the groups' variances, the rows that change group, their probabilities, the
    lines and the allocation at every alpha, and the cluster-weighted model along c_X.

    Args:
        space: The Workspace to follow.
        controls: Whether to include the controls for k, c and alpha.
    """

    def __init__(self, space: Workspace, *, controls: bool = True) -> None:
        super().__init__(space)
        self._deck = Deck(space, _PAGES)
        self.show(self._deck, *([Settings(space)] if controls else []))

    def _parts(self) -> Iterator[View]:
        yield self._deck
