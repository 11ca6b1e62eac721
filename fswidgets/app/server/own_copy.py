"""What another Python needs to run this very copy of the package, from any folder."""

import os
import sys
from contextlib import suppress
from pathlib import Path

PYTHON = (sys.executable, "-Xfrozen_modules=off", "-P")

# Putting the package's folder on sys.path would let its neighbours hide other packages.
IMPORT = f"""
import importlib.machinery, importlib.util, sys
spec = importlib.machinery.PathFinder.find_spec("fswidgets", [{str(Path(__file__).parents[3])!r}])
if spec is None:
    raise ImportError("fswidgets has been moved or deleted since the app was started")
sys.modules["fswidgets"] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules["fswidgets"])
"""


def leave_working_folder() -> None:
    """Jupyter starts no kernel once that folder is deleted. Settings keep their meaning."""
    for name in ("PYTHONPATH", "NUMBA_CACHE_DIR", "TMPDIR"):
        if paths := os.environ.get(name):
            with suppress(FileNotFoundError):  # It is deleted already.
                os.environ[name] = os.pathsep.join(map(os.path.abspath, paths.split(os.pathsep)))
    os.chdir(Path(sys.executable).anchor)
