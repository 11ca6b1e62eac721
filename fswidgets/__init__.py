"""Robust regression clustering, with linked Jupyter widgets.

Start with `explore` for the whole screen, or with `Dataset` and `analyze` for an answer.
"""

from importlib import import_module
from typing import Any

from fswidgets.base.version import __version__ as __version__

# Each name loads on first use, so that the statistics never import a widget library.
_HOMES = {
    "Dataset": "data.dataset",
    "InputError": "base.errors",
    "Workspace": "workspace.workspace",
    "analyze": "analysis.analyze",
    "analyze_each": "batch.each",
    "confirm": "search.confirm",
    "envelope": "search.envelope",
    "explore": "app.explorer",
    "fit": "clustering.fit",
    "fit_grid": "clustering.grid",
    "forward_search": "search.forward",
    "monitor_alpha": "clustering.monitor",
    "monitor_c_x": "clustering.monitor_x",
    "peel": "search.peel",
    "random_starts": "search.starts",
    "read_table": "data.reading",
}
_MODULES = ("datasets", "views")
__all__ = sorted([*_HOMES, *_MODULES])


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"{__name__}.{name}")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
