"""All the plots of the forward search, in one view."""

from collections.abc import Iterator

from fswidgets.views.base import View
from fswidgets.views.deck import Deck, Maker
from fswidgets.views.search.agreement import Agreement
from fswidgets.views.search.controls import Controls
from fswidgets.views.search.entry import Entry
from fswidgets.views.search.estimates import Estimates
from fswidgets.views.search.firmness import Firmness
from fswidgets.views.search.residuals import Residuals
from fswidgets.views.search.resized import Resized
from fswidgets.views.search.starts import RandomStarts
from fswidgets.workspace.workspace import Workspace


class Trajectories(View):
    """The searches from random starts, with their envelopes.

    Brush a peak or click its mark, and its subset shows as a group. Then step along that search,
    remove the group, or peel all groups at once. A click away: the estimates and residuals along
    the search, the entry plot, envelopes for a smaller sample, the confirmatory search, and the
    agreement with the fit.

    Args:
        space: The Workspace to follow.
        undo: Whether to include an Undo button.
    """

    def __init__(self, space: Workspace, *, undo: bool = True) -> None:
        super().__init__(space)
        pages: dict[str, Maker] = {
            "Random starts": RandomStarts,
            "Estimates": Estimates,
            "Each row": Residuals,
            "Entry": Entry,
            "Envelopes": Resized,
            "Firmness": Firmness,
        }
        if space.data.y is not None:
            pages["Agreement"] = Agreement
        self._deck, self._controls = Deck(space, pages), Controls(space, undo=undo)
        self.show(self._deck, self._controls)

    def _parts(self) -> Iterator[View]:
        yield self._deck
