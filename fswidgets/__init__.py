"""Robust regression clustering, with linked Jupyter widgets.

Start with `explore` for the whole screen, or with `Dataset` and `analyze` for an answer.
"""

import lazy_loader as _lazy

# __init__.pyi lists the names. Each loads on first use, so the statistics need no widget library.
__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
