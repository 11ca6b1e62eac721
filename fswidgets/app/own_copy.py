"""What another Python needs to run this very copy of the package, from any folder."""

import os
import sys
from pathlib import Path

PYTHON = (sys.executable, "-Xfrozen_modules=off", "-P")

# Putting the package's folder on sys.path would let its neighbours hide other packages.
IMPORT = f"""
import importlib.machinery, importlib.util, sys
spec = importlib.machinery.PathFinder.find_spec("fswidgets", [{str(Path(__file__).parents[2])!r}])
if spec is None:
    raise ImportError("fswidgets has been moved or deleted since the app was started")
sys.modules["fswidgets"] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules["fswidgets"])
"""


def environment() -> dict[str, str]:
    """This process's own, with paths that mean the same in another working folder."""
    settings = dict(os.environ)
    for name in ("PYTHONPATH", "NUMBA_CACHE_DIR"):
        if settings.get(name):
            settings[name] = os.pathsep.join(map(_absolute, settings[name].split(os.pathsep)))
    return settings


def _absolute(path: str) -> str:
    try:
        return os.path.abspath(path)
    except FileNotFoundError:  # The working folder has been deleted.
        return path
