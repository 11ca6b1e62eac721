"""Sliders for the truth behind a Workspace's data."""

from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

import ipywidgets as widgets
import numpy as np

from fswidgets.base.words import counted
from fswidgets.model.classification import Classification
from fswidgets.model.dataset import Dataset
from fswidgets.simulate.mixtures import simulate_lines
from fswidgets.tclust.fit_grid import adjusted_rand
from fswidgets.views import lean
from fswidgets.views.base import View, bar
from fswidgets.views.teaching.lessons import status
from fswidgets.views.text import joined, tagged
from fswidgets.workspace.snapshot import Snapshot
from fswidgets.workspace.state import State
from fswidgets.workspace.workspace import Workspace

_K = range(1, 6)
_OVERLAPS = (0.001, 0.003, 0.01, 0.03, 0.1, 0.2, 0.3, 0.5)
_OUTLIERS = tuple(percent / 100 for percent in range(16))


class Simulator(View):
    """Sliders that make simulated data, to see how the methods cope with overlap and outliers.

    Put other views on its `workspace`. The k, c and alpha chosen in those views stay when the data
    change. The true label of each row is in the column `group`. The arguments say where the
    controls begin, and mean the same as in `datasets.simulate_lines`.

    Args:
        n: The number of rows.
        k: The true number of groups.
        overlap: How much the two closest groups overlap, as a probability of mistaking their rows.
        outliers: The share of rows that are far from every line.
        contamination: Whether those are "scattered", or "concentrated" in one spot.
        seed: The number of the first sample. "New sample" goes on to the next.

    Examples:
        >>> simulator = fs.views.Simulator(200, k=2, outliers=0.05)
        >>> scatter = fs.views.Scatter(simulator.workspace)
        >>> simulator.workspace.k
        2
    """

    _quiet = True

    def __init__(
        self,
        n: int = 300,
        k: int = 3,
        *,
        overlap: float = 0.01,
        outliers: float = 0.0,
        contamination: str = "scattered",
        seed: int = 0,
    ) -> None:
        # By Dataset, so that the controls follow an Undo.
        self._truths: WeakKeyDictionary[Dataset, dict[str, Any]] = WeakKeyDictionary()
        truth = {"k": k, "overlap": overlap, "outliers": outliers, "contamination": contamination}
        self._truth: dict[str, Any] = truth | {"n": n, "seed": seed}
        super().__init__(Workspace(self._simulate(self._truth)))
        self._controls = {
            "k": lean.Dropdown(description="true groups", options=sorted({*_K, k}), value=k),
            "overlap": _shares("overlap", _OVERLAPS, overlap),
            "outliers": _shares("outliers", _OUTLIERS, outliers),
            "contamination": lean.Dropdown(
                options=("scattered", "concentrated"), value=contamination
            ),
        }
        for name, control in self._controls.items():
            self.bind(control, lambda value, name=name: self._change(name, value))  # type: ignore[misc]
        again = self.button("New sample", lambda: self._change("seed", self._truth["seed"] + 1))
        self._score = status()
        self.show(bar(*self._controls.values(), again), self._score, hint="")

    @property
    def workspace(self) -> Workspace:
        """The Workspace that holds the simulated data."""
        return self.space

    def _simulate(self, truth: dict[str, Any]) -> Dataset:
        table = simulate_lines(**truth)
        data = Dataset(table, **table.attrs["model"])
        self._truths[data] = truth
        return data

    def _change(self, name: str, value: Any) -> None:
        data, old = self._simulate(self._truth | {name: value}), self.space.internal.state
        state = State(data, old.seed, alpha=old.alpha, options=old.options, criterion=old.criterion)
        if old.origin not in ("answer", "search"):
            state = replace(state, origin=old.origin, k=old.k, c=old.c)
        self.space.internal.go(state, drag=name)

    def draw(self, snapshot: Snapshot) -> None:
        if snapshot.data not in self._truths:
            self._score.say("The Workspace holds other data now. Move a slider to simulate again.")
            return
        self._truth = self._truths[snapshot.data]
        for name, control in self._controls.items():
            control.value = self._truth[name]
        self._score.say(_score(self._truth["k"], snapshot.result, snapshot.origin))


def _shares(name: str, usual: tuple[float, ...], value: float) -> widgets.SelectionSlider:
    options = [(f"{100 * share:.3g}%", share) for share in sorted({*usual, value})]
    return widgets.SelectionSlider(
        description=name, options=options, value=value, continuous_update=False
    )


def _score(k: int, shown: Classification, origin: str) -> str:
    """The classification on screen against the truth."""
    truth = shown.data.internal.table["group"].to_numpy()
    wild, out = truth < 0, shown.internal.labels < 0
    outliers = f"{np.sum(out & wild)} of {counted(wild.sum(), 'outlier')} and " * int(wild.any())
    found = (
        f"{counted(shown.k, 'group')} for {counted(k, 'true one')}, leaving out {outliers}"
        f"{counted(np.sum(out & ~wild), 'good row')}."
    )
    agreement = (
        f"Agreement with the true groups (ARI): {adjusted_rand(truth, shown.internal.labels):.2f}."
    )
    return joined(tagged(origin, "fsw-badge"), found, agreement if shown.k else "")
