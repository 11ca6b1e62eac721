import errno
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest

from fswidgets.kernels import cache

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


# Permissions do not bind root, so a read-only or full disk is made by refusing each write.
REFUSING = """
import os, sys

def refuse(event, arguments):
    if event == "os.mkdir" or (event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)):
        raise OSError({0}, os.strerror({0}))

sys.addaudithook(refuse)
"""


@pytest.fixture
def run(tmp_path):
    package = tmp_path / "package"
    package.mkdir()
    (package / "caller.py").write_text(CALLER)

    def run(value, error=None):
        (package / "callee.py").write_text(CALLEE.format(value))
        settings = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        code = (REFUSING.format(error) if error else "") + "import caller"
        command = [sys.executable, "-B", "-c", code]
        done = subprocess.run(command, env=settings, cwd=package, text=True, capture_output=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip(), done.stderr

    return run


def test_the_cache_lies_outside_the_package_and_notices_a_change_in_another_file(run, tmp_path):
    assert run(1) == ("1 0", "")
    assert run(1, errno.EROFS) == ("1 1", "")  # A read-only cache is used.
    assert run(2) == ("2 0", "")
    assert sorted(path.name for path in tmp_path.glob("package/*")) == ["callee.py", "caller.py"]


def test_a_full_or_damaged_cache_costs_only_time(run, tmp_path):
    result, said = run(1, errno.ENOSPC)
    assert result == "1 0"
    assert "cannot be kept" in said and os.strerror(errno.ENOSPC) in said
    run(1)
    for path in tmp_path.rglob("*.nb[ic]"):
        path.write_bytes(path.read_bytes()[:40])
    assert [run(1), run(1)] == [("1 0", ""), ("1 1", "")]


def test_no_quicker_start_is_promised_without_a_place_for_the_cache(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    for folder, expected in (("new/kernels", True), ("file/kernels", False)):
        monkeypatch.setattr(cache, "root", partial(tmp_path.joinpath, folder))
        assert cache.writable() is expected


@pytest.mark.skipif(sys.platform == "win32", reason="Processes do not take turns there.")
def test_processes_that_start_together_compile_a_kernel_once(run):
    with ThreadPoolExecutor(2) as pool:
        said = pool.map(lambda _: run(2)[0], range(2))
    assert sorted(said) == ["2 0", "2 1"]
