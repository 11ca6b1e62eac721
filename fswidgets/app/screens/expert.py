"""The folded panel with every option of the methods."""

import inspect
from functools import partial
from typing import Any

import ipywidgets as widgets
import pandas as pd

from fswidgets.base.words import short
from fswidgets.report.charts.projection import relative_spread
from fswidgets.report.tables import flat
from fswidgets.tclust.fit import Fit, fit
from fswidgets.tclust.options import LIKELIHOODS, OBJECTIVE_WEIGHTS, THINNINGS
from fswidgets.views import lean
from fswidgets.views.base import View, bar, offer, reveal
from fswidgets.views.glossary import term
from fswidgets.views.text import Text, joined, key, table, tagged
from fswidgets.workspace import gestures
from fswidgets.workspace.snapshot import Snapshot
from fswidgets.workspace.workspace import Workspace

_DEFAULTS = {name: option.default for name, option in inspect.signature(fit).parameters.items()}
_CHOICES: dict[str, Any] = {
    "likelihood": LIKELIHOODS,
    "trim_by": (None, *LIKELIHOODS),
    "thinning": THINNINGS,
    "objective_weights": OBJECTIVE_WEIGHTS,
    "weights": (None,),
}
# The options under their names in Python, so that the panel and the manual speak alike.
_LINES = {
    "Model": {
        "likelihood": "Share each row among the groups, or give it to one",
        "trim_by": "The likelihood that ranks rows for trimming, if not the same",
        "trim_count": "A number of rows to trim, in place of alpha",
        "common_slope": "Parallel lines",
        "equal_weights": "Every group has the proportion 1/k",
    },
    "Remote x": {
        "x_trim": "The share of each group to trim as remote in x",
        "x_trim_level": "Trim remote x adaptively, at a level such as 0.95",
        "c_x": "Fit the cluster-weighted model, with this restriction, such as 128",
    },
    "Weights": {
        "weights": "A column with each row's weight",
        "thinning": "Play down dense regions",
        "thinning_cap": "The quantile at which the density is capped",
        "thinning_share": "The share of rows that take part in thinning",
        "objective_weights": "The weights in the objective, if not those of the estimates",
    },
    "Effort": {
        "effort": "How hard to search, as a multiple of the default",
        "starts": "In place of the adaptive search: a number of random starts, all, or subsets "
        "of k × p row names, such as 3 8 20 41; 5 9 33 60",
        "steps": "The most concentration steps of each start",
        "tolerance": "Steps end when the objective gains no more than this",
    },
}


