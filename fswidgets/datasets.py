"""Data to try the methods on: published sets, and simulated ones that need no network.

`load` gives a published set by its name. Each `simulate_` function makes a table whose column
`group` holds the true group of each row, so that you can check what a method finds.

Examples:
    >>> fs.datasets.simulate_trade(100).columns.tolist()
    ['weight', 'value', 'declarant', 'origin', 'month', 'group']
"""

from fswidgets.io.published import load
from fswidgets.simulate.mixtures import simulate_clusters, simulate_lines
from fswidgets.simulate.trade import simulate_products, simulate_trade

__all__ = ["load", "simulate_clusters", "simulate_lines", "simulate_products", "simulate_trade"]
