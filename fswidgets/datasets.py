"""Data to try the methods on: published sets, and simulated ones that need no network."""

from fswidgets.io.published import load
from fswidgets.simulate.mixtures import simulate_clusters, simulate_lines
from fswidgets.simulate.trade import simulate_products, simulate_trade

__all__ = ["load", "simulate_clusters", "simulate_lines", "simulate_products", "simulate_trade"]
