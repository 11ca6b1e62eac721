"""Timing, memory, and the yardstick F."""

import shutil
import subprocess
import sys
import time
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from tests.naive import tclust as naive

_FLEXMIX = """
suppressMessages(library(flexmix))
rows <- read.csv(file("stdin"))
set.seed(1)
cat(system.time(stepFlexmix(height ~ diameter, data = rows, k = 3, nrep = 300, verbose = FALSE,
    control = list(iter.max = 10, minprior = 0)))[["elapsed"]])
"""
# In a process of its own, whose peak nothing else has raised. Kernels allocate no large array, so
# tracemalloc sees all that a call adds.
_MEMORY = """
import resource, sys, tracemalloc, fswidgets as fs
for n in (30_000, {n}):
    data = fs.Dataset(fs.datasets.simulate_lines(n, 3, outliers=0.02), y="y", x="x")
    tracemalloc.stop()
    tracemalloc.start()
    {call}
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(peak * (1 if sys.platform == "darwin" else 1024), tracemalloc.get_traced_memory()[1])
"""


class Row(NamedTuple):
    work: str
    target: str
    measured: str
    met: bool


def seconds(value):
    return f"{value:.1f} s" if value >= 1 else f"{1000 * value:.3g} ms"


def timed(call, repeats, warm=True):
    """The median wall time."""
    if warm:
        call()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def peak_memory(n, call):
    """In bytes: the peak of the whole process, and that of the call's own arrays."""
    output = subprocess.check_output([sys.executable, "-c", _MEMORY.format(n=n, call=call)])
    return tuple(map(int, output.split()))


def yardstick(pinus):
    """F: flexmix's time for 300 starts of 10 steps on the pinus trees, with k = 3."""
    if shutil.which("Rscript"):
        rows = pinus.table.to_csv(index=False)
        done = subprocess.run(
            ["Rscript", "-e", _FLEXMIX], input=rows, capture_output=True, text=True
        )
        if done.returncode == 0:
            f = float(done.stdout.split()[-1])
            print(f"F = {seconds(f)}: R's flexmix")
            return f
    f = timed(lambda: _numpy_fit(pinus), 1, warm=False)
    print(f"R with flexmix is not installed. F = {seconds(f)}: the same work in plain NumPy.")
    return f


def _numpy_fit(data):
    """300 starts of 10 steps. A start that loses a group is given up."""
    x, y = data.table.diameter.to_numpy(), data.table.height.to_numpy()
    generator = np.random.default_rng(0)
    for _ in range(300):
        with suppress(np.linalg.LinAlgError, ValueError), np.errstate(all="ignore"):
            naive.concentrate(x, y, generator.choice(data.n, (3, 2), replace=False), 16, 18, 10)
