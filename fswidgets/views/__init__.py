"""The widgets of the Explorer, to show one at a time or to lay out in your own way.

Views that are given the same Workspace follow it, and so each other. To see one in Jupyter, end a
cell with it, or pass it to `display`. Subclass `View` to write your own.

Examples:
    >>> table = fs.datasets.simulate_lines(200, k=2, outliers=0.05)
    >>> space = fs.Workspace(fs.Dataset(table, y="y", x="x"))
    >>> scatter, groups = fs.views.Scatter(space), fs.views.Groups(space)
    >>> scatter.space.select([3, 7])
    >>> len(groups.space.selected)
    2
"""

import lazy_loader as _lazy

__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
