"""A visit starts from any folder, on the server's own copy of the package, or says why not."""

import shutil
import subprocess
import sys

import psutil
import pytest
from playwright.sync_api import expect

from tests.browser import analyst
from tests.browser.screen import PATIENCE, eventually, press
from tests.browser.servers import NO_KERNEL, ROOT, Servers


@pytest.fixture
def own(tmp_path):
    with Servers(tmp_path) as servers:
        yield servers


@pytest.fixture
def copy(tmp_path):
    """A copy of the package beside the installed one. It compiles nothing ahead."""
    package = shutil.copytree(ROOT / "fswidgets", tmp_path / "copy" / "fswidgets")
    with (package / "app" / "server" / "processes.py").open("a") as source:
        source.write("from contextlib import nullcontext as compiling_in_background\n")
    return package


@pytest.mark.parametrize("found_by", ["the working folder", "PYTHONPATH"])
def test_a_visit_runs_the_server_s_copy(own, copy, page, found_by):
    sources = copy / "app" / "screens" / "sources.py"
    sources.write_text(sources.read_text("utf-8").replace("Sixty products", "A copy"), "utf-8")
    where = {"PYTHONPATH": "copy"} if found_by == "PYTHONPATH" else {"cwd": copy.parent}
    analyst.arrive(page, own.app(**where))
    expect(page.get_by_text("A copy in one file")).to_be_visible()
    page.close()


def test_the_working_folder_may_be_deleted(own, tmp_path, new_page):
    (folder := tmp_path / "gone").mkdir()
    url = own.app(cwd=folder)
    folder.rmdir()
    for _ in ("the visit that was kept ready", "a new one"):
        analyst.arrive(new_page(), url).close()


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("import a_lost_library", "ModuleNotFoundError: No module named 'a_lost_library'"),
        ("import os; os._exit(3)", "Its Python process ended with status 3"),
    ],
)
def test_a_visit_that_cannot_start_says_why(own, copy, page, expected_errors, fault, cause):
    expected_errors += NO_KERNEL
    shell = copy / "app" / "screens" / "shell.py"
    sound = shell.read_bytes()
    shell.write_text(fault)
    page.goto(own.app(cwd=copy.parent))
    expect(page.get_by_role("alert")).to_contain_text(f"This visit could not start. {cause}.")
    assert f"A visit could not start. {cause}." in own.printed()
    shell.write_bytes(sound)
    press(page, "Start again")
    expect(page.locator(".fsw-drop")).to_be_visible()
    page.close()


def test_a_visit_whose_python_is_gone_says_why(own, copy, page, expected_errors):
    expected_errors.append("status of 500")
    with (copy / "app" / "server" / "processes.py").open("a") as source:
        source.write(f"PYTHON = ({str(copy / 'lost-python')!r},)")
    page.goto(own.app(cwd=copy.parent))
    expect(page.get_by_role("alert")).to_contain_text("could not start. FileNotFoundError")
    assert "A visit could not start. FileNotFoundError" in own.printed()


def test_the_answer_is_compiled_before_anyone_comes_and_the_compiler_ends_with_the_app(
    own, tmp_path, monkeypatch
):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    own.app()
    [server] = own._processes
    children = [one for one in psutil.Process(server.pid).children() if "-c" in one.cmdline()]
    [compiler] = [one for one in children if "_behind_the_app" in " ".join(one.cmdline())]
    eventually(compiler.nice, lambda niceness: niceness == 19)  # It has gone on to the rest.
    server.terminate()
    assert server.wait(PATIENCE) == 0
    assert not any(one.is_running() for one in children)
    answer = (
        "import fswidgets as fs; table = fs.datasets.simulate_trade(seed=1);"
        "fs.analyze(fs.Dataset(table, 'value', 'weight', intercept=False, spread='proportional'))"
    )
    later = subprocess.run([sys.executable, "-c", answer], capture_output=True, check=True)
    assert "compiling" in own.printed() and b"compiling" not in later.stderr
