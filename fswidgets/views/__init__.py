"""Linked widgets. Each takes a Workspace, and the views on one Workspace follow each other."""

from importlib import import_module
from typing import Any

_HOMES = {
    "CarBike": "carbike",
    "ConcentrationSteps": "teaching.concentration",
    "Groups": "groups",
    "Ranking": "ranking",
    "Restriction": "teaching.restriction",
    "Rows": "rows",
    "Sandbox": "teaching.sandbox",
    "Scatter": "scatter",
    "ScatterMatrix": "matrix",
    "SearchSteps": "teaching.search",
    "Settings": "settings",
    "Simulator": "teaching.simulator",
    "Summary": "summary",
    "Trajectories": "search.view",
    "Trimming": "trimming.view",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
