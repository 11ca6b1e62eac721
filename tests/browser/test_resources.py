"""What visits take of the server's disk, open files and memory, and what they leave behind."""

import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
import requests
from playwright.sync_api import expect

import fswidgets as fs
from fswidgets.app.server import resources
from fswidgets.app.server.serve import serve
from tests.browser import analyst
from tests.browser.screen import PATIENCE, eventually, press
from tests.browser.servers import NO_KERNEL, Servers
from tests.browser.visitor import Visitor

pytestmark = pytest.mark.browser
posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such signal or limit")


@pytest.fixture
def own(tmp_path):
    with Servers(tmp_path) as servers:
        yield servers


@pytest.fixture
def temporary(tmp_path):
    (folder := tmp_path / "t").mkdir()
    return folder


def leave_rows(process):
    """As a library would, in the place that this process has for temporary files."""
    (path := Path(process.environ()["TMPDIR"], "rows")).write_text("canary")
    return path


@posix
def test_temporary_files_end_with_the_visit_and_the_folder_with_the_terminal(own, temporary):
    url = own.app(TMPDIR=str(temporary))
    first, second = (own.kernel(Visitor(url).kernel) for _ in range(2))
    crashed, kept = leave_rows(first), leave_rows(second)
    first.kill()
    eventually(lambda: not crashed.parent.exists())
    assert kept.exists() and kept.is_relative_to(temporary)
    own._processes[0].send_signal(signal.SIGHUP)
    assert own._processes[0].wait(PATIENCE) == 0
    assert not second.is_running() and not list(temporary.iterdir())


@posix
def test_the_next_start_clears_up_after_a_killed_server_and_no_other(temporary, monkeypatch):
    hold = (
        "from fswidgets.app.server.folder import private_folder\n"
        "with private_folder() as folder: print(folder, flush=True); input()"
    )

    def start():
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        process = subprocess.Popen([sys.executable, "-c", hold], **pipes)
        return process, Path(process.stdout.readline().strip())

    monkeypatch.setenv("TMPDIR", str(temporary))
    (stranger := temporary / "fsw-notes").mkdir()
    (living, kept), (killed, left) = start(), start()
    (left / "rows").write_text("canary")
    killed.kill()
    killed.communicate()
    latest, new = start()
    assert set(temporary.iterdir()) == {stranger, kept, new}
    for process in (living, latest):
        process.communicate("\n")
    assert list(temporary.iterdir()) == [stranger]


def with_open_files(soft, hard):
    return f"import resource; resource.setrlimit(resource.RLIMIT_NOFILE, ({soft}, {hard}))"


@posix
def test_a_low_soft_limit_of_open_files_is_raised_for_all_visitors():
    code = (
        f"{with_open_files(256, 4096)}\nimport os\n"
        "from fswidgets.app.server import resources\n"
        "assert resources.make_room_for(40) == 40\n"
        "files = [os.dup(1) for _ in range(resources.files_needed(40))]"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@posix
def test_under_a_low_hard_limit_of_open_files_the_rest_get_a_sentence(own):
    most = resources.files_needed(2)
    url = own.app_after(with_open_files(48, most))
    assert "only enough files for 2 of its visitors" in own.printed()
    server, admitted, files = psutil.Process(own._processes[0].pid), [], []
    for _ in range(2):
        admitted.append(Visitor(url))
        admitted[-1].connect()
        admitted[-1].replies()
        files.append(server.num_fds())
    assert files[1] - files[0] <= resources.FILES_PER_VISIT
    others = [requests.Session() for _ in range(most)]  # Each would keep its connection.
    for web in others:
        web.trust_env = False
        reply = web.get(url, timeout=PATIENCE)
        assert reply.status_code == 503 and "as many visitors as it can take" in reply.text
        assert "token" not in reply.url
    assert all(visitor.replies() for visitor in admitted)


def test_a_visit_that_passes_its_memory_is_told_and_the_others_go_on(
    own, new_page, expected_errors
):
    expected_errors += NO_KERNEL
    # Reading one file takes a gigabyte, whatever the readers really need.
    greedy = (
        "from fswidgets.app.screens import sources\nreal = sources.uploaded\n"
        "def uploaded(name, content):\n"
        "    sources.held = b'x' * (2**30 if name == 'large.csv' else 0)\n"
        "    return real(name, content)\n"
        "sources.uploaded = uploaded\n"
    )
    setup = f"from fswidgets.app.server import processes; processes.IMPORT += {greedy!r}"
    url = own.app_after(setup, "--visit-memory", "0.75")
    modest, large = (analyst.arrive(new_page(), url) for _ in range(2))
    content = fs.datasets.simulate_trade(100).to_csv(index=False).encode()
    analyst.drop(large, "large.csv", content)
    expect(large.get_by_role("alert")).to_contain_text("needed more than the 0.75 GB of memory")
    assert "passed --visit-memory" in own.printed()
    analyst.drop(modest, "small.csv", content)
    expect(modest.locator(".fsw-actions")).to_contain_text("100 rows to analyse")
    press(large, "Start again")
    expect(large.locator(".fsw-drop")).to_be_visible()
    for page in (modest, large):
        page.close()


@pytest.mark.parametrize("limit", [-1, float("nan"), "2GB"])
def test_a_senseless_limit_of_memory_is_refused(limit):
    with pytest.raises(fs.InputError, match="visit_memory"):
        serve(visit_memory=limit, browser=False)
