"""The controls for k, c and alpha."""

import ipywidgets as widgets

from fswidgets.model.classification import Classification
from fswidgets.tclust.options import POWERS_OF_TWO
from fswidgets.views import lean
from fswidgets.views.base import View, bar, offer
from fswidgets.views.glossary import TERMS
from fswidgets.workspace import gestures
from fswidgets.workspace.results import ALPHAS
from fswidgets.workspace.snapshot import Snapshot
from fswidgets.workspace.workspace import Workspace

_K = range(1, 9)
_C = tuple(map(float, POWERS_OF_TWO))


class Settings(View):
    """The controls for a TCLUST-REG fit: choose k and c, and drag alpha.

    The other views follow during the drag.

    Args:
        space: The Workspace to follow; or a result, which gets a Workspace of its own.

    Examples:
        >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
        >>> space = fs.Workspace(fs.Dataset(table, y="y", x="x"))
        >>> view = fs.views.Settings(space)
        >>> space.alpha = 0.1  # as dragging the slider to 10% does
        >>> len(space.result.outliers)
        20
    """

    _quiet = True

    def __init__(self, space: Workspace | Classification) -> None:
        super().__init__(space)
        self._k = lean.Dropdown(description="groups k", tooltip=TERMS["k"])
        self._c = lean.Dropdown(description="spread ratio c", tooltip=TERMS["c"])
        self._alpha = widgets.FloatSlider(
            description="trimming alpha",
            tooltip=TERMS["alpha"],
            max=ALPHAS[-1],
            step=ALPHAS[1],
            readout_format=".0%",
        )
        self.bind(self._k, lambda k: self.space.choose(k=k))
        self.bind(self._c, lambda c: self.space.choose(c=c))
        self.bind(self._alpha, self._slid)
        self.show(bar(self._k, self._c, self._alpha), hint="")

    def _slid(self, alpha: float) -> None:
        self.space.internal.act(gestures.choose, None, None, round(alpha, 12), drag="alpha")

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        # The browser would move a value between two steps, and report that as a person's choice.
        alpha = round(round(results.alpha / self._alpha.step) * self._alpha.step, 12)
        if abs(self._alpha.value - alpha) > 1e-9:
            self._alpha.max = max(self._alpha.max, alpha)
            self._alpha.value = alpha
        if results.data.y is not None:
            k, c = results.k, results.c
            offer(self._k, [(str(value), value) for value in sorted({*_K, k})], k)
            offer(self._c, [(f"{value:.4g}", value) for value in sorted({*_C, c})], c)
        # These settings did not make the classification on screen: show them faint.
        idle = results.state.origin in ("answer", "search")
        (self._alpha.add_class if idle else self._alpha.remove_class)("fsw-idle")
