"""Data to try the methods on: published sets, and simulated ones that need no network."""

from fswidgets.data.published import load

__all__ = ["load"]
