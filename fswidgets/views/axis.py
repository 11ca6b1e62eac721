"""An axis whose printed labels follow every change of its ticks."""

from collections.abc import Mapping
from itertools import count
from typing import Any

import bqplot as bq
import numpy as np


def javascript_text(value: float) -> str:
    """A number as JavaScript writes it: bqplot looks up a tick's label under this text."""
    if value == 0 or 1e-6 <= abs(value) < 1e21:
        return np.format_float_positional(value + 0.0, trim="-")
    return np.format_float_scientific(value, trim="-", exp_digits=1)


# bqplot prints new `tick_labels` at once. After a change of `tick_values`, `num_ticks` or the
# scale, it prints the ticks again a frame later, with the labels that it had before. A tick that
# those do not name shows its raw place, such as a logarithm. The browser takes up the traits of a
# message in their order, so the labels go first, and a change that prints them again goes last.
_ORDER = {"tick_labels": 1, "tick_values": 2, "num_ticks": 3}
_PLENTY = count(1000)  # any `num_ticks` above the number of `tick_values` draws them all


class Axis(bq.Axis):
    tick_labels: dict[str, str] | None

    def write(self, title: str, ticks: Mapping[float, str]) -> None:
        """`ticks` gives the text to print at each place."""
        labels = {javascript_text(float(place)): text for place, text in ticks.items()}
        with self.hold_sync():
            self.label = title
            if labels != self.tick_labels:
                self.tick_labels = labels
                self.tick_values = np.array(list(ticks), float)
                self.num_ticks = next(_PLENTY) if ticks else 0

    def get_state(self, key: Any = None, drop_defaults: bool = False) -> dict[str, Any]:
        """ipywidgets would send the changed traits in an order that differs from run to run."""
        state = super().get_state(key, drop_defaults)
        return dict(sorted(state.items(), key=lambda trait: _ORDER.get(trait[0], 0)))
