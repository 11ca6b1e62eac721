"""Real servers on loopback, for the browser tests, the benchmarks and the screenshot."""

import os
import re
import socket
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import psutil

ROOT = Path(__file__).parents[2]
# JupyterLab asks nothing of the network.
OFFLINE_LAB = (
    "--LabApp.news_url=None",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--LabApp.extension_manager=readonly",
)
# What a browser logs when its visit has ended, or never began.
NO_KERNEL = (
    r"status of (404 .*/api/kernels/|410 .*\?visit=)",
    r"WebSocket connection to .* failed",
    r"^Plugin '.*' failed to activate",
)


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def _listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Servers:
    def __init__(self, folder, python=sys.executable):
        self.folder = Path(folder)
        self._python = python
        self._processes = []
        self._log = None

    def __enter__(self):
        return self

    def __exit__(self, *error):
        for process in self._processes:
            process.terminate()
        for process in self._processes:
            try:
                process.wait(20)
            except subprocess.TimeoutExpired:
                process.kill()

    def printed(self):
        """All that the latest server has written to its terminal."""
        return self._log.read_text(encoding="utf-8")

    def app(self, *arguments, module="fswidgets", port=None, **where):
        """The URL that `fswidgets app` prints. `where` holds `cwd` and environment variables."""
        port = port or free_port()
        self._start(port, module, "app", *arguments, "--no-browser", "--port", port, **where)
        return re.search(rf"http://\S+:{port}\S*", self.printed())[0]

    def hasty_app(self, *arguments, **seconds):
        """An app with other times for the constants of the module `visits`."""
        setup = f"from fswidgets.app.server import visits; vars(visits).update({seconds})"
        return self.app_after(setup, *arguments)

    def app_after(self, code, *arguments):
        """An app whose process first runs this code."""
        (self.folder / "prepared.py").write_text(
            f"{code}\nimport runpy\nrunpy.run_module('fswidgets', run_name='__main__')\n"
        )
        return self.app(*arguments, module="prepared")

    def kernel(self, visit):
        """The process of this visit to the latest server."""
        children = psutil.Process(self._processes[-1].pid).children()
        return next(one for one in children if visit in str(one.as_dict(["cmdline"])))

    def make(self, *arguments, cwd=ROOT, **settings):
        """The link that make prints. The browser that it opens is `true`, which does nothing."""
        outer = {"MAKEFLAGS": "", "ARGS": ""}  # of a `make test` around this one
        self._run(["make", *arguments], cwd, BROWSER="true", **outer, **settings)
        link = r"(http://(?:127\.0\.0\.1|localhost):(\d+)/\S*token=\w+)\s"
        found = self._wait(lambda: re.search(link, self.printed()), 600)
        self._wait(lambda: _listening(int(found[2])), 120)  # JupyterLab prints it a moment before.
        return found[1]

    def notebook(self, *cells):
        path = self.folder / f"notebook{len(self._processes)}.ipynb"
        notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(c) for c in cells])
        notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3"}
        nbformat.write(notebook, path)
        return path

    def voila(self, notebook, *options):
        port = free_port()
        place = ["--no-browser", f"--port={port}", "--Voila.ip=127.0.0.1"]
        self._start(port, "voila", notebook, *place, "--show_tracebacks=True", *options)
        return f"http://127.0.0.1:{port}/"

    def lab(self, notebook):
        port = free_port()
        self._start(
            port,
            *("jupyterlab", "--no-browser", f"--port={port}", "--ip=127.0.0.1", "--allow-root"),
            f"--ServerApp.root_dir={notebook.parent}",
            "--IdentityProvider.token=test",
            *OFFLINE_LAB,
        )
        return f"http://127.0.0.1:{port}/doc/tree/{notebook.name}?token=test"

    def _start(self, port, *command, cwd=None, **settings):
        self._run([self._python, "-m", *command], cwd or self.folder, **settings)
        self._wait(lambda: _listening(port) and f":{port}" in self.printed(), 120)

    def _run(self, command, cwd, **settings):
        self._log = self.folder / f"server{len(self._processes)}.log"
        own = {
            f"JUPYTER{name}_DIR": str(self.folder / name) for name in ("_CONFIG", "LAB_WORKSPACES")
        }
        with self._log.open("wb") as output:
            process = subprocess.Popen(
                list(map(str, command)),
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                cwd=cwd,
                env=os.environ | own | {"PYTHONUNBUFFERED": "1"} | settings,
            )
        self._processes.append(process)

    def _wait(self, read, seconds):
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline and self._processes[-1].poll() is None:
            if found := read():
                return found
            time.sleep(0.05)
        raise RuntimeError(f"The server did not start:\n{self.printed()}")
