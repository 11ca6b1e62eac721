import os
import subprocess
import sys

CALLER = """
from fswidgets.kernels.jit import kernel
from callee import constant

@kernel
def caller():
    return constant()

print(caller(), sum(caller.stats.cache_hits.values()))
"""
CALLEE = """
from fswidgets.kernels.jit import kernel

@kernel
def constant():
    return {}
"""


def test_the_cache_lies_outside_the_package_and_notices_a_change_in_another_file(tmp_path):
    package = tmp_path / "package"
    package.mkdir()
    (package / "caller.py").write_text(CALLER)

    def run(value):
        (package / "callee.py").write_text(CALLEE.format(value))
        settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-B", package / "caller.py"]
        return subprocess.check_output(command, env=settings, text=True).split()

    assert [run(1), run(1), run(2)] == [["1", "0"], ["1", "1"], ["2", "0"]]
    assert sorted(path.name for path in package.iterdir()) == ["callee.py", "caller.py"]
