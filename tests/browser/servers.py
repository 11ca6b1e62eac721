"""Real servers on loopback, for the browser tests, the benchmarks and the screenshot."""

import os
import re
import socket
import subprocess
import sys
import time
from pathlib import Path

import nbformat


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Servers:
    def __init__(self, folder, python=sys.executable):
        self.folder = Path(folder)
        self._python = python
        self._processes = []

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

    def app(self, *arguments):
        """The URL that `fswidgets app` prints."""
        port = free_port()
        log = self._start(port, "fswidgets", "app", *arguments, "--no-browser", "--port", port)
        return re.search(rf"http://\S+:{port}\S*", log.read_text(encoding="utf-8"))[0]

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
            "--LabApp.news_url=None",
            "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
            "--LabApp.extension_manager=readonly",
        )
        return f"http://127.0.0.1:{port}/doc/tree/{notebook.name}?token=test"

    def _start(self, port, *command):
        log = self.folder / f"server{port}.log"
        own = {
            f"JUPYTER{name}_DIR": str(self.folder / name) for name in ("_CONFIG", "LAB_WORKSPACES")
        }
        with log.open("wb") as output:
            process = subprocess.Popen(
                [self._python, "-m", *map(str, command)],
                stdout=output,
                stderr=subprocess.STDOUT,
                cwd=self.folder,
                env=os.environ | own | {"PYTHONUNBUFFERED": "1"},
            )
        self._processes.append(process)
        deadline = time.monotonic() + 120
        while time.monotonic() < deadline and process.poll() is None:
            with socket.socket() as probe:
                listening = probe.connect_ex(("127.0.0.1", port)) == 0
            if listening and f":{port}" in log.read_text(encoding="utf-8"):
                return log
            time.sleep(0.05)
        raise RuntimeError(f"The server did not start:\n{log.read_text(encoding='utf-8')}")
