"""The look that all views share."""

from functools import cache
from importlib.resources import files

from fswidgets.views import lean


@cache
def _css(name: str) -> str:
    return files(__package__).joinpath(f"{name}.css").read_text(encoding="utf-8")


def stylesheet(name: str = "style") -> lean.HTML:
    """An invisible widget that styles everything inside a box of the class `fsw`."""
    return lean.HTML(f"<style>{_css(name)}</style>", layout={"display": "none"})
