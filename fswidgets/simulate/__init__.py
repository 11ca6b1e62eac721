"""Simulated tables. Each has a column `group` with the true label, −1 for an outlier."""

from fswidgets.simulate.mixtures import simulate_clusters, simulate_lines
from fswidgets.simulate.trade import simulate_products, simulate_trade

__all__ = ["simulate_clusters", "simulate_lines", "simulate_products", "simulate_trade"]
