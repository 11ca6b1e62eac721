"""The app's other Python processes: how they find this copy of the package, and the compiler.

Kernels are compiled ahead of their use, in the order in which the screen needs them.
"""

import hashlib
import io
import os
import platform
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stderr, suppress
from pathlib import Path

import fswidgets as fs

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


def compile_all() -> None:
    """Compile every kernel that is not in the cache yet."""
    _first_screen()
    _rest()


@contextmanager
def compiling_in_background() -> Iterator[None]:
    """Compile in other processes, while the server, the first visit and its page start."""
    with ExitStack() as running:
        for part in (_behind_the_app, _beside_it):
            code = f"{IMPORT}from {__name__} import {part.__name__} as part\npart()"
            process = subprocess.Popen([*PYTHON, "-c", code], stdin=subprocess.DEVNULL)
            running.enter_context(process)
            running.callback(process.kill)
            threading.Thread(target=process.wait, daemon=True).start()  # leaves no zombie
        yield


def _wanted() -> bool:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C is the server's to answer.
    return not _receipt().exists()


def _behind_the_app() -> None:
    if _wanted():
        _first_screen()
        if hasattr(os, "nice"):
            os.nice(19)
        _rest()
        print("fswidgets: the kernels are compiled.", file=sys.stderr)


def _beside_it() -> None:
    """The kernels that the first screen needs last."""
    if _wanted():
        from fswidgets.prices.rehearsal import judge_without_search

        with redirect_stderr(io.StringIO()):  # The other process says that it compiles.
            judge_without_search()


def _first_screen() -> None:
    table = fs.datasets.simulate_trade(realistic=True)
    fs.analyze(fs.Dataset(table, "value", "weight", model="prices", given="origin", date="month"))


def _rest() -> None:
    table = fs.datasets.simulate_lines(80, 2)
    lines = fs.Dataset(table, "y", "x")
    fs.fit_grid(lines, k=[1, 2], c=[1, 4])
    fs.monitor_alpha(lines, 2)
    products = fs.datasets.simulate_products(2, 40)
    fs.analyze_each(products, "product", y="value", x="weight", model="prices")
    fs.analyze(lines).agreement()
    for data in (lines, fs.Dataset(table, x=["x", "y"])):
        fs.random_starts(data, 5)
        fs.confirm(data, fs.peel(data))
    fs.fit(lines, 2, starts=10)
    fs.monitor_c_x(lines, 2, c_x=[1, 4])
    for thinning in ("probability", "tandem"):
        fs.fit(lines, 2, common_slope=True, x_trim=0.05, thinning=thinning, starts=10)
    with suppress(OSError):  # The cache may be read-only.
        _receipt().touch()


def _receipt() -> Path:
    """A file in the cache that says that all is compiled, which spares later starts the trial.

    Should it be wrong, a kernel still compiles when it is first used.
    """
    import numba

    from fswidgets.kernels.cache import root

    kernels = Path(fs.__file__).with_name("kernels")
    files = [*sorted(kernels.rglob("*.py")), kernels.with_name("base") / "thresholds.py"]
    sources = [(path, path.stat().st_mtime) for path in files]
    key = repr((sources, numba.__version__, sys.version, platform.machine()))
    return root() / f"compiled-{hashlib.sha256(key.encode()).hexdigest()[:16]}"