class Expert(View):
    _quiet = True

    def __init__(self, space: Workspace) -> None:
        super().__init__(space)
        self._controls: dict[str, Any] = {}
        self._lines = [
            bar(Text(title, "fsw-heading"), *(self._control(*option) for option in options.items()))
            for title, options in _LINES.items()
        ]
        self._order = lean.Dropdown(
            description="rows join by",
            options=[("smallest residual", "residual"), ("closest price", "price")],
        )
        self._seed = widgets.Text(description="seed", continuous_update=False)
        self.bind(self._order, lambda order: space.internal.act(gestures.set_order, order))
        self.bind(self._seed, lambda text: space.internal.act(gestures.set_seed, _parsed(text)))
        self._found = Text("", "fsw-result")
        given = self.button(
            "Search from the selected rows",
            lambda: space.internal.intend(gestures.search_from_selection),
        )
        last = bar(Text("Search", "fsw-heading"), self._order, self._seed, given)
        self.add_class("fsw-card")
        options = lean.VBox([*self._lines, last])
        self.show(lean.HBox([options, self._found], _dom_classes=("fsw-columns",)), hint="")

    def _control(self, name: str, tooltip: str) -> Any:
        text = {"description": name, "tooltip": tooltip}
        if name in _CHOICES:
            options = [(choice or "–", (choice,)) for choice in _CHOICES[name]]
            control = lean.Dropdown(options=options, **text)
        elif isinstance(_DEFAULTS[name], bool):
            control = widgets.Checkbox(indent=False, **text)
        else:
            control = widgets.Text(placeholder="–", continuous_update=False, **text)
        self._controls[name] = control
        return self.bind(control, partial(self._set, name))

    def _set(self, name: str, shown: Any) -> None:
        value = shown[0] if isinstance(shown, tuple) else _parsed(shown)
        if name == "starts" and isinstance(value, str) and value != "all":
            rows = {str(label): label for label in self.space.data.internal.table.index}
            subsets = [part.replace(",", " ").split() for part in value.split(";")]
            value = [[rows.get(word, word) for word in subset] for subset in subsets if subset]
        options = {other: v for other, v in self.space.options.items() if other != name}
        if value is not None and value != _DEFAULTS[name]:
            options[name] = value
        self.space.options = options

    def draw(self, snapshot: Snapshot) -> None:
        results = snapshot.internal
        state, kinds = results.state, results.data.internal.table.dtypes
        numeric = [name for name, kind in kinds.items() if kind.kind in "iuf"]
        offer(self._controls["weights"], [("–", (None,)), *((str(n), (n,)) for n in numeric)])
        for name, control in self._controls.items():
            value = state.options.get(name, _DEFAULTS[name])
            if isinstance(value, tuple):
                value = "; ".join(" ".join(map(str, subset)) for subset in value)
            if isinstance(control, widgets.Text):
                value = "" if value is None else str(value)
            control.value = (value,) if name in _CHOICES else value
        self._order.value, self._seed.value = state.order, str(state.seed)
        for part in (*self._lines, self._order):
            reveal(part, results.data.y is not None)
        fitted = state.origin not in ("answer", "search")
        self._found.say(_outputs(results.fit) if fitted else "")


def _outputs(fit: Fit) -> str:
    figures = {
        **fit.criteria.dropna(),
        "mixture log-likelihood": fit.loglik_mixture,
        "classification log-likelihood": fit.loglik_classification,
        "objective": fit.objective,
    }
    listed = ", ".join(f"{name} {value:,.2f}" for name, value in figures.items())
    best = f"h {fit.h:,}; best start {fit.best_start}, at step {fit.best_step}."
    groups = _prices(fit) if fit.data.model == "prices" else _lines(fit)
    return joined(tagged(f"{repr(fit).splitlines()[0]}. {listed}; {best}", "fsw-muted"), groups)


def _lines(fit: Fit) -> str:
    parts = [fit.sizes["rows"].loc[1:], fit.coef, fit.sigma2, fit.proportions, fit.sigma2_corrected]
    if fit.x_means is not None:
        parts.append(fit.x_means.add_prefix("mean "))
    return table(flat(pd.concat(parts, axis=1).rename_axis("group")), {"group": key})


def _prices(fit: Fit) -> str:
    """The fit's variances are those of log prices, so they are told as shares of the price."""
    shares = {
        "spread": relative_spread(fit.data, fit.sigma2),
        "corrected": relative_spread(fit.data, fit.sigma2_corrected),
        "proportion": fit.proportions,
    }
    columns = {"rows": fit.sizes["rows"].loc[1:], "price": fit.coef.iloc[:, 0], **shares}
    if fit.x_means is not None:
        columns["quantity"] = fit.x_means.iloc[:, 0]
    formats: dict[str, Any] = dict.fromkeys(shares, lambda share: f"{short(100 * share)}%")
    formats |= dict.fromkeys(("price", "quantity"), partial(short, digits=4))
    titles = {
        "price": term("typical price"),
        "spread": term("spread of prices", "spread"),
        "corrected": term("corrected spread", "corrected"),
        "quantity": f"typical {fit.data.x[0]}",
    }
    return table(flat(pd.DataFrame(columns).rename_axis("group")), formats | {"group": key}, titles)


def _parsed(shown: Any) -> Any:
    """A number if the text is one. Any other text goes on, for the option's own check to name."""
    if not isinstance(shown, str):
        return shown
    for kind in (int, float):
        try:
            return kind(shown)
        except ValueError:
            continue
    return shown.strip() or None
